"""Compiling forms into a cache that killed and simultaneous runs cannot break.

Each form is built in a folder of its own, which is renamed into place once it is whole. There are no locks to go stale.
"""

import hashlib
import shutil
import sysconfig
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import basix
import ffcx
import ufl
from dolfinx import fem, jit
from mpi4py import MPI

from ..errors import SolverError, WriteError
from ..files import has_room, writing
from ..parallel import together

_loaded: dict[str, fem.forms.CompiledForm] = {}


def compile_form(comm: MPI.Intracomm, form: ufl.Form, subdomains: dict | None = None) -> fem.Form:
    """`form` ready for assembly; `subdomains` lists the entities of its numbered measures."""
    key = hashlib.sha256(f"{form.signature()} {_toolchain()}".encode()).hexdigest()[:32]
    for turn in (True, False):  # rank 0 compiles, and the others then find its work
        with together(comm):
            if (comm.rank == 0) == turn and key not in _loaded:
                _loaded[key] = _load(form, _cache_folder() / key)
    known = _loaded[key]
    compiled = fem.forms.CompiledForm(form, known.ufcx_form, known.module, "", known.dtype)
    spaces = [argument.ufl_function_space() for argument in form.arguments()]
    coefficients = {coefficient: coefficient for coefficient in form.coefficients()}
    constants = {constant: constant for constant in form.constants()}
    return fem.create_form(compiled, spaces, spaces[0].mesh, subdomains or {}, coefficients, constants)


def _load(form: ufl.Form, folder: Path) -> fem.forms.CompiledForm:
    if folder.is_dir():
        try:
            return _compile(form, folder)
        except (OSError, ImportError):  # damaged from outside, as by a full disk or a scratch purge
            shutil.rmtree(folder, ignore_errors=True)
    if not has_room(folder.parent):  # as in a home folder at its quota: the run goes on, and keeps nothing
        return _compile_unkept(form, folder.parent)
    scratch = Path(tempfile.mkdtemp(prefix="building-", dir=folder.parent))
    try:
        compiled = _build(form, scratch)
        with suppress(OSError):  # another run finished first
            scratch.rename(folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    return compiled


def _compile_unkept(form: ufl.Form, cache_folder: Path) -> fem.forms.CompiledForm:
    with writing(cache_folder), tempfile.TemporaryDirectory(prefix="nusselt-forms-") as scratch:
        return _build(form, Path(scratch))


def _build(form: ufl.Form, scratch: Path) -> fem.forms.CompiledForm:
    try:
        return _compile(form, scratch)
    except Exception as error:
        for place in (scratch.parent, Path(tempfile.gettempdir())):  # the compiler writes to both
            if not has_room(place):
                raise WriteError(
                    f"Cannot compile a weak form: there is no room in {place}. Free some on that disk, or name "
                    "other folders in the environment variables XDG_CACHE_HOME and TMPDIR."
                ) from error
        raise SolverError(
            f"A weak form did not compile ({type(error).__name__}: {error}). Forms need a C compiler and Python's "
            "headers; `nusselt doctor` checks both."
        ) from error


def _compile(form: ufl.Form, folder: Path) -> fem.forms.CompiledForm:
    options = {"cache_dir": folder, "timeout": 1, "cffi_extra_compile_args": list(_flags())}
    compiled = fem.compile_form(MPI.COMM_SELF, form, jit_options=options)
    compiled.ufl_form = compiled.code = None  # they would keep the first mesh alive for good
    return compiled


@cache
def _flags() -> tuple[str, ...]:
    """They are part of the cache's key, so machines with and without vector instructions can share it."""
    processor = Path("/proc/cpuinfo")
    features = set(processor.read_text(errors="replace").split()) if processor.exists() else set()
    vectors = ("-mavx2", "-mfma") if {"avx2", "fma"} <= features else ()
    return ("-O2", "-g0", "-fno-math-errno", "-ftree-vectorize", *vectors)


@cache
def _toolchain() -> str:
    return f"{ffcx.__version__} {ufl.__version__} {basix.__version__} {sysconfig.get_config_var('SOABI')} {_flags()}"


@cache
def _cache_folder() -> Path:
    folder = jit.get_options()["cache_dir"] / "nusselt"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:  # a read-only home, as in some containers
        return Path(tempfile.mkdtemp(prefix="nusselt-forms-"))
    return folder
