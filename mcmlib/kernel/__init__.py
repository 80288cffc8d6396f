"""All compiled code. It computes what `risk.plain` states, only faster; a reader may skip it.

The paper's algorithms come in by these doors:

- `evaluator.evaluator_of(scenario)(poses, points)`: the risk, and each chance of a miss.
- `shooting.NodeRisk(scenario, start, points)(variables)`: the solver's risk and its gradient.
- `bfgs.Descent`: many such calls in a row, to warm the solver up.
- `seabed.SeabedSampler(scenario, count).draw(rng)`: points on a seabed of any shape.

`curves`, `penalties`, `routing` and `follower` are the inner loops of `survey`. The other modules
serve these: `sums` is the hot loop, and `uncertain` the same under errors.

Two rules hold here. Arithmetic is strict, so that a seed always gives the same bits. And what
Python calls returns only numbers, arrays and plain tuples, which Ctrl-C cannot tear.
"""
