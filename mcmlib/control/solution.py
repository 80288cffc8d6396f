"""What the paper's algorithms return."""

from dataclasses import dataclass
from functools import cached_property

from mcmlib.model.equations import Array
from mcmlib.model.mines import Points
from mcmlib.model.quadrilateral import Quadrilateral
from mcmlib.model.scenario import Scenario
from mcmlib.model.track import Track
from mcmlib.risk.estimate import true_risk


@dataclass(frozen=True, eq=False)
class Solved:
    """One solve, not yet checked."""

    domain: Quadrilateral
    points: Points
    variables: Array  # those of `model.steering`
    track: Track
    promised_risk: float  # on the solver's own points
    compute_time: float
    evaluations: int  # calls of risk and gradient
    attempts: int  # 1 if the first guess worked


@dataclass(frozen=True, eq=False)
class Step(Solved):
    """One solve and its check."""

    risk: float  # on the 2^14 points of the check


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
        """The paper's cost: the processor seconds spent in all solves, without the checks."""
        return sum(step.compute_time for step in self.steps)

    @property
    def evaluations(self) -> int:
        """A cost that no hardware changes: the calls of risk and gradient, retries included."""
        return sum(step.evaluations for step in self.steps)

    def __repr__(self) -> str:
        return f"<Solution: {self.path_time:,.0f} s, risk {self.risk:.2%}, solves {self.solves}>"
