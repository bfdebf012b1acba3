"""One reader for each file format. Each gives a `RawMesh`.

meshio reads only binary Medit. For the other formats it lacks what users' files hold: Abaqus's heat-transfer
elements and instances, the tags that DOLFINx writes to XDMF, quadratic MED prisms and accented names, an entity in
two Gmsh groups. Nor can it read a part of a file on each rank.
"""
