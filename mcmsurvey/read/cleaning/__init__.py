"""Cleaning logs and outlines: times, headings, outliers, gaps, duplicates and invalid polygons.

A fault is repaired or left out, with a note to the user, or else raises `InputError`.
"""
