"""The certified planner: the shortest track found whose risk is within the request."""

import dataclasses
import math
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

from threadpoolctl import threadpool_limits

from mcmlib.errors import InputError, instance, number
from mcmlib.interrupts import interruptible
from mcmlib.kernel.lagrangian import initial_multiplier
from mcmlib.kernel.threads import in_threads
from mcmlib.model.equations import Array
from mcmlib.model.mines import Points
from mcmlib.model.route import Route
from mcmlib.model.scenario import Scenario
from mcmlib.model.track import Track
from mcmlib.risk.estimate import stream
from mcmsurvey.planner import descent, lawnmower, rough
from mcmsurvey.planner.certifier import Certified, Certifier
from mcmsurvey.planner.descent import COARSE, FINE, FINEST, MEDIUM, Candidate, Level
from mcmsurvey.planner.flying import Curves, routes_along, steer, until
from mcmsurvey.planner.guesses import Guesser, Lanes
from mcmsurvey.planner.objective import Limits
from mcmsurvey.planner.water import Water
from mcmsurvey.verdict import earlier, safety
from mcmsurvey.verdict.certificate import CONFIDENCE
from mcmsurvey.verdict.earlier import Logs
from mcmsurvey.verdict.sensitivity import Sensitivity, risk_p90, sensitivity

MAX_JOB = 5000  # sweep widths of track
MIN_RISK = 1e-4

# How many candidates enter each level, for a job of up to `_SMALL_JOB` sweep widths.
_FUNNEL = ((COARSE, 64), (MEDIUM, 12), (FINE, 4))
_SMALL_JOB = 12
_FINALISTS = 2
_RESERVES = 4


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """A track whose true risk is at most `risk_bound`, with this `confidence`.

    After logs, the risks are those of the logs and the track together.
    """

    scenario: Scenario  # with the starts that the planner chose
    track: Track
    risk: float
    risk_bound: float
    confidence: float
    lawnmower: Track | None  # None where no lawnmower meets the risk within the limits
    closest_approach: float | None  # None for one vehicle
    seed: int
    risk_before: float | None = None  # of the logs alone
    resumed: Scenario | None = None  # the scenario, with its logs

    @property
    def task(self) -> Scenario:
        """The scenario in which the track has this risk: it counts the logs, if there are any."""
        return self.resumed or self.scenario

    @property
    def after(self) -> list[Route]:
        """The routes of the logs."""
        return [route for mission in self.task.earlier for route in mission.routes]

    @cached_property
    def sensitivity(self) -> tuple[Sensitivity, ...]:
        """The risk under a few stated errors in tilt, height, figure of merit and drift."""
        return sensitivity(self.task, self.track, self.seed)

    @cached_property
    def risk_p90(self) -> float | None:
        """The risk that nine missions in ten stay under; None without an `Uncertainty`."""
        return risk_p90(self.task, self.track, self.seed)

    @property
    def path_time(self) -> float:
        """The time until the last vehicle finishes."""
        return self.track.duration

    @property
    def lawnmower_time(self) -> float | None:
        return None if self.lawnmower is None else self.lawnmower.duration

    def __repr__(self) -> str:
        return f"<Plan: {self.path_time:,.0f} s, risk {self.risk:.3%}, bound {self.risk_bound:.3%}>"


