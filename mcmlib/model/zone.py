"""Parts of the seabed with their own mine density or sand ripples."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import shapely
from shapely import MultiPolygon

from mcmlib.errors import InputError, number
from mcmlib.model.area import as_polygons, polygons_of

# Neighbours that were drawn by hand, or projected, overlap by slivers. An overlap is one if its
# area over its perimeter is at most this many metres.
_SLIVER = 0.05

_LIMITS: dict[str, dict[str, float]] = {
    "weight": {"at_least": 0},
    "best_course_deg": {},
    "width_deg": {"above": 0},
    "floor": {"at_least": 0, "at_most": 1},
}


class Ripples(NamedTuple):
    """The arguments of `equations.ripple_factor`, in radians."""

    best_heading: float
    width: float
    floor: float


@dataclass(frozen=True)
class Zone:
    """A part of the seabed with its own mine density or sand ripples.

    A zone without a weight, or without ripples, leaves that to the zones that it overlaps.

    Args:
        shape: Shapely polygons or a list of (x, y) corners, in metres.
        weight: The mine density, relative to 1 elsewhere.
        best_course_deg: The course on which ripples hide least, clockwise from north.
        width_deg: How fast detection falls off that course; ripples need both.
        floor: The share of the detection rate that ripples leave on any course.

    Raises:
        InputError: If the shape is no polygon, a value is out of range, or ripples are half given.

    Example:
        >>> likely = Zone([(0, 0), (200, 0), (200, 100), (0, 100)], weight=5)
        >>> likely.weight, likely.ripples
        (5.0, None)
    """

    shape: MultiPolygon
    _: KW_ONLY
    weight: float | None = None
    best_course_deg: float | None = None
    width_deg: float | None = None
    floor: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", as_polygons("zone", self.shape))
        for name, limits in _LIMITS.items():
            if (value := getattr(self, name)) is not None or name == "floor":
                object.__setattr__(self, name, number(f"A zone's {name}", value, **limits))
        rippled = (self.best_course_deg, self.width_deg, self.floor) != (None, None, 0)
        if rippled and None in (self.best_course_deg, self.width_deg):
            raise InputError("A zone with ripples needs both best_course_deg and width_deg.")

    @property
    def ripples(self) -> Ripples | None:
        """The ripples as the equations take them, or None if there are none that hide anything."""
        if self.best_course_deg is None or self.width_deg is None or self.floor == 1:
            return None
        best_heading = math.radians((90 - self.best_course_deg) % 180)
        return Ripples(best_heading, math.radians(self.width_deg), self.floor)


class Patch(NamedTuple):
    """All the seabed that has one mine density and one kind of ripples."""

    shape: MultiPolygon
    weight: float
    ripples: Ripples | None


def split_seabed(seabed: MultiPolygon, zones: tuple[Zone, ...]) -> tuple[Patch, ...]:
    """Split the seabed into disjoint patches, and leave out those where no mine can lie.

    Raises:
        InputError: If nothing is left, or overlapping zones disagree.
    """
    if not _has_width(seabed):
        raise InputError(
            f"The area to search is only {seabed.area:.2g} m², millimetres wide. Give corners in "
            "metres; for longitude and latitude, read a file with mcm.read_scenario."
        )
    patches = tuple(
        Patch(shape, weight, ripples)
        for weight, dense in _split(seabed, zones, "weight", 1.0).items()
        for ripples, shape in _split(dense, zones, "ripples", None).items()
        if weight > 0
    )
    if not patches:
        raise InputError(
            "The zones give the whole area weight 0. Give some of it a weight above 0."
        )
    return patches


def _split(seabed: MultiPolygon, zones: tuple[Zone, ...], trait: str, elsewhere: object) -> dict:
    """Return the parts of the seabed, keyed by the value that the zones give `trait`.

    `trait` is "weight" or "ripples". Where no zone sets it, its value is `elsewhere`.
    """
    stated = [(n, zone) for n, zone in enumerate(zones, 1) if getattr(zone, trait) is not None]
    _refuse_disagreement(stated, trait)
    shapes: dict = {}
    for _, zone in stated:
        shapes.setdefault(getattr(zone, trait), []).append(zone.shape)
    shapes.pop(elsewhere, None)
    parts, rest = {}, seabed
    for value, group in shapes.items():
        covered = shapely.union_all(group)
        parts[value] = polygons_of(rest.intersection(covered))
        rest = polygons_of(rest.difference(covered))
    parts[elsewhere] = rest
    # What an overlay leaves along shared edges is no seabed of its own.
    return {value: part for value, part in parts.items() if _has_width(part)}


def _has_width(shape: MultiPolygon) -> bool:
    """Return whether the shape is on average more than about 2 mm wide."""
    return shape.area > 1e-3 * shape.length


def _refuse_disagreement(stated: list[tuple[int, Zone]], trait: str) -> None:
    """Raise an `InputError` if two of these numbered zones overlap, and differ in `trait`."""
    shapes = [zone.shape for _, zone in stated]
    if not shapes:
        return
    for i, j in shapely.STRtree(shapes).query(shapes, predicate="intersects").T:
        (first, one), (second, other) = stated[i], stated[j]
        if i < j and getattr(one, trait) != getattr(other, trait):
            overlap = one.shape.intersection(other.shape)
            if overlap.area > _SLIVER * overlap.length:
                raise InputError(
                    f"Zones {first} and {second} overlap by {overlap.area:,.0f} m² and disagree "
                    f"on their {trait}. Cut one out of the other, or give both the same {trait}."
                )
