"""A real scheduler and two worker processes, on loopback."""

import json
import socket
import subprocess
import sys
from contextlib import suppress
from types import SimpleNamespace

import pytest
from distributed import Client

import mcmlib as mcm


@pytest.fixture
def cluster(start, until, tmp_path):
    def launch(role, *options):
        local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        return start(
            "-m", f"distributed.cli.dask_{role}", *options, *local, stderr=subprocess.DEVNULL
        )

    def address():
        with suppress(OSError, ValueError):
            return json.loads((tmp_path / "scheduler.json").read_text())["address"]

    scheduler = launch("scheduler", "--port", 0, "--scheduler-file", tmp_path / "scheduler.json")
    options = until(address), "--no-nanny", "--local-directory", tmp_path
    # Two threads in one worker, as Dask would choose: they share that process's solver.
    workers = [launch("worker", *options, "--nthreads", threads) for threads in (1, 2)]
    return SimpleNamespace(address=address(), scheduler=scheduler, workers=workers)


@pytest.mark.slow
def test_a_cluster_gives_the_local_rows_and_loses_none(
    small, cluster, start_study, stored, until, tmp_path
):
    with Client(cluster.address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=180)
        small.assert_same(small.sweep(scheduler=client))
        own = {"points": [lambda n, rng: rng.random((n, 2))]}
        (row,) = mcm.sweep(small.scenario, own, runs=1, scheduler=client).itertuples()
        assert row.risk == mcm.solve_relaxed(small.scenario, *own["points"], row.seed).risk
        assert client.submit(sum, [1, 2]).result() == 3  # the user's client is left open
        assert all(client.run(lambda: "mcmlib.control.relaxation" in sys.modules).values())
        with pytest.raises(mcm.InputError, match="power of two"):
            mcm.sweep(small.scenario, {"n": [100]}, runs=1, scheduler=client)
    with pytest.raises(mcm.InputError, match="closed"):
        small.sweep(scheduler=client)

    study = start_study(100_000, cluster.address)
    until(stored)
    cluster.workers[0].kill()
    enough = stored() + 64  # more than were under way
    until(lambda: stored() >= enough or study.poll() is not None)
    assert study.poll() is None

    cluster.scheduler.kill()
    assert "The Dask cluster failed" in study.communicate(timeout=180)[1]
    assert study.returncode == 1
    rows = small.sweep(store=tmp_path / "store")
    small.assert_same(rows)
    assert rows.attrs["computed"] < len(rows)


@pytest.mark.parametrize("listens", [False, True])
def test_a_scheduler_that_is_not_there(small, listens, monkeypatch):
    monkeypatch.setattr("mcmlib.study.workers.CONNECT_SECONDS", 0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listens:
            silent.listen()
        with pytest.raises(mcm.InputError, match=r"No Dask scheduler answers at 'tcp://127"):
            small.sweep(scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


@pytest.mark.parametrize("scheduler", ["", 8786, "nonsense://127.0.0.1:1", "tcp://127.0.0.1:port"])
def test_a_malformed_address(small, scheduler):
    with pytest.raises(mcm.InputError, match="tcp://host:8786"):
        small.sweep(scheduler=scheduler)


def test_without_the_extra(small, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(mcm.InputError, match=r"\[dask\]"):
        small.sweep(scheduler="tcp://127.0.0.1:1")
