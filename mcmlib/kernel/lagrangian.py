"""The augmented Lagrangian of the risk constraint, log(risk / limit) ≤ 0.

The warm start of the paper's solver and the planner both minimise the time plus `penalty_term`,
update the multiplier, and minimise again. The constraint's `violation` is log(risk / limit), which
is negative within the limit. The `multiplier` is a time for each unit of violation, and the
`penalty_weight` a time for each unit of its square.
"""

from mcmlib.kernel.compiled import shared


def initial_multiplier(limit: float, revisit_cost: float = 0.1) -> float:
    """A first estimate of the multiplier at this limit on the risk, as a share of the path time.

    On fresh seabed the time is proportional to 1 − risk, so a unit of log risk costs the share
    risk / (1 − risk) of it. `revisit_cost` adds the cost of going back for scattered gaps.
    """
    return revisit_cost + limit / (1 - limit)


@shared
def updated_multiplier(multiplier: float, penalty_weight: float, violation: float) -> float:
    """The multiplier's first-order update. It is also the slope of `penalty_term`."""
    return max(multiplier + penalty_weight * violation, 0.0)


@shared
def penalty_term(multiplier: float, penalty_weight: float, violation: float) -> float:
    """What the constraint adds to the time: quadratic near the limit, constant far within it."""
    updated = updated_multiplier(multiplier, penalty_weight, violation)
    return (updated**2 - multiplier**2) / (2 * penalty_weight)
