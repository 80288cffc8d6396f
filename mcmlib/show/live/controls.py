"""What a reader can change. Each control gives one keyword to its explorer's `draw`."""

from collections.abc import Sequence
from dataclasses import dataclass

Places = tuple[tuple[float, float], ...]  # (x, y) in metres


@dataclass(frozen=True)
class Slider:
    """A choice among ordered numbers.

    Args:
        label: The words beside it.
        values: What it offers.
        start: The value that it opens with.
        play: Give it a play button. Its `values` must then be a `range`.
        replay: Play from the first value whenever another control changes.
        on_release: Redraw only when it is let go, because each scene is slow to draw.
    """

    label: str
    values: Sequence[float]
    start: float
    play: bool = False
    replay: bool = False
    on_release: bool = False


@dataclass(frozen=True)
class Menu:
    """A choice among names. It offers `values`, and opens with `start`."""

    label: str
    values: Sequence[str]
    start: str


@dataclass(frozen=True)
class Button:
    """A keyword that is true once the button is pressed, until another control changes.

    Args:
        label: The words on it.
        lasting: Stay true whatever else changes.
        cancellable: It starts a background job, so a Cancel button stands beside it.
        start: Whether it opens pressed.
    """

    label: str
    lasting: bool = False
    cancellable: bool = False
    start: bool = False


@dataclass(frozen=True)
class Handles:
    """Places on the first plot that can be dragged.

    Args:
        label: What one of them is called, for tooltips and screen readers.
        start: Where they open.
        names: A letter to write on each.
        count: The fewest and the most, if the reader may add and remove them. They are then the
            corners of a polygon, unless they have an `origin`.
        origin: The fixed start of the line that runs through them.
        whole: Add a handle at their centre that moves them all.
    """

    label: str
    start: Places
    names: Sequence[str] = ()
    count: tuple[int, int] | None = None
    origin: tuple[float, float] | None = None
    whole: bool = False


Control = Slider | Menu | Button | Handles

# These mean the same in every explorer that has them.
SEED = Slider("Seed", range(100), 1)
RISK = Slider("Requested risk (%)", (1, 2, 3, 5, 7.5, 10, 15, 20, 30, 50), 5)
