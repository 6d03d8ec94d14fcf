import logging
import os
import shutil
from datetime import date

import pytest

from solvencia.engine import java_found
from solvencia.rules import load_rules
from tests.support import SHARED
from tests.support.web import web_server
from tests.support.workspace import SmallGroup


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


@pytest.fixture
def web():
    with web_server() as server:
        yield server
