"""The residual risk: the chance that a mine is still undetected when the survey ends.

It is an integral over the seabed. `points` has the Monte Carlo and quasi-Monte Carlo point sets
that sample it, `plain` states its sample average approximation as the paper does, and `estimate`
evaluates it for any track, at the times that `quadrature` chooses.
"""
