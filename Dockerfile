# docker build -t nusselt .
# docker run --rm -v "$PWD:/data" nusselt nusselt run droplet
# The base image has DOLFINx in real mode, PETSc, MPI, Gmsh and a compiler, in a virtual environment that is on PATH.
FROM dolfinx/dolfinx:v0.11.0

COPY . /opt/nusselt
RUN PIP_NO_CACHE_DIR=1 /opt/nusselt/scripts/setup && rm -rf /var/lib/apt/lists/*

WORKDIR /data
CMD ["nusselt", "--help"]
