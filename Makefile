PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest --numprocesses=2 --dist=loadgroup
QUICK := $(addprefix tests/,capital contracts intake markets rules settings stats \
	life/test_options.py life/test_pozuelo.py nonlife/test_errors.py nonlife/test_shapes.py \
	stages/test_figures_by_hand.py)
PEERS := $(VENV)/peers

STACK ?= stack
PORT ?= 8080

.PHONY: up down setup-servers demo test test-quick test-system bench lint docs setup clean

demo: $(VENV)/.product
	$(BIN)/solvencia demo -w demo

test: $(VENV)/.everything
	$(PYTEST) --ignore=tests/system

# The mathematics, the readers and one close against figures by hand.
test-quick: $(VENV)/.everything
	$(PYTEST) -m 'not spark and not browser' $(QUICK)

up: setup-servers
	$(BIN)/python -m infra.stack up $(STACK) $(PORT)

down: $(VENV)/.everything
	$(BIN)/python -m infra.stack down $(STACK)

test-system: $(VENV)/.everything
	$(PYTEST) tests/system

bench: $(VENV)/.everything $(PEERS)/.installed
	$(BIN)/python -m tests.benchmarks $(PEERS)/bin/python $(ONLY)

lint: $(VENV)/.everything
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

docs: $(VENV)/.product
	$(BIN)/python -m solvencia.contracts.reference docs
	$(BIN)/python -m solvencia.reports.regime_reference docs

setup: $(VENV)/.everything

# SeaweedFS is the S3 server. One on the PATH will do.
setup-servers: $(VENV)/.everything
	test -x $(VENV)/servers/bin/weed || command -v weed \
		|| micromamba create --quiet --yes --prefix $(abspath $(VENV))/servers --channel conda-forge seaweedfs

clean:
	rm -rf $(VENV) demo dist

# uv is several times faster, but only pip reads a site's pip.conf.
install = $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -c constraints.txt -e '$(1)' \
	|| $(BIN)/python -m pip install --quiet -c constraints.txt -e '$(1)'

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "solvencia needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet uv

$(VENV)/.product: pyproject.toml constraints.txt | $(BIN)/uv
	$(call install,.)
	touch $@

$(VENV)/.everything: pyproject.toml constraints.txt | $(BIN)/uv
	$(call install,.[airflow$(comma)postgres$(comma)dev])
	touch $@ $(VENV)/.product

$(PEERS)/.installed: tests/benchmarks/peers.txt | $(BIN)/uv
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/python -m pip install --quiet -r $<
	touch $@

comma := ,
