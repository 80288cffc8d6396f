"""A price on risk: the augmented Lagrangian of log(risk / target) ≤ 0.

Both the warm-up of the paper's solver and the planner descend on the time plus `risk_cost`.
`excess` is log(risk / target), and prices are in units of time for a unit of it.
"""

from mcmlib.kernel.compiled import shared


def usual_price(risk: float, remains: float = 0.1) -> float:
    """As a share of the time: fresh seabed costs risk / (1 − risk), scattered remains more."""
    return remains + risk / (1 - risk)


@shared
def price_at(price: float, steepness: float, excess: float) -> float:
    """The slope of `risk_cost`, and the best guess at the true price."""
    return max(price + steepness * excess, 0.0)


@shared
def risk_cost(price: float, steepness: float, excess: float) -> float:
    return (price_at(price, steepness, excess) ** 2 - price**2) / (2 * steepness)
