"""The paper's optimal control problem, and its two algorithms."""
