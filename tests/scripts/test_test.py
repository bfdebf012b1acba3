"""scripts/test, on a checkout whose only test is made here."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

FAILS_ON_ONE_RANK = """
import pytest

@pytest.mark.parallel
def test_it():
    import nusselt.backend
    from mpi4py import MPI
    from petsc4py import PETSc

    kept = PETSc.Vec().createMPI(4)
    assert MPI.COMM_WORLD.rank == 0, "the second rank says no"
    MPI.COMM_WORLD.barrier()
"""


@pytest.mark.slow
def test_a_failure_on_one_rank_ends_both(tmp_path):
    scripts = shutil.copytree(Path(__file__).parents[2] / "scripts", tmp_path / "scripts")
    (scripts / "setup").write_text(f"#!/bin/sh\necho '{sys.executable}'\n")
    (tmp_path / "test_it.py").write_text(FAILS_ON_ONE_RANK)
    variables = {**os.environ, "MPIEXEC_TIMEOUT": "90"}
    done = subprocess.run([scripts / "test"], env=variables, capture_output=True, text=True, timeout=200)
    assert done.returncode == 1
    assert "the second rank says no" in done.stdout
    assert "TIMED OUT" not in done.stdout + done.stderr
