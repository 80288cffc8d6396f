import numpy as np
import pytest
from scipy import stats
from shapely import box

import mcmlib as mcm
from mcmlib import InputError, Scenario, Zone
from mcmlib.kernel.seabed import SeabedSampler
from mcmlib.model.route import Route
from mcmlib.risk.estimate import miss_probability
from mcmsurvey.planner.certifier import Certifier
from mcmsurvey.verdict import certificate
from mcmsurvey.verdict.certificate import CONFIDENCE, alpha_for_attempt, certify, margin, replicates

ISLAND, DENSE = box(400, 400, 520, 560), box(500, 0, 1000, 600)
BAY = Scenario(box(0, 0, 1000, 1000) - ISLAND, zones=[Zone(DENSE, weight=4)])
FLOWN = [Route.at_speed([(50, 200), (750, 250), (700, 750), (300, 800)], 2.5)]
TRIALS = 150


@pytest.fixture(scope="module")
def truth(grid):
    """The midpoint rule on a million cells, whose edges follow those of the island and zone."""
    x, y = (mines := grid((0, 0, 1000, 1000), 1)).T
    density = np.where((x > 500) & (y < 600), 4, 1)
    density[(x > 400) & (x < 520) & (y > 400) & (y < 560)] = 0
    return np.average(miss_probability(BAY, FLOWN, mines), weights=density)


@pytest.fixture(scope="module")
def sampler():
    return SeabedSampler(BAY, 128)


def test_the_bound_fails_as_often_as_it_says(truth, sampler):
    rng = np.random.default_rng(1)
    risks, bounds = np.array([certify(BAY, FLOWN, sampler, rng, 0.2) for _ in range(TRIALS)]).T
    fewest, most = stats.binom.interval(0.999, TRIALS, 0.2)
    assert fewest <= (bounds < truth).sum() <= most
    assert abs(risks.mean() - truth) < 4 * stats.sem(risks)
    # The count alone is too coarse to notice a margin that is a third short.
    needed = stats.norm.isf(0.2) * risks.std()
    assert (bounds - risks).mean() == pytest.approx(needed, rel=0.18)


def test_repeated_attempts_do_not_wear_the_confidence_down(truth, sampler, monkeypatch):
    monkeypatch.setattr(certificate, "CONFIDENCE", 0.8)
    rng = np.random.default_rng(2)
    pool = np.concatenate([replicates(BAY, FLOWN, sampler, rng) for _ in range(50)])
    pool += truth - pool.mean()

    def ever_passes(chances):
        """Whether a track is certified at a request that it only just misses."""
        attempts = rng.choice(pool, (len(chances), certificate.REPLICATES))
        pairs = zip(attempts, chances, strict=True)
        return any(a.mean() + margin(a, sampler.weight, chance) < truth for a, chance in pairs)

    spent = [alpha_for_attempt(attempt) for attempt in range(1, 11)]
    assert sum(ever_passes(spent) for _ in range(500)) <= stats.binom.ppf(0.999, 500, 0.2)
    assert sum(ever_passes([0.2] * 10) for _ in range(500)) > 400


def test_all_attempts_together_spend_one_in_a_thousand():
    assert CONFIDENCE == 0.999
    assert 0.00099 < sum(alpha_for_attempt(attempt) for attempt in range(1, 10_000)) <= 0.001


def test_a_certifier_spends_less_on_every_certificate(monkeypatch):
    chances = []

    def recording(scenario, flown, sampler, rng, chance):
        chances.append(chance)
        return certify(scenario, flown, sampler, rng, chance)

    monkeypatch.setattr(certificate, "certify", recording)
    certifier = Certifier(BAY.replace(risk=0.5), np.random.default_rng(3))
    assert all(certifier.cut_and_certify(FLOWN) for _ in range(3))
    assert len(chances) >= 3
    assert chances == [alpha_for_attempt(attempt + 1) for attempt in range(len(chances))]


def test_the_margin_is_students():
    estimates = np.random.default_rng(4).normal(0.05, 0.002, 32)
    test = stats.ttest_1samp(estimates, 0, alternative="less")
    expected = test.confidence_interval(0.999).high
    assert estimates.mean() + margin(estimates, 1e-9, 0.001) == pytest.approx(expected)


def test_points_that_all_agree_still_leave_a_margin():
    exact = stats.binomtest(0, 32 * 4096, alternative="less").proportion_ci(0.999).high
    assert exact <= margin(np.zeros(32), 1 / 4096, 0.001) < 1.01 * exact


def test_check_gives_a_tight_bound(truth):
    verdict = mcm.check(BAY.replace(risk=truth + 0.001), FLOWN, seed=1)
    assert truth < verdict.risk_bound < truth + 0.001
    assert verdict.risk == pytest.approx(truth, abs=2e-4)
    assert (verdict.meets_risk, verdict.confidence, verdict.violations) == (True, 0.999, ())
    assert (verdict.path_time, verdict.closest_approach) == (FLOWN[0].t[-1], None)


def test_check_judges_by_the_bound_not_the_estimate():
    flown = [FLOWN[0].until(30)]
    verdict = mcm.check(BAY, flown)
    between = (verdict.risk + verdict.risk_bound) / 2
    again = mcm.check(BAY.replace(risk=between), flown)
    assert again.risk == verdict.risk < between and not again.meets_risk


def test_a_track_that_sees_nothing_has_a_bound_of_one():
    verdict = mcm.check(BAY, [Route.at_speed([(9000, 0), (9100, 0)], 2.5)])
    assert verdict.risk <= verdict.risk_bound == 1


def test_an_empty_track_is_refused():
    with pytest.raises(InputError, match="one route at least"):
        mcm.check(BAY, [])
