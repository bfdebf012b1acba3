# scripts/setup makes .venv from this file. For an environment of your own: conda env create -f environment.yml
name: nusselt
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.12
  - fenics-dolfinx=0.11 # brings petsc4py, mpi4py and the C compiler
  - petsc=*=real_*
  - libblas=*=*openblas # with BLIS, which the solver may otherwise choose, time stepping takes twice as long
  - mpich
  - mesalib # draws pictures where there is no screen or graphics card
  - cyclopts>=4
  - ezdxf>=1.3
  - h5py>=3.11
  - jinja2>=3.1
  - matplotlib-base>=3.8
  - meshio>=5.3.5
  - nibabel>=5.2
  - numpy>=2
  - pillow>=10
  - pint>=0.24
  - python-calamine>=0.3
  - python-gmsh>=4.13
  - pyvista>=0.47
  - rich>=13
  - scipy>=1.13
  - threadpoolctl>=3.4
  - vtk>=9.4.2
  - pip # installs Nusselt, and pynrrd, whose build on conda-forge asks for NumPy 1
