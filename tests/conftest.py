import gc
import os
import shutil
import sys
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

from nusselt.parallel import current_comm

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# Hypothesis also draws the constants of whichever of our modules are loaded, and has no setting against it. Those
# depend on the tests that ran before and on the rank, so two ranks would be given different examples.
providers.is_local_module_file = lambda path: False


def pytest_collection_finish():
    """Spare the garbage collector from searching every imported module again and again."""
    gc.collect()
    gc.freeze()


@pytest.fixture
def comm():
    return current_comm()


@pytest.fixture
def folder(tmp_path, comm):
    """A scratch folder that is the same on every rank."""
    return comm.bcast(tmp_path)


@pytest.fixture(scope="session")
def mpiexec():
    """The launcher that belongs to this Python's MPI."""
    # The ranks share the cores with other tests, so one that waits should sleep and not spin.
    os.environ.setdefault("MPIR_CVAR_ENABLE_HEAVY_YIELD", "1")
    return shutil.which("mpiexec", path=str(Path(sys.executable).parent)) or shutil.which("mpiexec")
