"""Tracks that meet a risk: the algorithms of the paper, and the certified planner."""
