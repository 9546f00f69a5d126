import compileall
import os
from pathlib import Path

import pytest

import streamseg
from streamseg._core.shared import simd


def pytest_configure(config):
    # Workers inherit this. They fill the cores, so idle BLAS threads would spin in their way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Under PYTHONDONTWRITEBYTECODE, each command that a test starts would compile it all again.
    if not hasattr(config, "workerinput"):
        compileall.compile_dir(Path(streamseg.__file__).parent, quiet=2)


def pytest_xdist_auto_num_workers(config):
    """The whole suite runs on every core, and named tests in one process unless `-n` says more."""
    return 0 if config.args_source == pytest.Config.ArgsSource.ARGS else None


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("STREAMSEG_DATA")
    if not folder:
        pytest.skip("STREAMSEG_DATA is not set, so there are no real series")
    return Path(folder)


@pytest.fixture
def select_path():
    """Switch between the vector loops (True) and the portable ones, for one test."""
    before = simd.in_use()

    def select(use_vector):
        if simd.select(use_vector) != use_vector:
            pytest.skip("this processor has neither AVX2 nor NEON")

    yield select
    simd.select(before)


@pytest.fixture(params=["vector", "portable"])
def each_path(request, select_path):
    select_path(request.param == "vector")
