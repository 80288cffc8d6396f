"""A seed gives the same bits on processors with and without AVX-512."""

import os
import subprocess
import sys

import pytest
from numpy._core._multiarray_umath import __cpu_features__ as features

# NumPy's own versions of these differ between processors in the last digit. log2 is left out, since
# QMCPy takes it of powers of two, for which it is exact everywhere.
NUDGE = """
import numpy as np

def nudged(function):
    def call(*arguments, **options):
        result = function(*arguments, **options)
        real = np.asarray(result).dtype == float
        return np.nextafter(result, np.inf) if real else result
    return call

# These look at the real functions as they load.
import qmcpy, scipy.interpolate, scipy.spatial
from numba.core.registry import cpu_target
cpu_target.target_context.refresh()

for name in (
    "arccos arcsin arctan arctan2 cbrt cos cosh exp exp2 expm1 geomspace log log10 log1p "
    "power sin sinh tan tanh"
).split():
    setattr(np, name, nudged(getattr(np, name)))
"""

RUNS = """
import mcmlib as mcm
from mcmlib.model.route import Route

paper = mcm.paper_scenario()
lopsided = paper.replace(area=[(500, 500), (2300, 700), (2500, 2100), (700, 2500)])
for scenario, points, options in [
    (paper, "lattice", {}),
    (paper, "mc", {"guess": "random"}),
    (paper.replace(distance="euclidean"), "sobol2", {"guess": "grown"}),
    (paper, "lattice", {"solver": "sqp"}),
    (lopsided, "triangular", {}),
    (lopsided, "triangular-vdc", {"growth": (20, 35)}),
    (lopsided, "sobol", {"guess": "previous"}),
]:
    run = mcm.solve_relaxed(scenario, points, 7, **options)
    print(run.risk, run.true_risk, run.path_time, run.evaluations, run.track.voyages[0].xy[-1, 0])
print(mcm.true_risk(paper, [Route.at_speed([(500, 600), (2400, 1700), (900, 2100)], 2.5)]))
"""


def rows(before="", **settings):
    command = [sys.executable, "-c", before + RUNS]
    environment = os.environ | settings
    return subprocess.check_output(command, env=environment, text=True, timeout=600).splitlines()


@pytest.fixture(scope="module")
def usual():
    found = rows()
    assert len(set(found)) == 8
    return found


def test_a_run_owes_nothing_to_the_last_digit_of_numpys_functions(usual):
    assert rows(NUDGE) == usual


@pytest.mark.slow
@pytest.mark.skipif(not features.get("AVX2"), reason="these kernels are for x86-64 with AVX2")
def test_a_run_is_the_same_under_other_kernels_of_numpy_and_openblas(usual):
    oldest = {"OPENBLAS_CORETYPE": "Nehalem"}
    newest = {"OPENBLAS_CORETYPE": "Haswell"}
    if features.get("AVX512_SKX"):
        oldest["NPY_DISABLE_CPU_FEATURES"] = "X86_V4 AVX512_ICL AVX512_SPR"
        newest = {"OPENBLAS_CORETYPE": "SkylakeX", "NPY_DISABLE_CPU_FEATURES": ""}
    assert rows(**oldest) == usual
    assert rows(**newest) == usual
