"""Results as lines of text."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mcmlib.model.scenario import Scenario
    from mcmsurvey.planner.search import Plan
    from mcmsurvey.verdict.check import Verdict


def scores(result: "Plan | Verdict", scenario: "Scenario") -> str:
    lines = [
        f"Path time: {duration(result.path_time)}",
        f"Risk: {percent(result.risk)}, bound {percent(result.risk_bound)} at "
        f"{result.confidence:.1%} confidence (requested: {percent(scenario.risk)})",
    ]
    if result.closest_approach is not None:
        lines.append(f"Closest approach between vehicles: {result.closest_approach:.0f} m")
    return "\n".join(lines)


def as_flown(figures: dict) -> str:
    """From the `flown` of summary.json or of check --json."""
    line = (
        f"As flown: {duration(figures['path_time_s'])}, risk {percent(figures['risk'])}, "
        f"bound {percent(figures['risk_bound'])}"
    )
    if figures["closest_approach_m"] is not None:
        line += f", closest approach {figures['closest_approach_m']:.0f} m"
    return "\n".join([line, *(f"Unfinished: {sentence}" for sentence in figures["unfinished"])])


def percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def duration(seconds: float) -> str:
    hours, minutes = divmod(round(seconds / 60), 60)
    rounded = f" ({hours} h {minutes:02} min)" if hours else f" ({minutes} min)" if minutes else ""
    return f"{seconds:,.0f} s{rounded}"
