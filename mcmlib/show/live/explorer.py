"""An explorer: its controls, and the function that draws a scene from their values."""

import html
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from IPython.display import HTML, Image, display

from mcmlib.errors import InputError, one_of
from mcmlib.interrupts import interruptible
from mcmlib.model.route import as_positions
from mcmlib.show.live.controls import Control, Handles, Menu, Places
from mcmlib.show.live.panel import Panel
from mcmlib.show.live.scene import Scene

_STILL = "This is a still picture: run the notebook to use the explorer."


@dataclass(frozen=True, eq=False)
class Explorer:
    """As a cell's value it shows itself. Its functions take one keyword for each control.

    `quick` stands in for `draw` while a control moves; `draw` waits for the release, unless it
    `keeps_up` as well as it can. `check` raises an `InputError` for handles that must be held back.
    `busy` is said during longer work, and `hint` at other times.
    """

    draw: Callable[..., Scene]
    controls: Mapping[str, Control]
    busy: str = "Solving…"
    quick: Callable[..., Scene] | None = None
    keeps_up: bool = False
    check: Callable[..., None] | None = None
    hint: str = ""

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The value of each control, as the reader has left it."""
        return self._starts()

    @interruptible()
    def scene(self, **settings: Any) -> Scene:
        """The scene at these settings, with every other control at its start."""
        for name, value in settings.items():
            control = self.controls[one_of("control", name, self.controls)]
            if isinstance(control, Handles):
                settings[name] = _places(name, value)
            elif isinstance(control, Menu) and not callable(value):  # a point set may be a function
                one_of(name, value, control.values)
        return self.draw(**self._starts() | settings)

    @cached_property
    def panel(self) -> Panel:
        """The live widgets, which every cell that shows this explorer shares."""
        return Panel(self)

    def _starts(self) -> dict[str, Any]:
        return {name: control.start for name, control in self.controls.items()}

    @interruptible()
    def _ipython_display_(self) -> None:
        if os.environ.get("MCM_BATCH"):
            scene = self.scene()
            words = HTML(f"<p>{html.escape(scene.numbers)} <em>{_STILL}</em></p>")
            display(words, Image(scene.picture.encoded(), alt=f"An explorer. {scene.numbers}"))
        else:
            display(self.panel)
            self.panel.begin()


def _places(name: str, given: Any) -> Places:
    if isinstance(given, list | tuple) and not given:
        return ()
    xy = as_positions(name, given)
    if xy.ndim > 2:
        raise InputError(f"{name} must be a list of (x, y) in metres; got {given!r:.80}.")
    return tuple((x, y) for x, y in xy.reshape(-1, 2).tolist())
