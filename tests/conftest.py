import shutil
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from nusselt.parallel import current_comm

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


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
    return shutil.which("mpiexec", path=str(Path(sys.executable).parent)) or shutil.which("mpiexec")
