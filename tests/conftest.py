import itertools
import os
import random
import shutil
import tempfile
import time

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

from tests.public_data import ABSENT, FOLDER

matplotlib.use("Agg")
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--require-tools", action="store_true", help="fail where a missing tool would cause a skip")
    parser.addoption("--minutes", type=float, default=0, help="go on drawing cases in each differential test")


def pytest_configure(config):
    """Each run starts from a cold cache, which its workers and subprocesses share."""
    if "SEMIRING_DSL_CACHE" not in os.environ:
        folder = os.environ["SEMIRING_DSL_CACHE"] = tempfile.mkdtemp(prefix="semiring_dsl_tests_")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))


@pytest.fixture(scope="session")
def need(request):
    def check(found, tool):
        if not found:
            (pytest.fail if request.config.getoption("--require-tools") else pytest.skip)(f"{tool} is not installed")
        return found

    return check


@pytest.fixture(scope="session")
def data():
    if not FOLDER.is_dir():
        pytest.skip(ABSENT)
    return FOLDER


@pytest.fixture(params=["python", "numba"])
def backend(request):
    return request.param


@pytest.fixture
def draws(request):
    """Seeded generators: a fixed few, or with --minutes as many as the time allows."""
    minutes = request.config.getoption("--minutes")

    def generators(count):
        end, first = time.monotonic() + 60 * minutes, time.time_ns() // 10**6 if minutes else 0
        for seed in itertools.count(first):
            if time.monotonic() > end if minutes else seed >= count:
                return
            print("seed", seed)
            yield random.Random(seed)

    generators.long = bool(minutes)
    return generators
