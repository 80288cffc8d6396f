"""The gate that every result passes: cut where the risk is met, check the limits, certify."""

import math
from typing import NamedTuple

import numpy as np

from mcmlib.errors import RiskNotMetError
from mcmlib.kernel.evaluator import JointSamples, evaluator_of
from mcmlib.kernel.seabed import SeabedSampler
from mcmlib.model.equations import Array
from mcmlib.model.route import Flown, duration_of, stopped_at
from mcmlib.model.scenario import Scenario
from mcmlib.risk.estimate import poses_of, risk_and_misses
from mcmsurvey.planner.reaching import first_reaching
from mcmsurvey.verdict import certificate, safety
from mcmsurvey.verdict.certificate import REPLICATES, Certificate

# Standard errors kept in hand, so that the pilot's and the certificate's noise rarely fail a track.
_IN_HAND = 3.0
_TRIES = 3


class Certified(NamedTuple):
    flown: Flown
    certificate: Certificate

    @property
    def path_time(self) -> float:
        return duration_of(self.flown)


class Certifier:
    """Pilot points choose where a track ends; fresh points certify it.

    All certificates of one examiner share one chance of error, so whichever is kept holds.
    """

    def __init__(self, scenario: Scenario, rng: np.random.Generator) -> None:
        self.scenario, self._rng, self._attempts = scenario, rng, 0
        self._sampler = SeabedSampler(scenario, certificate.replicate_size(scenario))
        draws = [self._sampler.draw(rng) for _ in range(REPLICATES)]
        self._replicate = np.repeat(np.arange(REPLICATES), [len(draw.xy) for draw in draws])
        self.pilot = JointSamples.joined(draws, 1 / REPLICATES)
        self._best_risk = 1.0  # of any track so far that kept the limits
        self._stopped: list[tuple[Flown, str]] = []  # tracks that broke a limit, and which

    def aim(self, flown: Flown) -> tuple[float, float]:
        """The pilot's risk of this track, and the highest at which one like it would certify."""
        risk, miss = risk_and_misses(self.scenario, poses_of(self.scenario, flown), self.pilot)
        return risk, self._target(miss)

    def corrected_target(self, flown: Flown, fitted_risk: float | None, in_hand: float) -> float:
        """The risk to ask of a descent whose own few points give this track `fitted_risk`.

        It is corrected by the pilot's far denser estimate, and keeps about the share `in_hand`.
        """
        true, target = self.aim(flown)
        bias = 1.0 if fitted_risk is None else fitted_risk / max(true, 1e-12)
        return target * min(max(bias, 0.5), 1.2, target**-0.5) * (1 - in_hand * (1 - target))

    def examine(self, flown: Flown, shorter_than: float = math.inf) -> Certified | None:
        """The track, cut as short as its risk allows, if it can be certified and is of use."""
        scenario, poses = self.scenario, poses_of(self.scenario, flown)
        barely = first_reaching(evaluator_of(scenario), poses, self.pilot, scenario.risk)
        for tries in range(_TRIES):
            target = self._target(barely.miss)
            target -= tries * (scenario.risk - target) / 3
            end = barely
            if target < barely.risk <= scenario.risk:
                end = first_reaching(evaluator_of(scenario), poses, self.pilot, target)
            if end.time >= shorter_than:
                return None
            cut = stopped_at(flown, end.time + 1e-3)
            if broken := safety.violations(scenario, cut):
                self._stopped.append((cut, broken[0]))
                return None
            self._best_risk = min(self._best_risk, end.risk)
            if end.risk > (2 * target + scenario.risk) / 3:
                return None
            if found := self.certify(cut):
                return found
        return None

    def certify(self, flown: Flown) -> Certified | None:
        """The track as it is, if its bound on fresh points is within the request."""
        self._attempts += 1
        chance = certificate.chance_at(self._attempts)
        found = certificate.certify(self.scenario, flown, self._sampler, self._rng, chance)
        return Certified(flown, found) if found.bound <= self.scenario.risk else None

    def _target(self, miss: Array) -> float:
        sums = np.bincount(self._replicate, miss * self.pilot.weights, REPLICATES).astype(float)
        estimates = REPLICATES * sums
        chance = certificate.chance_at(self._attempts + 1)
        margin = certificate.margin(estimates, self._sampler.weight, chance)
        margin += _IN_HAND * certificate.standard_error(estimates)
        return max(self.scenario.risk - margin, self.scenario.risk / 4)

    def refusal(self, what: str) -> RiskNotMetError:
        reached = [(self._risk_within_limits(flown), why) for flown, why in self._stopped]
        best, why = min([(self._best_risk, ""), *reached])
        reason = f"The best that kept every limit reached {100 * best:.3g} %."
        reason += f" Had it gone on: {why}" if why else ""
        return RiskNotMetError(
            f"No {what} could be certified at a risk of {100 * self.scenario.risk:g} %. {reason} "
            "Ask for a higher risk, or give the vehicle more room: a lower clearance, no "
            "stay-inside, a tighter turn or another start.",
            best,
        )

    def _risk_within_limits(self, flown: Flown) -> float:
        """The risk of a track that stops just before it breaks a limit."""
        kept, broken = 0.0, duration_of(flown)
        for _ in range(10):
            middle = (kept + broken) / 2
            if safety.violations(self.scenario, stopped_at(flown, middle)):
                broken = middle
            else:
                kept = middle
        return min(self.aim(stopped_at(flown, kept))[0], 1.0) if kept else 1.0
