"""Scoring any track, planned elsewhere or logged at sea."""

from dataclasses import dataclass

from mcmlib.errors import InputError, instance
from mcmlib.kernel.seabed import SeabedSampler
from mcmlib.model.route import Flown, duration_of
from mcmlib.model.scenario import Scenario
from mcmlib.risk.estimate import stream
from mcmlib.survey.verdict import safety
from mcmlib.survey.verdict.certificate import CONFIDENCE, certify, chance_at, replicate_size

# A plan wastes little margin, so confirming it takes a sharper bound than its own.
_DENSER = 4


@dataclass(frozen=True)
class Verdict:
    risk: float
    risk_bound: float
    confidence: float
    meets_risk: bool  # whether the bound is within the scenario's risk
    path_time: float
    closest_approach: float | None
    violations: tuple[str, ...]


def check(scenario: Scenario, flown: Flown, *, seed: int = 0) -> Verdict:
    """The risk that a track or a list of routes leaves, its upper bound, and any rules broken."""
    instance("The first argument", scenario, Scenario)
    if isinstance(flown, list | tuple) and not flown:
        raise InputError("The track is empty. Give one route at least.")
    sampler = SeabedSampler(scenario, _DENSER * replicate_size(scenario))
    # Half the allowed chance, as in a plan's first attempt: Student's bound is only nearly exact.
    risk, bound = certify(scenario, flown, sampler, stream(seed, "verdict"), chance_at(1))
    return Verdict(
        risk=risk,
        risk_bound=bound,
        confidence=CONFIDENCE,
        meets_risk=bound <= scenario.risk,
        path_time=duration_of(flown),
        closest_approach=safety.closest_approach(scenario, flown),
        violations=safety.violations(scenario, flown),
    )
