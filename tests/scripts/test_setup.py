"""scripts/setup on a made-up machine, whose Python, ldconfig and apt-get only write down what they are asked."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
LIBRARIES = set(re.findall(r"(lib\w+\.so\.\d):", (ROOT / "scripts/setup").read_text()))

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the made-up machine is a Linux one")

# The real Python answers the questions, as if it were of this version and had this prefix.
PYTHON = r"""
prefix=${0%/bin/*}
case "$1 $2" in
  "-m venv") echo venv >>"$LOG"; mkdir -p "$3/bin"; cp "$0" "$3/bin/python" ;;
  "-m pip") [[ $4 != --dry-run ]] || { echo "Would install ${LACKING:-}nusselt-0.1.0"; exit; }
    { echo "install ${*: -1}" >>"$LOG"; [[ -z ${PIP_FAILS:-} ]]; } ;;
  *ensurepip*) ;;
  *) exec "$REAL_PYTHON" -S -c "import sys
sys.version_info, sys.prefix, sys.executable = (3, $minor), '$prefix', '$0'
sys.path.append('$prefix/site')
$2" ;;
esac
"""


class Machine:
    def __init__(self, folder):
        self.folder = folder
        self.checkout = folder / "my checkout"
        self.venv_python = self.checkout / ".venv/bin/python"
        shutil.copytree(ROOT / "scripts", self.checkout / "scripts")
        shutil.copy(ROOT / "pyproject.toml", self.checkout)
        shutil.copy(ROOT / "environment.yml", self.checkout)
        self.program("bin/gcc", "")
        self.program("bin/uname", "echo Linux x86_64")
        for tool in ("bash", "dirname", "awk", "flock", "rm", "mkdir", "cp", "ln", "cksum"):
            (folder / "bin" / tool).symlink_to(shutil.which(tool))
        self.python("bin/python3", 11)
        self.python(".pyenv/versions/3.12.1/bin/python3", 12)
        self.lack()

    def program(self, path, code):
        path = self.folder / path
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"#!/usr/bin/env bash\n{code}\n")
        path.chmod(0o755)
        return path

    def python(self, path, minor):
        return self.program(path, f"minor={minor}{PYTHON}")

    def lack(self, *libraries):
        self.program("bin/ldconfig", f"echo '{' '.join(LIBRARIES - set(libraries))} '")

    def environment(self, name, version="0.11.0", modules=("dolfinx",)):
        """The Python of an environment that has DOLFINx."""
        record = self.folder / name / f"site/fenics_dolfinx-{version}.dist-info"
        record.mkdir(parents=True)
        (record / "METADATA").write_text(f"Name: fenics-dolfinx\nVersion: {version}\n")
        for module in modules:
            (record.parent / f"{module}.py").touch()
        self.python(f"{name}/bin/python3", 12)
        return self.python(f"{name}/bin/python", 12)

    def conda(self, name):
        """A program that makes environments as conda does."""
        python = self.python("conda-python", 12)
        self.program(
            f"bin/{name}",
            f"""[[ $* == *" fenics-dolfinx=0.11 petsc=*=real_* "* ]] || exit 1
            echo "{name} $1" >>"$LOG"; mkdir -p "$4/bin" "$4/conda-meta/fenics-dolfinx-0.11.0"
            cp {python} "$4/bin/python"; [[ -n ${{CONDA_FAILS:-}} ]] || exit 0
            [[ $* == *--quiet* ]] || echo "$CONDA_FAILS"; exit 1""",
        )

    def change_dependencies(self):
        project = self.checkout / "pyproject.toml"
        project.write_text(project.read_text().replace("dependencies = [", 'dependencies = ["six",'))

    def start(self, script="setup", *arguments, **variables):
        home = str(self.folder)
        variables = {"PATH": f"{home}/bin", "HOME": home, "LOG": f"{home}/log", **variables}
        return subprocess.Popen(
            [self.checkout / "scripts" / script, *arguments],
            env={"REAL_PYTHON": sys.executable, **variables},
            cwd=home,
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )

    def run(self, *arguments, status=0, **variables):
        process = self.start(*arguments, **variables)
        output, self.said = process.communicate(timeout=60)
        assert process.returncode == status, self.said
        return output.strip()

    def done(self):
        """What has been made or installed since the last call."""
        log = self.folder / "log"
        lines = log.read_text().splitlines() if log.exists() else []
        log.unlink(missing_ok=True)
        return lines


FRESH = ["venv", "install .[solver,dev]"]


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path.resolve())


def test_the_environment_is_made_once_and_added_to_when_the_dependencies_change(machine):
    project = machine.checkout / "pyproject.toml"
    assert machine.run() == str(machine.venv_python)
    assert machine.done() == FRESH
    project.write_text(project.read_text().replace("line-length = 120", "line-length = 99"))
    assert machine.run() == str(machine.venv_python)
    assert machine.done() == []
    machine.change_dependencies()
    machine.run()
    assert machine.done() == FRESH[1:]


def test_the_wheel_is_named_as_a_last_resort_and_then_kept(machine):
    machine.run()
    assert "found no micromamba, mamba or conda" in machine.said
    machine.conda("micromamba")
    machine.change_dependencies()
    machine.run()
    assert machine.done() == FRESH + FRESH[1:]


@pytest.mark.parametrize("checkout", ["plain", "with a space"])
@pytest.mark.parametrize("tool", ["micromamba", "mamba", "conda"])
def test_conda_comes_first_and_needs_nothing_from_the_system(machine, tool, checkout):
    machine.checkout = machine.checkout.rename(machine.folder / checkout)
    machine.conda(tool)
    machine.lack(*LIBRARIES)
    (machine.folder / "bin/gcc").unlink()
    assert machine.run() == machine.run() == str(machine.checkout / ".venv/bin/python")
    assert machine.done() == [f"{tool} create", "install .[dev]"]
    assert " " not in str((machine.checkout / ".venv").resolve())
    for lacking, expected in (("", []), ("six-1.0 ", [f"{tool} install"])):
        machine.change_dependencies()
        machine.run(LACKING=lacking)
        assert machine.done() == [*expected, "install .[dev]"]


def test_a_conda_environment_that_was_cut_short_is_made_again(machine):
    machine.conda("conda")
    machine.run(status=1, CONDA_FAILS="nothing provides petsc")
    assert "nothing provides petsc" in machine.said
    assert "NUSSELT_ROUTE=wheel" in machine.said
    machine.run()
    assert machine.done() == ["conda create", "conda create", "install .[dev]"]


@pytest.mark.parametrize("from_conda", [True, False])
def test_a_venv_with_dolfinx_that_was_made_by_hand_is_kept_and_gets_no_wheel(machine, from_conda):
    machine.conda("micromamba")
    venv = machine.environment("my checkout/.venv").parents[1]
    (venv / ("conda-meta/fenics-dolfinx-0.11.0" if from_conda else "mine")).mkdir(parents=True)
    assert machine.run() == str(machine.venv_python)
    assert machine.done() == ["install .[dev]"]
    assert (venv / "site/dolfinx.py").exists()


def test_a_variable_forces_the_route_and_removes_nothing(machine):
    machine.run(status=1, NUSSELT_ROUTE="pip")
    machine.run(status=1, NUSSELT_ROUTE="conda")
    assert "needs micromamba" in machine.said
    machine.conda("micromamba")
    active = machine.environment("fenics").parents[1]
    assert machine.run(NUSSELT_ROUTE="wheel", CONDA_PREFIX=str(active)) == str(machine.venv_python)
    machine.run(status=1, NUSSELT_ROUTE="conda")
    assert "Remove it first" in machine.said
    assert machine.done() == FRESH


def test_a_moved_checkout_gets_a_new_environment(machine):
    machine.run()
    machine.checkout = machine.checkout.rename(machine.folder / "moved")
    machine.run()
    assert machine.done() == 2 * FRESH


def test_set_ups_that_start_together_install_once(machine):
    processes = [machine.start() for _ in range(3)]
    assert {process.communicate(timeout=60)[0].strip() for process in processes} == {str(machine.venv_python)}
    assert machine.done() == FRESH


def test_a_failed_install_is_not_taken_for_a_finished_one(machine):
    machine.run(status=1, PIP_FAILS="yes")
    machine.run()
    assert machine.done() == FRESH + FRESH[1:]


@pytest.mark.parametrize("place", ["bin/python3.13", ".local/share/uv/python/cpython-3.13.1-linux/bin/python3"])
def test_a_recent_python_is_asked_for_and_then_found(machine, place):
    shutil.rmtree(machine.folder / ".pyenv")
    machine.run(status=1)
    assert "no Python 3.12 or later" in machine.said
    machine.python(place, 13)
    assert machine.run() == str(machine.venv_python)


def test_missing_packages_that_it_cannot_install_are_given_as_a_line_to_run(machine):
    machine.lack("libGLU.so.1")
    (machine.folder / "bin/gcc").unlink()
    machine.run(status=1)
    assert "sudo apt-get install gcc libc6-dev libglu1-mesa\n" in machine.said
    assert machine.done() == []


def test_it_goes_on_without_what_only_pictures_need(machine):
    machine.lack("libEGL.so.1")
    assert machine.run() == str(machine.venv_python)
    assert "sudo apt-get install libegl1" in machine.said


def test_only_root_installs_system_packages(machine):
    ldconfig = machine.folder / "bin/ldconfig"
    shutil.copy(ldconfig, machine.folder / "mended")
    machine.lack("libGLU.so.1")
    machine.program("bin/apt-get", f'[[ $1 == update ]] || {{ echo "${{*: -1}}" >>"$LOG"; cp mended {ldconfig}; }}')
    is_root = os.geteuid() == 0
    machine.run(status=0 if is_root else 1)
    assert machine.done() == (["libglu1-mesa", *FRESH] if is_root else [])


@pytest.mark.parametrize("modules", [["dolfinx"], ["dolfinx", "dolfinx_solver"]])
@pytest.mark.parametrize("variable", ["CONDA_PREFIX", "VIRTUAL_ENV"])
def test_an_active_environment_with_dolfinx_is_used_without_the_solver_extra(machine, variable, modules):
    folder = machine.environment("fenics", modules=modules).parent
    for expected in (["install .[dev]"], []):
        python = machine.run(PATH=f"{folder}:{machine.folder}/bin", **{variable: str(folder.parent)})
        assert Path(python).parent == folder
        assert machine.done() == expected
    assert not machine.venv_python.exists()


def test_an_environment_with_an_older_dolfinx_is_passed_over(machine):
    python = machine.environment("fenics", version="0.9.0")
    assert machine.run(CONDA_PREFIX=str(python.parents[1])) == str(machine.venv_python)
    assert "passing over DOLFINx 0.9.0" in machine.said


def test_the_environment_of_another_checkout_is_left_alone(machine):
    folder = machine.environment("other/.venv", modules=["dolfinx", "dolfinx_solver"]).parent
    machine.program("other/scripts/setup", "")
    assert machine.run(PATH=f"{folder}:{machine.folder}/bin", VIRTUAL_ENV=str(folder.parent)) == str(
        machine.venv_python
    )


def test_run_passes_on_its_arguments_and_the_exit_status(machine):
    machine.run()
    machine.program(machine.venv_python.with_name("nusselt"), 'printf "%s|" "$@"; exit 2')
    assert machine.run("run", "droplet", "--set", "volume=5 uL", status=2) == "run|droplet|--set|volume=5 uL|"


def test_the_conda_environment_has_every_dependency():
    conda_names = {"gmsh": "python-gmsh", "matplotlib": "matplotlib-base"}
    listed = re.findall(r"- (\S+)", (ROOT / "environment.yml").read_text())
    for dependency in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]:
        if dependency.startswith("pynrrd"):  # environment.yml says why pip brings it
            continue
        assert re.sub(r"^[\w-]+", lambda name: conda_names.get(name[0], name[0]), dependency) in listed
