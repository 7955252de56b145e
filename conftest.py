"""Fixtures for every test. Nothing here, or in any test, reaches beyond loopback."""

import os
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

import flood
from tools.browser import find, launch

os.environ["FLOOD_DATA_URL"] = "http://127.0.0.1:9"  # nothing listens there
os.environ["NO_PROXY"] = "127.0.0.1,localhost"
# Not by the environment, which the chapters' kernels would inherit and then draw no figure.
os.environ.pop("MPLBACKEND", None)
matplotlib.use("Agg")

settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")

SHARED = Path(__file__).resolve().parent.parent / "shared"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("FLOOD_STRICT"):
        report.outcome = "failed"
        report.longrepr = f"FLOOD_STRICT allows no skip: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def shared():
    """The folder of third-party reference values and sample files, which is not committed."""
    if not (SHARED / "reference").is_dir():
        pytest.skip("the third-party reference values and sample files are not on this machine")
    return SHARED


@pytest.fixture(scope="session")
def uk_data():
    if not flood.data.available():
        pytest.skip("the UK data are not on this machine: run `make data` or set FLOOD_DATA")


@pytest.fixture
def study(uk_data):
    return flood.data.stations("study")


@pytest.fixture
def current(uk_data):
    return flood.data.stations("current")


@pytest.fixture
def synthetic():
    return flood.data.stations("synthetic")


@pytest.fixture(scope="module")
def browser():
    if not find():
        pytest.skip("no browser is installed: install Chromium, or set FLOOD_BROWSER")
    with launch() as chromium:
        yield chromium
