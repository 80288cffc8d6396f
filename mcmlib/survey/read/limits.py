"""How much a file may hold. Every limit is far above a day's survey."""

from mcmlib.errors import InputError

MAX_BYTES = 64 * 2**20  # of a file, and of what an archive unpacks to
MAX_NESTING = 64
MAX_VERTICES = 500_000
MAX_POLYGONS = 20_000
MAX_FIXES = 1_000_000
MAX_AREA = 1_000e6  # m²
MAX_EXTENT = 200e3  # m across an area, and from it to a start or to what another file holds
MAX_TRACK = 20_000e3  # m
MAX_DURATION = 90 * 86_400  # s under way

# What a small autopilot holds.
MISSION_ITEMS = 650


def at_most(limit: float, amount: float, what: str, mend: str) -> None:
    """Refuse an amount of `what` that is over its limit."""
    if not amount <= limit:
        raise InputError(f"It has {amount:,.0f} {what}, and the limit is {limit:,.0f}. {mend}")


def limit_bytes(size: int, what: str = "bytes") -> None:
    at_most(MAX_BYTES, size, what, "Export only what the survey needs.")


def limit_nesting(depth: int) -> None:
    at_most(MAX_NESTING, depth, "levels of nesting", "Export it again as a flat list.")
