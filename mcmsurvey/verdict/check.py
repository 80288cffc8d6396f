"""Scoring any track, planned elsewhere or logged at sea."""

from dataclasses import dataclass, field

from mcmlib.errors import InputError, instance
from mcmlib.interrupts import interruptible
from mcmlib.model.route import Flown, Route, as_routes, duration_of
from mcmlib.model.scenario import Scenario
from mcmlib.model.track import Track
from mcmlib.risk.estimate import stream
from mcmsurvey.verdict import safety
from mcmsurvey.verdict.certificate import CONFIDENCE, Certificate, confirm
from mcmsurvey.verdict.follower import Flight, Mission, fly
from mcmsurvey.verdict.sensitivity import Sensitivity, risk_p90, sensitivity


@dataclass(frozen=True)
class AsFlown:
    """A mission's figures when a vehicle follows it, in seconds, fractions and metres."""

    path_time: float
    risk: float
    risk_bound: float
    closest_approach: float | None
    unfinished: tuple[str, ...]  # a sentence for each vehicle that never reaches its end
    routes: list[Route] = field(repr=False, compare=False)

    @classmethod
    def of(cls, scenario: Scenario, flight: Flight, certificate: Certificate) -> "AsFlown":
        closest = safety.closest_approach(scenario, flight.routes)
        seconds = duration_of(flight.routes)
        return cls(seconds, *certificate, closest, flight.unfinished, flight.routes)

    def as_json(self) -> dict:
        return {
            "path_time_s": self.path_time,
            "risk": self.risk,
            "risk_bound": self.risk_bound,
            "closest_approach_m": self.closest_approach,
            "unfinished": list(self.unfinished),
        }


@dataclass(frozen=True)
class Verdict:
    """Of a mission, the figures are those of its straight legs, and `flown` has the vehicle's."""

    risk: float
    risk_bound: float
    confidence: float
    meets_risk: bool  # whether the bound, and the flown one, are within the scenario's risk
    path_time: float
    closest_approach: float | None
    violations: tuple[str, ...]  # by the legs or as flown
    flown: AsFlown | None = None
    sensitivity: tuple[Sensitivity, ...] = ()  # the risk under a few stated errors
    risk_p90: float | None = None  # that nine missions in ten stay under, if anything is uncertain


def sensitivity_as_json(errors: tuple[Sensitivity, ...], p90: float | None) -> dict:
    """As summary.json and check --json hold them."""
    found = {"sensitivity": [error._asdict() for error in errors]}
    return found if p90 is None else found | {"risk_p90": p90}


@interruptible()
def check(scenario: Scenario, flown: Flown, *, seed: int = 0) -> Verdict:
    """The risk that a track leaves in `scenario`, its upper bound, and any rules broken.

    Args:
        scenario: The area, the fleet and the rules.
        flown: A plan's track, or the routes from `read_track`. A mission among them is also
            followed at the vehicle's turn limit, and meets the risk only if it does so both ways.
        seed: Of the points on which the risk is estimated.
    """
    instance("The first argument", scenario, Scenario)
    if isinstance(flown, list | tuple) and not flown:
        raise InputError("The track is empty. Give one route at least.")
    flight = None
    if not isinstance(flown, Track) and any(isinstance(r, Mission) for r in as_routes(flown)):
        flight = fly(scenario, flown)
    risk, bound = confirm(scenario, flown, stream(seed, "verdict"))
    broken, as_flown = safety.violations(scenario, flown), None
    if flight is not None:
        certificate = confirm(scenario, flight.routes, stream(seed, "verdict"))
        as_flown = AsFlown.of(scenario, flight, certificate)
        swings = flight.violations(scenario)
        broken += tuple(f"As flown: {sentence}" for sentence in swings if sentence not in broken)
    return Verdict(
        risk=risk,
        risk_bound=bound,
        confidence=CONFIDENCE,
        meets_risk=max(bound, as_flown.risk_bound if as_flown else 0) <= scenario.risk,
        path_time=duration_of(flown),
        closest_approach=safety.closest_approach(scenario, flown),
        violations=broken,
        flown=as_flown,
        sensitivity=sensitivity(scenario, flown, seed),
        risk_p90=risk_p90(scenario, flown, seed),
    )
