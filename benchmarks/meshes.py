"""Makes the benchmark's mesh files, in binary MSH 4.1 with named groups. Gmsh's cells are curved, of second order.

Usage: python -m benchmarks.meshes ball|tube|channel|tissue|bar UNKNOWNS FILE
"""

import math
import sys
from pathlib import Path

import gmsh

from .programs import everyday


def ball(unknowns: int) -> None:
    """A ball of radius 1, with about this many nodes."""
    volume = gmsh.model.occ.addSphere(0, 0, 0, 1)
    gmsh.model.occ.synchronize()
    gmsh.model.addPhysicalGroup(3, [volume], 1, "ball")
    gmsh.model.addPhysicalGroup(2, [tag for _, tag in gmsh.model.getEntities(2)], 2, "surface")
    size = (26.5 / unknowns) ** (1 / 3)
    gmsh.option.setNumber("Mesh.MeshSizeMin", size)
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)


def tube(unknowns: int) -> None:
    """A capillary along z, in metres: one cross-section, drawn out in as many layers as give these unknowns."""
    radius, length = 0.25, 100.0  # built in millimetres, well above the geometry kernel's tolerance
    unknowns_per_layer = 2200
    inlet = gmsh.model.occ.addDisk(0, 0, 0, radius, radius)
    layers = max(round(unknowns / unknowns_per_layer), 4)
    outlet, volume, wall = gmsh.model.occ.extrude([(2, inlet)], 0, 0, length, numElements=[layers])
    gmsh.model.occ.synchronize()
    gmsh.model.addPhysicalGroup(3, [volume[1]], 1, "fluid")
    for number, (name, tag) in enumerate({"inlet": inlet, "outlet": outlet[1], "wall": wall[1]}.items(), start=2):
        gmsh.model.addPhysicalGroup(2, [tag], number, name)
    gmsh.option.setNumber("Mesh.MeshSizeMin", 0.27 * radius)
    gmsh.option.setNumber("Mesh.MeshSizeMax", 0.27 * radius)
    gmsh.option.setNumber("Mesh.ScalingFactor", 1e-3)


def channel(unknowns: int) -> None:
    """Schaefer and Turek's, with cells that grow with the distance from the disc."""
    (x, y), radius, shapes = everyday.DISC_CENTRE, everyday.DISC_DIAMETER / 2, gmsh.model.occ
    shapes.cut([(2, shapes.addRectangle(0, 0, 0, *everyday.CHANNEL))], [(2, shapes.addDisk(x, y, 0, radius, radius))])
    shapes.synchronize()
    gmsh.model.addPhysicalGroup(2, [tag for _, tag in gmsh.model.getEntities(2)], 1, "fluid")
    inlet, disc, *walls, outlet = sorted(
        (tag for _, tag in gmsh.model.getEntities(1)), key=lambda tag: shapes.getCenterOfMass(1, tag)[0]
    )
    groups = {"inlet": [inlet], "outlet": [outlet], "wall": walls, "disc": [disc]}
    for number, (name, tags) in enumerate(groups.items(), start=2):
        gmsh.model.addPhysicalGroup(1, tags, number, name)
    largest = 4.22 / unknowns**0.5
    gmsh.model.mesh.setSizeCallback(lambda _dim, _tag, u, v, *_: largest * min(1, math.hypot(u - x, v - y) / 0.3))
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)


def _with_gmsh(shape: str, unknowns: int, file: Path) -> None:
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Verbosity", 2)
    {"ball": ball, "tube": tube, "channel": channel}[shape](unknowns)
    gmsh.model.mesh.generate(3)
    gmsh.model.mesh.setOrder(2)
    gmsh.option.setNumber("Mesh.MshFileVersion", 4.1)
    gmsh.option.setNumber("Mesh.Binary", 1)
    gmsh.write(str(file))
    gmsh.finalize()


def main(shape: str, unknowns: str, file: str) -> None:
    partial = Path(file).with_suffix(".partial.msh")  # an interrupted run must not leave half a mesh
    if shape in ("tissue", "bar"):  # Nusselt's own grids, for its peers
        from .programs import grids

        getattr(grids, shape)(int(unknowns)).save(partial)
    else:
        _with_gmsh(shape, int(unknowns), partial)
    partial.replace(file)


if __name__ == "__main__":
    main(*sys.argv[1:])