@interruptible()
def plan(
    scenario: Scenario,
    *,
    seed: int = 0,
    time_budget: float | None = None,
    effort: float = 1.0,
    progress: bool | Callable[[str], None] = True,
    after: Logs | None = None,
    keep_start: bool = False,
) -> Plan:
    """The shortest certified plan found, never longer than the tuned lawnmower.

    Args:
        scenario: What to survey. Under an `Uncertainty` the risk is the mean over its errors.
        seed: The same seed and effort give the same plan.
        time_budget: Seconds after which the search stops, or at its first certified plan if that
            comes later.
        effort: Scales the number of candidates and iterations.
        progress: True for lines on standard error, False, or a function that takes each line.
        after: What has been flown already: a track, what `read_track` returns, or a list of those
            with the oldest first. The plan brings their joint risk under the request. Each vehicle
            starts where its latest track ends, on its course, unless it has a `start` other than
            the one that the logs set out from.
        keep_start: With `after`, begin at the vehicles' `start` even if the logs set out from it.
    """
    instance("The first argument", scenario, Scenario)
    if scenario.risk < MIN_RISK:
        raise InputError(
            f"The planner certifies risks down to {100 * MIN_RISK:g} %; got "
            f"{100 * scenario.risk:g} %. Ask for a higher risk."
        )
    budget = math.inf if time_budget is None else number("time_budget", time_budget, above=0)
    if (job := rough.job_size(scenario)) > MAX_JOB:
        raise InputError(
            f"This area needs a track of about {job:,.0f} sweep widths, and the planner takes "
            f"{MAX_JOB:,}. Split the area, or check that its units are metres."
        )
    effort = number("effort", effort, above=0, at_most=100)
    task, risk_before = scenario, None
    if after is not None:
        missions = earlier.missions_in(scenario, after)
        risk_before = earlier.risk_left(scenario, missions, stream(seed, "logs"))
        task = earlier.resumed(scenario, missions, keep_start)
    search = _Search(task, seed, budget, effort, progress, risk_before or 1.0)
    try:
        with threadpool_limits(1):  # the vectors are short; threads go to the candidates
            best, baseline = search.run()
    finally:
        search.abandon()

    track, mown = best.flown, baseline and baseline.flown
    assert isinstance(track, Track) and (mown is None or isinstance(mown, Track))
    fleet = [dataclasses.replace(voyage.vehicle, start=voyage.start) for voyage in track.voyages]
    return Plan(
        scenario=scenario.replace(vehicles=fleet),
        track=track,
        risk=best.certificate.risk,
        risk_bound=best.certificate.bound,
        confidence=CONFIDENCE,
        lawnmower=mown,
        closest_approach=safety.closest_approach(scenario, track),
        seed=seed,
        risk_before=risk_before,
        resumed=None if after is None else task.replace(vehicles=fleet),
    )


