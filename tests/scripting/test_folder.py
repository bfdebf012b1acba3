"""An output folder replaces a run's own files, and no others."""

import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nusselt import InputError
from nusselt.scripting.folder import OutputFolder

NAMES = st.sampled_from(["results.json", "a.csv", "b.png", "pieces/0.vtu", "pieces/1.vtu"])


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)


def publish(folder, files, kind="run"):
    with OutputFolder(folder, kind).staging() as stage:
        write(stage, files)


def visible(folder):
    files = {file.relative_to(folder).as_posix(): file for file in folder.rglob("*") if file.is_file()}
    return {name: file.read_text() for name, file in files.items() if not name.startswith((".", "new-results-"))}


@settings(max_examples=60)
@given(st.lists(st.tuples(st.sampled_from(["user", "run"]), st.sets(NAMES, min_size=1)), max_size=5))
def test_whatever_the_order_of_runs_and_edits_a_users_file_is_never_lost(steps):
    with tempfile.TemporaryDirectory() as name:
        folder, users, runs = Path(name), {}, {}
        for step, (writer, names) in enumerate(steps):
            files = dict.fromkeys(names, f"{writer} {step}")
            if writer == "user":
                write(folder, files)
                users |= files
            elif names & users.keys():
                with pytest.raises(InputError, match="not replaced"):
                    publish(folder, files)
            else:
                publish(folder, files)
                runs = files
            assert visible(folder) == runs | users


def test_results_that_cannot_go_in_place_are_kept_aside(tmp_path):
    write(tmp_path, {"a.csv": "measured"})
    with pytest.raises(InputError, match="new results are in"):
        publish(tmp_path, {"a.csv": "computed"})
    (aside,) = tmp_path.glob("new-results-*")
    assert visible(aside) == {"a.csv": "computed"}


def test_a_link_is_not_written_through(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "data").mkdir()
    (tmp_path / "out/pieces").symlink_to(tmp_path / "data")
    with pytest.raises(InputError, match="pieces"):
        publish(tmp_path / "out", {"pieces/0.vtu": "computed"})
    assert not list((tmp_path / "data").iterdir())


def test_a_run_and_a_sweep_can_share_a_folder(tmp_path):
    publish(tmp_path, {"sweep.csv": "swept"}, "sweep")
    publish(tmp_path, {"results.json": "run"})
    assert visible(tmp_path) == {"sweep.csv": "swept", "results.json": "run"}


def test_what_a_killed_run_left_is_cleared_but_not_the_work_of_a_live_one(tmp_path):
    write(tmp_path, {".nusselt-staging-killed/a.csv": "half"})
    with OutputFolder(tmp_path).staging() as stage:
        write(stage, {"a.csv": "slow"})
        publish(tmp_path, {"a.csv": "quick"})
    assert visible(tmp_path) == {"a.csv": "slow"}
    assert not list(tmp_path.glob(".nusselt-staging-*"))


def test_the_kept_sample_of_a_manifest_is_understood(tmp_path):
    shutil.copy(Path(__file__).parent / "samples/manifest-format-1.json", tmp_path / ".nusselt-run.json")
    write(tmp_path, {"results.json": "{}", "a.csv": "edited since"})
    publish(tmp_path, {"b.png": "new"})
    assert visible(tmp_path) == {"a.csv": "edited since", "b.png": "new"}


@pytest.mark.parametrize("manifest", ["", "[]", '{"format": 2, "files": {}}', '{"format": 1, "files": {"a.csv": 3}}'])
def test_with_a_damaged_manifest_no_file_counts_as_ours(tmp_path, manifest):
    publish(tmp_path, {"a.csv": "old"})
    write(tmp_path, {".nusselt-run.json": manifest})
    with pytest.raises(InputError, match=r"a\.csv"):
        OutputFolder(tmp_path).check(["a.csv"])
