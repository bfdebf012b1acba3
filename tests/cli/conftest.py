import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from nusselt.cli import main

SAMPLES = Path(__file__).parent / "samples"


@pytest.fixture
def workplace(tmp_path, monkeypatch):
    """A current folder that holds a user's script, wall.py."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(SAMPLES / "wall.py", tmp_path)
    return tmp_path


@pytest.fixture
def nusselt(workplace, capsys):
    """Run the command in this process, and return its status and what it printed."""

    def call(*arguments):
        status = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return call


@pytest.fixture
def results(workplace):
    """Read the results.json of a folder."""
    return lambda folder="out": json.loads(Path(folder, "results.json").read_text(encoding="utf-8"))


@pytest.fixture
def edit(workplace):
    """Replace some text in wall.py."""

    def replace(old, new):
        script = workplace / "wall.py"
        text = script.read_text(encoding="utf-8")
        assert old in text
        script.write_text(text.replace(old, new), encoding="utf-8")

    return replace
