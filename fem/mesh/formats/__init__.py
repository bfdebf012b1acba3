"""One reader for each file format. Each gives a `RawMesh`.

VTK parses its own formats, meshio binary Medit, Gmsh its older versions, and SciPy or h5py the netCDF of Exodus. For
the others, those libraries lose what users' files hold: Abaqus's heat-transfer elements and instances, the tags that
DOLFINx writes to XDMF, quadratic MED prisms and accented names, an entity in two Gmsh groups, UNV's node groups,
Nastran's coordinate systems, Exodus's side sets, Fluent's cells. Nor can they read a part of a file on each rank.
"""
