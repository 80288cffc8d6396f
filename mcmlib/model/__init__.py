"""Frozen values and the equations of the paper."""
