"""The model: the paper's equations, and immutable values for the sonar, vehicle, area and track.

Lengths are metres, times are seconds and risks are fractions. An angle is in radians, anticlockwise
from x, unless its name ends in `_deg`.
"""
