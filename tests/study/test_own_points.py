"""A point set that is a user's function."""

import functools
import threading

import numpy as np
import pytest

import mcmlib as mcm

SCENARIO = mcm.paper_scenario()
NOTEBOOK = """
import numpy as np

def squeeze(unit):
    return unit ** POWER * np.loadtxt(FILE)

def mine(n, rng):
    with LOCK:  # no pickle can carry this
        return squeeze(rng.random((n, 2)))
"""


@pytest.fixture
def notebook(tmp_path):
    """The names of a notebook, which no worker can import."""
    (tmp_path / "scale").write_text("1")
    names = {"__name__": "__main__", "POWER": 1, "FILE": tmp_path / "scale"}
    exec(NOTEBOOK, names)
    names["LOCK"] = threading.Lock()
    return names


@pytest.fixture
def sweep(tmp_path):
    def run(points, jobs=1, **grid):
        grid = {"points": [points], "n": [32], "algorithm": ["naive"], **grid}
        return mcm.sweep(SCENARIO, grid, runs=3, store=tmp_path, jobs=jobs, progress=False)

    return run


def test_on_several_workers_its_rows_are_those_of_the_solver(notebook, sweep):
    rows = sweep(notebook["mine"], jobs=2, n=[256], shifts=[1, 2], algorithm=["relaxed"])
    assert rows.point_set.tolist() == ["mine"] * 6
    for row in rows.itertuples():
        found = mcm.solve_relaxed(SCENARIO, notebook["mine"], row.seed, n=256, shifts=row.shifts)
        assert (row.path_time_s, row.risk) == (found.path_time, found.risk)


@pytest.mark.parametrize(
    "edit",
    [
        "def mine(n, rng): return 1 - rng.random((n, 2))",
        "def squeeze(unit): return unit[:, ::-1]",
        "POWER = 1.1",
        "FILE.write_text('0.99')",
    ],
)
def test_no_row_outlives_an_edit_of_it_or_of_what_it_uses(notebook, sweep, in_process, edit):
    first = sweep(notebook["mine"])
    assert sweep(notebook["mine"]).attrs["computed"] == 0
    exec(edit, notebook)
    second = sweep(notebook["mine"])
    assert second.attrs["computed"] == 3 and (second.path_time_s != first.path_time_s).all()
    assert sweep(notebook["mine"]).equals(second)


def test_one_that_ignores_its_generator_is_never_reused(sweep, in_process):
    def lattice(n, rng, own=np.random.default_rng(0)):  # noqa: B008
        return own.random((n, 2))

    assert [sweep(lattice).attrs["computed"] for _ in range(2)] == [3, 3]
    assert sweep("lattice").attrs["computed"] == 3


def test_a_partial_and_an_object_have_a_name(sweep, solver):
    class Scatter:
        def __call__(self, n, rng):
            return rng.random((n, 2))

    def powers(n, rng, power):
        return rng.random((n, 2)) ** power

    assert sweep(Scatter()).point_set[0] == "Scatter"
    assert sweep(functools.partial(powers, power=2)).point_set[0] == "powers"


def test_its_faults_come_out_as_they_are(sweep):
    with pytest.raises(ZeroDivisionError):
        sweep(lambda n, rng: n / 0)
    with pytest.raises(mcm.InputError, match="unit square"):
        sweep(lambda n, rng: 2 * rng.random((n, 2)))
