"""One process that solves again and again, and the same problem on any number of ranks."""

import contextlib
import gc
import json
import subprocess
import sys

import numpy as np
import pytest
from mpi4py import MPI

from nusselt import (
    Convection,
    Coupled,
    Fixed,
    Flow,
    Heat,
    Inflow,
    Material,
    Partition,
    Pressure,
    Species,
    steady,
    transient,
)
from nusselt.geometries import interval, rectangle
from nusselt.parallel import current_comm


def small_solve(index):
    mesh = interval(1, size=0.25)
    model = Heat(mesh, Material(k=1 + index, rho=1, cp=1), boundary={"xmin": Fixed(0)}, source=2, initial=0)
    state = steady(model) if index % 10 else transient(model, 20, times=[]).final
    return state.temperature.at(1) * (1 + index)


def communicators_left():
    """MPICH has about 2,000 in all."""
    made = []
    with contextlib.suppress(MPI.Exception):
        while len(made) < 3000:
            made.append(current_comm().Dup())
    for each in made:
        each.Free()
    return len(made)


@pytest.mark.parallel
@pytest.mark.parametrize("count", [100, pytest.param(3000, marks=pytest.mark.slow)])
def test_solves_leak_neither_memory_nor_communicators(count):
    def held():
        gc.collect()
        return len(gc.get_objects()), -communicators_left()

    numbers = [small_solve(index) for index in range(30)]
    before = held()
    numbers += [small_solve(index) for index in range(count)]
    after = held()
    assert numbers == pytest.approx([1] * len(numbers), rel=1e-4)
    assert after[0] - before[0] < count
    assert after[1] - before[1] < count / 2


def coupled_numbers():
    mesh = rectangle(1.5, 4, size=0.25, layers={"fluid": 1, "wall": 0.5}, axisymmetric=True)
    materials = {"fluid": Material(k=1, rho=1, cp=2, mu=lambda T: 1 / T), "wall": Material(k=5)}
    flow = Flow(mesh, materials, boundary={"ymin": Inflow(flow_rate=2), "ymax": Pressure()})
    heat = Heat(mesh, materials, boundary={"ymin": Fixed(1)}, source={"wall": 3})
    drug = Species(
        mesh,
        1,
        boundary={"xmax": Fixed(1), "ymin": Convection(1, 0)},
        decay=2,
        interfaces={"fluid/wall": Partition(2, "wall")},
    )
    state = steady(Coupled(flow, heat, drug))
    flows = state.heat_flow("fluid/wall", into="fluid"), state.species_flow("xmax"), state.force("fluid/wall")[1]
    return [*flows, state.bulk_temperature("ymax"), state.temperature.max(), state.concentration.at((0.5, 2))]


def test_three_ranks_agree_with_one(mpiexec):
    done = subprocess.run([mpiexec, "-n", "3", sys.executable, __file__], capture_output=True, timeout=300, check=True)
    assert np.array(json.loads(done.stdout)) == pytest.approx(np.tile(coupled_numbers(), (3, 1)), rel=1e-8)


if __name__ == "__main__":
    from_all_ranks = current_comm().gather(coupled_numbers())
    if from_all_ranks:
        print(json.dumps(from_all_ranks))
