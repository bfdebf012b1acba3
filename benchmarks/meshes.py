"""Makes the benchmark's meshes with plain Gmsh: binary MSH 4.1, curved second-order tetrahedra, named groups.

Usage: python meshes.py ball|tube UNKNOWNS FILE
"""

import sys
from pathlib import Path

import gmsh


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


def main(shape: str, unknowns: str, file: str) -> None:
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Verbosity", 2)
    {"ball": ball, "tube": tube}[shape](int(unknowns))
    gmsh.model.mesh.generate(3)
    gmsh.model.mesh.setOrder(2)
    gmsh.option.setNumber("Mesh.MshFileVersion", 4.1)
    gmsh.option.setNumber("Mesh.Binary", 1)
    partial = Path(file).with_suffix(".partial.msh")  # an interrupted run must not leave half a mesh
    gmsh.write(str(partial))
    partial.replace(file)
    print(f"{Path(file).name}: {gmsh.option.getNumber('Mesh.NbNodes'):,.0f} nodes")
    gmsh.finalize()


if __name__ == "__main__":
    main(*sys.argv[1:])
