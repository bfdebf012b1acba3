import subprocess
import sys

SCRIPT = """
import sys
from nusselt import Fixed, Heat, Material, read_mesh, steady, transient
from nusselt.geometries import box

mesh = box("1 mm", "1 mm", "1 mm", size="1 mm")
Heat(mesh, Material(k="1 W/(m K)"), boundary={"xmin": Fixed("20 degC")})
print(*{"gmsh", "h5py", "matplotlib", "meshio", "pint", "pyvista", "rich", "scipy", "vtkmodules"} & set(sys.modules))
"""


def test_a_model_on_a_grid_loads_no_library_that_it_does_not_use():
    assert subprocess.check_output([sys.executable, "-c", SCRIPT], text=True, timeout=120).split() == []
