import numpy as np
import pytest

import mcmlib as mcm
from mcmlib.control.tightening import solve_tightened

PAPER = mcm.paper_scenario()


def test_the_request_is_halved_on_the_same_points_until_the_check_passes():
    first, *later = steps = solve_tightened(PAPER, seed=1).steps
    naive = mcm.solve_naive(PAPER, seed=1)
    assert later and (first.risk, first.track.duration) == (naive.risk, naive.path_time)
    assert all(step.risk > 0.05 for step in steps[:-1]) and steps[-1].risk <= 0.05
    for k, step in enumerate(steps):
        assert step.promised_risk == pytest.approx(0.05 / 2**k, rel=2e-3)
        assert np.array_equal(step.points.xy, first.points.xy)
        assert np.array_equal(step.domain.corners, first.domain.corners)


def test_the_loop_has_a_limit():
    with pytest.raises(mcm.SolveError, match="after 2 solves") as caught:
        solve_tightened(PAPER, "mc", seed=1, n=32, max_solves=2)
    assert (caught.value.status, len(caught.value.steps)) == ("solve_limit", 2)
