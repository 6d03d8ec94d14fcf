import logging
import os
import shutil
from datetime import date

import pytest

from solvencia.engine import java_found
from solvencia.intake.quality import Suite
from solvencia.rules import load_rules
from tests.support import REPOSITORY, SHARED, solvencia
from tests.support.web import web_server
from tests.support.workspace import SmallGroup


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file stays in one process, which keeps its fixtures; and so do all that use the sample."""
    with_sample = {item.path for item in items if "_sample_once" in item.fixturenames}
    for item in items:
        own = item.path.relative_to(REPOSITORY).as_posix()
        item.add_marker(pytest.mark.xdist_group("sample" if item.path in with_sample else own))


def pytest_runtest_setup(item):
    if item.get_closest_marker("shared") and not SHARED.is_dir():
        pytest.skip("the reference data in ../shared is not here")
    if item.get_closest_marker("spark") and not java_found():
        pytest.skip("Spark needs Java, and none was found")
    if item.get_closest_marker("browser") and not shutil.which("chromium"):
        pytest.skip("the page is opened in Chromium, and there is no `chromium` on the PATH")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("SOLVENCIA_TESTS_MAY_NOT_SKIP"):
        report.outcome = "failed"
        report.longrepr = f"No test may be skipped here. {report.longrepr[-1]}"
    return report


@pytest.fixture(autouse=True)
def _restore_logging():
    """A command run in this process points the log at a stream that then closes."""
    yield
    logger = logging.getLogger("solvencia")
    logger.handlers, logger.propagate = [], True


@pytest.fixture(scope="session", autouse=True)
def _validate_the_same_rows_once():
    """Hundreds of tests deliver the same small files, and each validation has a fixed cost."""
    validate, known = Suite._failures, {}

    def remembered(suite, listed, rows):
        if len(rows) > 10_000:
            return validate(suite, listed, rows)
        key = repr((suite.table.name, suite.valuation_date, listed, rows.to_pydict()))
        if key not in known:
            known[key] = validate(suite, listed, rows)
        return known[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Suite, "_failures", remembered)
        yield


@pytest.fixture(scope="session")
def rules():
    return load_rules("2019", date(2025, 12, 31))


@pytest.fixture(scope="session")
def rules_2027():
    return load_rules("2027", date(2027, 3, 31))


@pytest.fixture
def file(tmp_path):
    def write(text, name="triangle.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def group(tmp_path):
    return SmallGroup.write(tmp_path / "workspace")


@pytest.fixture(scope="session")
def _closed_once(tmp_path_factory):
    closed = SmallGroup.write(tmp_path_factory.mktemp("closed") / "workspace")
    closed.close()
    return closed


@pytest.fixture
def closed(_closed_once, tmp_path):
    """A copy of the small group with its first close in the lake."""
    return _closed_once.copy(tmp_path / "workspace")


@pytest.fixture(scope="session")
def _sample_once(tmp_path_factory):
    sample = SmallGroup(tmp_path_factory.mktemp("sample") / "workspace")
    solvencia("init", sample.folder, "--sample", "--policies", 2_000)
    sample.edit("solvencia.toml", 'kind = "auto"', 'kind = "local"')
    for close in (("--date", "2025-09-30"), ("--date", "2025-12-31"), ("--rules", "2027")):
        sample.close(*close)
    return sample


@pytest.fixture(scope="module")
def sample(_sample_once, tmp_path_factory):
    """A copy of the sample with both quarters closed, and the later under the 2027 rules too."""
    return _sample_once.copy(tmp_path_factory.mktemp("sample") / "workspace")


@pytest.fixture
def web():
    with web_server() as server:
        yield server
