"""The certified planner. docs/planner.md describes the method.

`search` leads: a tuned `lawnmower` is the baseline, `guesses` seed a multi-start search, `descent`
improves each candidate on the `objective`, `tracking` turns the best into rudder commands, and the
`certifier` cuts and certifies it. `waypoints` then makes a mission of the plan.
"""
