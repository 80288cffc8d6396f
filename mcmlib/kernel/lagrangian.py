"""A price on risk: the augmented Lagrangian of log(risk / target) ≤ 0.

Both the warm-up of the paper's solver and the planner descend on the time plus `penalty_term`.
`excess` is log(risk / target), and prices are in units of time for a unit of it.
"""

from mcmlib.kernel.compiled import shared


def initial_multiplier(risk: float, remains: float = 0.1) -> float:
    """As a share of the time: fresh seabed costs risk / (1 − risk), scattered remains more."""
    return remains + risk / (1 - risk)


@shared
def updated_multiplier(price: float, steepness: float, excess: float) -> float:
    """The slope of `penalty_term`, and the best guess at the true price."""
    return max(price + steepness * excess, 0.0)


@shared
def penalty_term(price: float, steepness: float, excess: float) -> float:
    return (updated_multiplier(price, steepness, excess) ** 2 - price**2) / (2 * steepness)
