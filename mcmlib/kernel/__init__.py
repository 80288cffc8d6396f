"""The residual risk and its gradient, compiled with numba. A reader of the paper may skip it.

On a flat, open seabed it computes what `risk.plain` states, only faster. It also takes what that
does not: fleets, sand ripples, occlusion by land, and errors of the sonar and of the position.

The other layers call these:

- `evaluator`: the risk of any poses on any points, and each point's chance of being missed.
- `shooting`: the risk as a function of the decision variables, with its adjoint gradient.
- `bfgs` and `lagrangian`: the warm start of the default solver.
- `seabed`: randomised lattice points on a seabed of any shape.
- `poses`: the array that holds a track for the sums.

The rest serves them: `sums` is the hot loop, `uncertain` is the same under errors, and `dense` is
the same for many points in open water.

Two rules hold here. Arithmetic is strict, with no fast-math, so that a seed always gives the same
bits. And a function that Python calls returns only numbers, arrays and plain tuples, since numba
builds anything else by calling back into Python, where a Ctrl-C would crash it.
"""
