"""Algorithms 1 and 2 of the paper."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from mcmlib.control.problem import problem_of
from mcmlib.errors import SolveError, instance, number, whole_number
from mcmlib.model.mines import Points
from mcmlib.model.quadrilateral import Quadrilateral
from mcmlib.model.scenario import Scenario
from mcmlib.model.track import Track
from mcmlib.risk.estimate import stream, true_risk
from mcmlib.risk.points import draw

Growth = float | tuple[float, float]


@dataclass(frozen=True, eq=False)
class Step:
    """One solve and its check."""

    domain: Quadrilateral
    points: Points
    track: Track
    promised_risk: float  # on the solver's own points
    risk: float  # on the 2^14 points of the check
    compute_time: float
    attempts: int


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """Every solve of a run; the last one is the answer."""

    scenario: Scenario
    seed: int
    steps: tuple[Step, ...]

    @property
    def track(self) -> Track:
        return self.steps[-1].track

    @property
    def risk(self) -> float:
        """The paper's check, whose standard error is near 0.0017 at a risk of 0.05."""
        return self.steps[-1].risk

    @property
    def promised_risk(self) -> float:
        """What the solver believes, from the points that it fitted the track to."""
        return self.steps[-1].promised_risk

    @cached_property
    def true_risk(self) -> float:
        """An independent estimate for the delivered track, good to 0.0003."""
        return true_risk(self.scenario, self.track, self.seed)

    @property
    def path_time(self) -> float:
        return self.track.duration

    @property
    def solves(self) -> int:
        return len(self.steps)

    @property
    def compute_time(self) -> float:
        """The paper's cost: the seconds spent in all solves, without the checks."""
        return sum(step.compute_time for step in self.steps)

    def __repr__(self) -> str:
        return f"<Solution: {self.path_time:,.0f} s, risk {self.risk:.2%}, solves {self.solves}>"


def solve_naive(
    scenario: Scenario, points: str = "lattice", seed: int = 0, *, n: int = 128, shifts: int = 1
) -> Solution:
    """Algorithm 1: solve once on `shifts` × `n` points, then check the risk."""
    return Solution(scenario, seed, (next(_steps(scenario, points, seed, n, shifts, 0.0)),))


def solve_relaxed(
    scenario: Scenario,
    points: str = "lattice",
    seed: int = 0,
    *,
    n: int = 128,
    shifts: int = 1,
    growth: Growth = 20.0,
    max_solves: int = 100,
) -> Solution:
    """Algorithm 2: move each edge out by `growth` (Ξ, in metres) until the check passes.

    Its first step is `solve_naive` with the same seed.
    """
    pair = isinstance(growth, tuple | list | np.ndarray) and np.array(growth, object).shape == (2,)
    for move in growth if pair else [growth]:  # type: ignore[union-attr]
        number("growth (Ξ in metres, one value or a pair for x and y)", move, above=0)
    max_solves = whole_number("max_solves", max_solves, 1)
    steps: list[Step] = []
    try:
        for step in islice(_steps(scenario, points, seed, n, shifts, growth), max_solves):
            steps.append(step)
            if step.risk <= scenario.risk:
                return Solution(scenario, seed, tuple(steps))
    except SolveError as error:
        error.steps = tuple(steps)
        raise
    raise SolveError(
        f"The risk was still {steps[-1].risk:.2%} after {max_solves} solves. "
        "Raise growth, n or max_solves.",
        "solve_limit",
        tuple(steps),
    )


def _steps(
    scenario: Scenario, point_set: str, seed: int, n: int, shifts: int, growth: Growth
) -> Iterator[Step]:
    """Solve, check on the first domain, grow the domain, and so on without end."""
    problem = problem_of(instance("The first argument", scenario, Scenario))
    domain = problem.domain
    unit_points = draw(point_set, domain, n, stream(seed, "solver"), shifts)
    fresh = stream(seed, "check")
    while True:
        points = unit_points.on(domain)
        found = problem.solve(domain, points)
        risk = problem.check(found.variables, fresh)
        track = problem.track(found.variables)
        yield Step(
            domain, points, track, found.promised_risk, risk, found.compute_time, found.number
        )
        domain = domain.grown(growth)
