"""What a reader can change. Each control gives one keyword to its explorer's `draw`."""

from collections.abc import Sequence
from dataclasses import dataclass

Places = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Slider:
    """Offers `values`, from `start`, and redraws while it moves, unless `on_release`.

    With `play` it has a play button. With `replay` too, it plays from its first value whenever
    another control changes.
    """

    label: str
    values: Sequence[float]
    start: float
    play: bool = False
    replay: bool = False
    on_release: bool = False


@dataclass(frozen=True)
class Menu:
    """Offers `values`, from `start`."""

    label: str
    values: Sequence[str]
    start: str


@dataclass(frozen=True)
class Button:
    """True once pressed, until a slider, menu or handle changes; if `lasting`, for good.

    One that `plans` has a Cancel button beside it.
    """

    label: str
    lasting: bool = False
    plans: bool = False
    start: bool = False


@dataclass(frozen=True)
class Handles:
    """Places on the first plot, in metres, that can be dragged; `names` are written on them.

    With a `count` of (fewest, most) they can be added and removed. They are then the corners of a
    ring or, given an `origin`, of a line from there. `whole` adds a handle that moves them all.
    """

    label: str
    start: Places
    names: Sequence[str] = ()
    count: tuple[int, int] | None = None
    origin: tuple[float, float] | None = None
    whole: bool = False


Control = Slider | Menu | Button | Handles
