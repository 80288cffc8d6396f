"""The certified planner. docs/planner.md shows how its parts fit together."""
