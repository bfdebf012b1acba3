# conda env create -f environment.yml && conda activate nusselt && scripts/run droplet
name: nusselt
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.12
  - fenics-dolfinx=0.11 # brings petsc4py, mpi4py and the C compiler
  - petsc=*=real_*
  - mpich
  - cyclopts>=4
  - h5py>=3.10
  - jinja2>=3.1
  - matplotlib-base>=3.8
  - meshio>=5.3.5
  - numpy>=2
  - pint>=0.24
  - python-gmsh>=4.13
  - pyvista>=0.46
  - rich>=13
  - scipy>=1.13
  - threadpoolctl>=3.4
  - pip
