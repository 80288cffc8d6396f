"""Samplers of QMCPy and SciPy as point sets, and a solve's domain as an area."""

import numpy as np
import pytest
import qmcpy
from scipy.stats import qmc

import mcmlib as mcm
from mcmlib.model.quadrilateral import Quadrilateral
from mcmlib.risk.points import draw

UNIT = Quadrilateral(np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]]))


def first_seed(seed):
    return int(np.random.default_rng(seed).integers(2**63))


def test_monte_carlo_points_are_qmcpys():
    expected = qmcpy.IIDStdUniform(2, seed=first_seed(3)).gen_samples(100)
    np.testing.assert_array_equal(draw("mc", UNIT, 100, 3).unit, expected)


@pytest.mark.parametrize(
    "given",
    [qmcpy.Halton, lambda n, rng: qmcpy.Halton(2, seed=int(rng.integers(2**63)))],
    ids=["the class", "the function that the errors advise"],
)
def test_a_sampler_of_qmcpy_is_seeded_by_the_run(given):
    expected = qmcpy.Halton(2, seed=first_seed(3)).gen_samples(64)
    np.testing.assert_array_equal(draw(given, UNIT, 64, 3).unit, expected)


def test_a_sampler_of_scipy_is_seeded_by_the_run():
    expected = qmc.Sobol(2, seed=first_seed(3)).random(64)
    np.testing.assert_array_equal(draw(qmc.Sobol, UNIT, 64, 3).unit, expected)


@pytest.mark.parametrize(
    ("given", "n", "says"),
    [
        (qmcpy.Halton(2, seed=1), 64, r"already seeded.*points=qmcpy\.Halton"),
        (qmc.Halton(2), 64, r"already seeded.*points=scipy\.stats\.qmc\.Halton"),
        (lambda n, rng: qmcpy.Halton(2, seed=rng)(n), 64, r"seed=int\(rng\.integers"),
        (lambda n, rng: qmcpy.Halton(3, seed=1), 64, r"shape \(64, 2\)"),
        (qmcpy.Lattice, 100, "power of two"),
        (qmcpy.Gaussian, 64, "cannot be built"),
    ],
)
def test_a_sampler_that_cannot_serve_is_told_what_would(given, n, says):
    with pytest.raises(mcm.InputError, match=says):
        draw(given, UNIT, n, 0)


def test_the_users_own_type_error_is_not_hidden():
    with pytest.raises(TypeError, match="has no len"):
        draw(lambda n, rng: len(n), UNIT, 64, 0)


def test_a_solves_domain_serves_as_an_area():
    paper = mcm.paper_scenario()
    domain = mcm.solve_relaxed(paper, "lattice", 1).steps[1].domain
    assert paper.replace(area=domain).area.shape.bounds == (480, 480, 2520, 2520)
