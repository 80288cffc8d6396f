"""Cleaning what was read. What has one meaning is repaired, with a note; the rest is refused."""