class _Search:
    """Many rough candidates, fewer and finer at each level, then the examiner."""

    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        budget: float,
        effort: float,
        progress: bool | Callable[[str], None],
        unfound: float,
    ) -> None:
        self._began = time.monotonic()
        self._deadline = self._began + budget
        self._scenario, self._progress, self._effort = scenario, progress, effort
        self._breadth = effort * min(_SMALL_JOB / rough.job_size(scenario) / unfound**0.5, 1)
        self._rng = stream(seed, "search")
        self._water = Water(scenario)
        self._limits = Limits(self._water)
        self._examiner = Certifier(scenario, stream(seed, "certificate"))
        self._guesser = Guesser(self._water, self._unfound_mines())
        self._abandoned = False

    def run(self) -> tuple[Certified, Certified | None]:
        """The best plan, and the lawnmower."""
        self._say("Tuning the lawnmower")
        tries = round(80 * max(min(self._breadth, 1), 0.25))
        (points,) = self._draws(MEDIUM, 1)
        lawnmowers = lawnmower.tuned(self._guesser, points, tries, self._after(0.2))
        examining = time.monotonic()
        baseline = lawnmower.certified(lawnmowers, self._limits, self._examiner)
        if baseline is None:
            self._say("No lawnmower meets the risk within the limits")
            self._deadline = math.inf
        else:
            self._say(f"Lawnmower: {baseline.path_time:,.0f} s")
            self._deadline -= 1.5 * (time.monotonic() - examining)  # to certify what is found

        best = baseline
        if not self._after(1)():
            best = self._finish(self._funnel(lawnmowers), baseline)
        if best is None:
            raise self._examiner.refusal("track")
        self._say(f"Certified: {best.path_time:,.0f} s, risk at most {best.certificate.bound:.3%}")
        return best, baseline

    def abandon(self) -> None:
        """Let any thread that is still descending return at once."""
        self._abandoned = True

    def _funnel(self, lawnmowers: list[tuple[Lanes, Curves]]) -> list[Candidate]:
        """All candidates, those that went furthest first."""
        wanted = [max(round(count * self._breadth**0.8), 2) for _, count in _FUNNEL]
        guesses = [curves for _, curves in lawnmowers[: max(wanted[0] // 8, 1)]]
        hurry = self._after(0.1)
        while len(guesses) < wanted[0] and not hurry():
            guesses.append(self._guesser.varied(lawnmowers[0][0], self._rng))
        (points,) = self._draws(COARSE, 1)
        candidates = [self._shortened(curves, points) for curves in guesses]
        for step, ((level, _), count) in enumerate(zip(_FUNNEL, wanted, strict=True), 1):
            entered = len(candidates[:count])
            self._say(f"Level {step} of {len(_FUNNEL) + 1}: improving {entered} candidates")
            candidates[:count] = self._improved(candidates[:count], level, self._after(0.4))
        return candidates

    def _shortened(self, curves: Curves, points: Points) -> Candidate:
        seconds, _ = rough.time_to_reach(self._scenario, curves, points, self._scenario.risk)
        price = initial_multiplier(self._scenario.risk)
        return Candidate(until(self._scenario, curves, seconds), seconds, price)

    def _improved(
        self, candidates: list[Candidate], level: Level, stop: Callable[[], bool]
    ) -> list[Candidate]:
        level, risk = self._scaled(level), self._scenario.risk
        draws = self._draws(level, level.rounds) + self._draws(
            level._replace(density=4 * level.density), 1
        )

        def improve(candidate: Candidate) -> Candidate | None:
            return (
                None
                if stop()
                else descent.improved(self._limits, candidate, level, draws, risk, stop)
            )

        done = in_threads(improve, candidates)
        waiting = [old for old, new in zip(candidates, done, strict=True) if new is None]
        return descent.ranked([new for new in done if new], risk) + waiting

    def _finish(self, candidates: list[Candidate], best: Certified | None) -> Certified | None:
        """Polish and examine the finalists, then the reserves for as long as none has passed."""
        count = _FINALISTS if self._effort >= 0.5 else 1
        baseline, stop = best, self._after(1)
        (points,) = self._draws(FINEST, 1)
        self._say(f"Level {len(_FUNNEL) + 1} of {len(_FUNNEL) + 1}: polishing and certifying")
        for first in range(0, count + _RESERVES, count):
            group = candidates[first : first + count]
            for attempt in range(3):
                if best is not None:
                    group = [c for c in group if c.time < 1.05 * best.path_time]
                group = in_threads(partial(self._polished, points, attempt, stop), group)
                for candidate in sorted(group, key=lambda candidate: candidate.time):
                    track = steer(self._scenario, self._launched(candidate.curves))
                    best = (
                        self._examiner.examine(track, best.path_time if best else math.inf) or best
                    )
                if best is not baseline or stop():
                    return best
        return best

    def _polished(
        self, points: Points, attempt: int, stop: Callable[[], bool], candidate: Candidate
    ) -> Candidate:
        """Rounds whose target is corrected by the examiner's far denser, finer estimate."""
        level = self._scaled(FINEST)._replace(stiffness=FINEST.stiffness * 4**attempt)
        for _ in range(level.rounds):
            routes, in_hand = routes_along(self._scenario, candidate.curves), 0.007 + 0.03 * attempt
            target = self._examiner.corrected_target(routes, candidate.fitted_risk, in_hand)
            candidate = descent.improved(self._limits, candidate, level, [points] * 2, target, stop)
        return candidate

    def _launched(self, curves: Curves) -> Curves:
        """A start that the planner chose, moved the last little way into the area."""
        if len(curves) > 1 or self._scenario.vehicle.start:
            return curves
        return [curves[0] + self._water.into_launch_area(curves[0][0])]

    def _scaled(self, level: Level) -> Level:
        return level._replace(
            iterations=max(round(level.iterations * min(self._effort, 1) ** 0.4), 10)
        )

    def _unfound_mines(self) -> Array:
        """A sample of the mines that are still to be found."""
        (points,) = self._draws(MEDIUM if self._scenario.earlier else COARSE, 1)
        return points.xy[points.weights >= points.weights.max() / 2]

    def _draws(self, level: Level, count: int) -> list[Points]:
        sampler = rough.sampler(self._scenario, level.density)
        return [sampler.draw(self._rng) for _ in range(count)]

    def _after(self, share: float) -> Callable[[], bool]:
        """Whether this share of the time that is now left has gone."""
        now = time.monotonic()
        moment = now + share * (self._deadline - now)
        return lambda: self._abandoned or time.monotonic() >= moment

    def _say(self, message: str) -> None:
        if callable(self._progress):
            self._progress(message)
        elif self._progress:
            print(
                f"[{time.monotonic() - self._began:5.1f} s] {message}", file=sys.stderr, flush=True
            )
