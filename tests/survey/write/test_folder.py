"""A failed or interrupted write leaves no partial survey and spoils no earlier one."""

import errno
import os
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import pytest

from mcmlib import InputError
from mcmsurvey.write import folder
from mcmsurvey.write.folder import check_writable, publish, write_file

EARLIER = {"track.csv": b"old", "mission-vehicle1.plan": b"old", "mission-vehicle2.plan": b"old"}
LATER = {"track.csv": b"new", "mission.plan": b"new"}


def contents(path):
    return {file.name: file.is_file() and file.read_bytes() for file in path.iterdir()}


def full_disk(descriptor):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def test_a_survey_replaces_the_earlier_one_and_nothing_else(tmp_path):
    publish(tmp_path, EARLIER, {})
    (tmp_path / "notes.txt").write_bytes(b"mine")
    (tmp_path / "track.csv").write_bytes(b"edited")
    (tmp_path / "mission.plan").write_bytes(b"drawn")
    publish(tmp_path, LATER, {})
    found = contents(tmp_path)
    assert found.pop("summary.json")
    kept = {"notes.txt": b"mine", "track.csv.kept1": b"edited", "mission.plan.kept1": b"drawn"}
    assert found == LATER | kept


def test_a_full_disk(tmp_path, monkeypatch):
    publish(tmp_path, EARLIER, {})
    before = contents(tmp_path)
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        publish(tmp_path, LATER, {})
    assert contents(tmp_path) == before


def test_a_file_that_is_open_elsewhere_on_windows_is_named(tmp_path, monkeypatch):
    publish(tmp_path, EARLIER, {})
    before, held, move = contents(tmp_path), tmp_path / "track.csv", Path.replace

    def as_on_windows(source, target):
        if held in (source, target):
            raise PermissionError(errno.EACCES, "Access is denied", str(source), 5, str(target))
        return move(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    monkeypatch.setattr("mcmlib.paths._ON_WINDOWS", True)
    for write in (lambda: publish(tmp_path, LATER, {}), lambda: write_file(held, b"new")):
        with pytest.raises(InputError, match=r"track\.csv: Access is denied\. Close it"):
            write()
        assert contents(tmp_path) == before


@pytest.mark.parametrize("killed", [False, True])
@pytest.mark.parametrize("moves", range(len(EARLIER) + len(LATER) + 2))
def test_a_stop_before_any_move(tmp_path, monkeypatch, moves, killed):
    publish(tmp_path, EARLIER, {})
    before, calls, move = contents(tmp_path), count(), Path.replace

    def stopping(source, target):
        if next(calls) == moves:
            raise KeyboardInterrupt
        return move(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", stopping)
        if killed:  # with no chance to tidy up
            patch.setattr(folder, "_settle", lambda path: None)
        with pytest.raises(KeyboardInterrupt):
            publish(tmp_path, LATER, {})
    if killed:
        assert ("summary.json" in contents(tmp_path)) == (moves == 0)
        monkeypatch.setattr(os, "fsync", full_disk)
        with pytest.raises(InputError):  # the next run restores the survey before it fails too
            publish(tmp_path, LATER, {})
    assert contents(tmp_path) == before


def test_runs_at_once_leave_one_whole_survey(tmp_path):
    surveys = [{f"part{k}": bytes([run]) for k in range(5 + run)} for run in range(6)]
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda files: publish(tmp_path, files, {}), surveys))
    found = contents(tmp_path)
    assert found.pop("summary.json")
    assert found in surveys


def test_a_file_in_the_folder_s_place_is_refused_early(tmp_path, save):
    with pytest.raises(InputError, match="taken is a file"):
        check_writable(save("taken", "text") / "survey")
    check_writable(tmp_path / "new" / "survey")
    assert not (tmp_path / "new").exists()
