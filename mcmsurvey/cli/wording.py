"""The lines of text that `mcm plan` and `mcm check` both print."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mcmlib import Scenario
    from mcmsurvey.planner.search import Plan
    from mcmsurvey.verdict.check import Verdict

# docs/missions.md has the simulations behind this warning.
_STEERING = (
    "  That bound is for a vehicle that steers as the follower does. Yours may run tens of\n"
    "  metres off that track and leave a higher risk, so check its log afterwards."
)


def scores(result: "Plan | Verdict", scenario: "Scenario") -> str:
    """The path time, the risk with its bound, and a fleet's closest approach."""
    lines = [
        f"Path time: {duration(result.path_time)}",
        f"Risk: {percent(result.risk)}, bound {percent(result.risk_bound)} at "
        f"{result.confidence:.1%} confidence (requested: {percent(scenario.risk)})",
    ]
    if result.closest_approach is not None:
        lines.append(f"Closest approach between vehicles: {result.closest_approach:.0f} m")
    return "\n".join(lines)


def as_flown(figures: dict) -> str:
    """The follower's figures, from the `flown` of summary.json or of check --json."""
    line = (
        f"As flown: {duration(figures['path_time_s'])}, risk {percent(figures['risk'])}, "
        f"bound {percent(figures['risk_bound'])}"
    )
    if figures["closest_approach_m"] is not None:
        line += f", closest approach {figures['closest_approach_m']:.0f} m"
    unfinished = [f"Unfinished: {sentence}" for sentence in figures["unfinished"]]
    return "\n".join([line, _STEERING, *unfinished])


def percent(share: float) -> str:
    """A fraction to four figures: "4.237%"."""
    return f"{100 * share:.4g}%"


def duration(seconds: float) -> str:
    """In seconds, and roughly in hours and minutes: "5,400 s (1 h 30 min)"."""
    hours, minutes = divmod(round(seconds / 60), 60)
    if hours:
        return f"{seconds:,.0f} s ({hours} h {minutes:02} min)"
    return f"{seconds:,.0f} s ({minutes} min)" if minutes else f"{seconds:,.0f} s"
