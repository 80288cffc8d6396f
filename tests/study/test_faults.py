"""After each real fault a rerun gives the rows of an undisturbed study, and no process is left."""

import errno
import os
import shutil
import signal
from contextlib import suppress
from importlib import import_module

import psutil
import pytest

import mcmlib as mcm

ENDLESS = 100_000


@pytest.fixture
def study(small, start_study, stored, until):
    """A study that is under way, and has stored some runs."""
    study = start_study(ENDLESS)
    until(lambda: stored() >= 3 or study.poll() is not None)
    assert study.poll() is None, study.stderr.read()
    return study


@pytest.fixture
def recover(small, tmp_path, until, in_process):
    """Wait for the studies to end, rerun, and return what they printed."""

    def check(*studies):
        said = "".join(study.communicate(timeout=180)[1] for study in studies)
        until(lambda: not any(study.members() for study in studies))
        rows = small.sweep(store=tmp_path / "store")
        small.assert_same(rows)
        assert rows.attrs["computed"] <= len(rows) - 3
        return said

    return check


def kill_workers(study, most=None):
    workers = []
    for process in study.members():
        with suppress(psutil.Error):
            if "popen_loky" in " ".join(process.cmdline()):
                workers.append(process)
    for worker in workers[:most]:
        with suppress(psutil.Error):
            worker.kill()
    return workers[:most]


@pytest.mark.slow
def test_ctrl_c(study, recover):
    os.killpg(study.pid, signal.SIGINT)  # as a terminal does: to the workers too
    assert "Traceback" not in recover(study)
    assert study.returncode == 130


@pytest.mark.slow
def test_killed_main_process(study, recover):
    assert len(study.members()) >= 3
    study.kill()
    recover(study)


@pytest.mark.slow
def test_killed_workers_are_replaced_until_they_keep_dying(study, recover, stored, until):
    assert kill_workers(study, most=1)
    # More runs than were under way, so new workers have made some of them.
    enough = stored() + 30
    until(lambda: stored() >= enough or study.poll() is not None)
    assert study.poll() is None

    until(lambda: not kill_workers(study) and study.poll() is not None)
    assert "keep dying" in recover(study)


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="needs Linux's prlimit")
@pytest.mark.slow
def test_full_disk(study, recover, tmp_path):
    # The system refuses to let files grow, in the middle of a line as a full disk does.
    limit = max(file.stat().st_size for file in tmp_path.glob("store/*/*/*.runs")) + 500
    psutil.Process(study.pid).rlimit(psutil.RLIMIT_FSIZE, (limit, limit))
    said = recover(study)
    assert study.returncode == 1
    assert "Cannot write" in said and "Free some space" in said and "Traceback" not in said


@pytest.mark.slow
def test_two_studies_on_one_folder(small, start_study, recover, tmp_path):
    studies = [start_study(small.runs), start_study(small.runs)]
    assert "Traceback" not in recover(*studies)
    assert [study.returncode for study in studies] == [0, 0]
    assert small.sweep(store=tmp_path / "store").attrs["computed"] == 0


def test_half_written_and_damaged_files(small, tmp_path, in_process):
    store = shutil.copytree(small.store, tmp_path / "store")
    torn, damaged = store.glob("*/*/*.runs")
    torn.write_bytes(torn.read_bytes()[:-40] + b"\0" * 64)
    damaged.write_bytes(damaged.read_bytes().replace(b"0.", b"1.", 1))  # still valid JSON
    (torn.parent / "empty.runs").touch()

    rows = small.sweep(store=store, jobs=1)
    small.assert_same(rows)
    assert rows.attrs["computed"] == 2


@pytest.mark.parametrize("jobs", [1, 2])
def test_no_shared_memory(small, monkeypatch, capsys, jobs):
    def no_semaphores(*given):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(import_module("loky.backend.synchronize"), "_SemLock", no_semaphores)
    small.assert_same(small.sweep(jobs=jobs))
    said = capsys.readouterr().err.splitlines()
    assert len(said) == jobs - 1 and all("/dev/shm" in line for line in said)
    with pytest.raises(mcm.InputError, match="power of two"):
        mcm.sweep(small.scenario, {"n": [100]}, runs=1, jobs=1, progress=False)
