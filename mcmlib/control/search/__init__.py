"""The parts of the certified planner. docs/planner.md shows how they fit together."""
