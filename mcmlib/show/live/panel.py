"""An explorer's live widgets, and the rule that the latest move wins.

A move only notes the new settings, and shows the quick scene if there is one. The browser sends
no further move until that is answered. A thread draws the full scene for whatever the settings
are when it comes to it, so nothing queues.
"""

import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import anywidget
import ipywidgets as widgets
import numpy as np
import traitlets

from mcmlib.errors import InputError, McmError
from mcmlib.show.live import svg
from mcmlib.show.live.controls import Button, Handles, Menu, Places, Slider
from mcmlib.show.live.planning import Planner
from mcmlib.show.live.scene import Scene

if TYPE_CHECKING:
    from mcmlib.show.live.explorer import Explorer

_PLAY_MS = 120
_REST_S = 0.3  # a slider does not tell of its release, so this long a rest counts as one
_LISTEN_S = 0.2
_HALVINGS = 12  # of a move that is held back: to within a metre


class Map(anywidget.AnyWidget):
    """The picture, its handles and its words; `map.js` is the browser's side."""

    _esm = Path(__file__).with_name("map.js").read_text("utf-8")
    _css = Path(__file__).with_name("map.css").read_text("utf-8")

    frame = traitlets.Dict().tag(sync=True)  # what `svg.frame` gives, `numbers` and `refused`
    handles = traitlets.Dict().tag(sync=True)  # `places`, `held`, and the move that it `answers`
    groups = traitlets.Dict().tag(sync=True)  # the fields of each `Handles`
    status = traitlets.Unicode().tag(sync=True)
    hint = traitlets.Unicode().tag(sync=True)
    rows = traitlets.Int().tag(sync=True)  # of controls, for which the picture leaves room


class Panel(widgets.VBox):
    """The controls above the map. `inputs` has the widget of each slider, menu and button."""

    def __init__(self, explorer: "Explorer") -> None:
        self._explorer, self._settings, self._planner = explorer, explorer.settings, Planner()
        self._turn = threading.Condition()  # guards the settings, the map and the planner
        self._moves, self._due, self._opened, self._adjusting = 0, math.inf, False, False
        self._handles = {n: c for n, c in explorer.controls.items() if isinstance(c, Handles)}
        self._buttons = {n: c for n, c in explorer.controls.items() if isinstance(c, Button)}
        self.inputs: dict[str, Any] = {}
        self._plays: dict[str, widgets.Play] = {}
        self.cancel = _button("Cancel", self._cancel)
        self.cancel.disabled = True
        cells = self._cells()
        self.map = Map(
            groups={name: vars(group) for name, group in self._handles.items()},
            hint=explorer.hint,
            rows=math.ceil((len(cells) + len(self._plays)) / 2),
        )
        self.map.on_msg(lambda _, move, __: self.drag(**move))
        self._place_handles()
        columns = "repeat(auto-fit, minmax(360px, 1fr))"
        grid = widgets.GridBox(cells, layout={"grid_template_columns": columns})
        super().__init__([grid, self.map], layout={"max_width": "940px"})
        self.add_class("mcm-explorer")

    def begin(self) -> None:
        """Draw the first scene before the next cell runs, and then answer the controls."""
        if not self._opened:
            self.map.status = self._explorer.busy
            with self._turn:
                self._show(self._drawn(self._explorer.draw, self._settings))
            self._opened = True
            threading.Thread(target=self._work, daemon=True).start()

    def close(self) -> None:
        """End the thread, and any plan that is under way."""
        with self._turn:
            self._opened = False
            self._planner.cancel()
            self._turn.notify()
        super().close()

    def drag(self, places: dict[str, Any], moving: bool = False, move: float = 0) -> None:
        """Put the handles at these places, or as near as the explorer's check allows."""
        with self._turn, self.map.hold_sync():
            allowed, held = self._held_back({n: _whole_metres(places[n]) for n in places})
            if changes := {n: xy for n, xy in allowed.items() if xy != self._settings[n]}:
                self._lift(lambda button: not button.lasting)
            else:  # such as the release of a handle that was held back
                held = held or self.map.handles["held"]
            waits = moving and self._explorer.quick and not self._explorer.keeps_up
            if changes or not moving:
                self._change(changes, moving, math.inf if waits else 0)
            self._place_handles(move, held)

    def _cells(self) -> list[widgets.Widget]:
        """A cell of the grid for each slider and menu, and one for all the buttons."""
        cells = []
        for name, control in self._explorer.controls.items():
            if isinstance(control, Button):
                self.inputs[name] = _button(control.label, partial(self._change, {name: True}))
            elif not isinstance(control, Handles):
                cells.append(self.inputs.setdefault(name, _input(control)))
                self.inputs[name].observe(partial(self._slide, name), "value")
                if isinstance(control, Slider) and control.play:
                    self._plays[name] = _play(self.inputs[name])
                    cells[-1] = widgets.HBox([self.inputs[name], self._plays[name]])
                    cells[-1].layout.grid_area = "auto / 1 / auto / -1"  # a whole row
        buttons = [self.inputs[name] for name in self._buttons]
        if any(button.plans for button in self._buttons.values()):
            buttons.append(self.cancel)
        if self._handles:
            starts = {name: group.start for name, group in self._handles.items()}
            buttons.append(_button("Start again", partial(self.drag, starts)))
        if buttons:
            cells.append(widgets.HBox(buttons, layout={"flex_flow": "row wrap"}))
        return cells

    def _slide(self, name: str, change: Any) -> None:
        with self._turn:
            self._settings[name] = change.new
            if self._adjusting:
                return
            self._lift(lambda button: not button.lasting)
            controls = self._explorer.controls
            for other, play in self._plays.items():
                if other != name and getattr(controls[other], "replay", False):
                    self._adjust(other, value=play.min)
                    play.playing = True
            moving = bool(self._explorer.quick) and getattr(
                change.owner, "continuous_update", False
            )
            self.map.status = self._planner.progress or self._explorer.busy
            self._change({}, moving, _REST_S if moving and not self._explorer.keeps_up else 0)

    def _change(self, changes: dict[str, Any], moving: bool = False, rest: float = 0) -> None:
        """Note a move, and have it drawn in full after `rest` seconds without another."""
        with self._turn:
            self._settings.update(changes)
            self._moves += 1
            if moving and self._explorer.quick:
                self._show(self._drawn(self._explorer.quick, self._settings))
            self._due = time.monotonic() + rest
            self._turn.notify()

    def _cancel(self) -> None:
        with self._turn:
            self._lift(lambda button: button.plans)  # the next scene then asks for no plan
            self._change({})

    def _lift(self, chosen: Callable[[Button], bool]) -> None:
        self._settings.update({name: False for name, b in self._buttons.items() if chosen(b)})

    def _held_back(self, wanted: dict[str, Places]) -> tuple[dict[str, Places], str]:
        """The allowed places on the way to those `wanted`, and why they go no further."""
        if not (objection := self._objection(wanted)):
            return wanted, ""
        allowed = {name: self._settings[name] for name in wanted}
        if all(len(wanted[name]) == len(allowed[name]) for name in wanted):
            for _ in range(_HALVINGS):
                halfway = {n: _whole_metres(np.add(allowed[n], wanted[n]) / 2) for n in wanted}
                if nearer := self._objection(halfway):
                    wanted, objection = halfway, nearer
                else:
                    allowed = halfway
        return allowed, f"Held back. {objection}"

    def _objection(self, places: dict[str, Places]) -> str:
        try:
            if self._explorer.check:
                self._explorer.check(**self._settings | places)
        except InputError as error:
            return str(error)
        return ""

    def _place_handles(self, move: float = 0, held: str = "") -> None:
        places = {name: self._settings[name] for name in self._handles}
        self.map.handles = {"places": places, "held": held, "answers": move}

    def _work(self) -> None:
        explorer = self._explorer
        # Shapely's prepared shapes take one thread at a time, and a quick scene may share them.
        alone = self._turn if explorer.quick and not explorer.keeps_up else nullcontext()
        while (taken := self._next_move()) is not None:
            move, settings = taken
            with alone:
                drawn = self._drawn(explorer.draw, settings)
            with self._turn:
                if move == self._moves or not explorer.quick:
                    self._show(drawn, more=move != self._moves)
                elif explorer.keeps_up:  # what was found is news, but the handles have gone on
                    self._show(self._drawn(explorer.quick, self._settings), more=True)

    def _next_move(self) -> tuple[int, dict[str, Any]] | None:
        """Wait until a full scene is due, telling meanwhile how the plan is getting on."""
        with self._turn:
            while self._opened and (wait := self._due - time.monotonic()) > 0:
                self._turn.wait(min(wait, _LISTEN_S if self._planner.progress else 3600))
                if self._planner.progress:
                    self._planner.listen()
                    self.map.status = self._planner.progress or self._explorer.busy
                    self._due = self._due if self._planner.progress else 0
            if not self._opened:
                return None
            self._due, self.map.status = math.inf, self._planner.progress or self._explorer.busy
            return self._moves, dict(self._settings)

    def _drawn(self, draw: Callable[..., Scene], settings: dict[str, Any]) -> "_Drawn":
        try:
            with self._planner.serving():
                scene = draw(**settings)
            return svg.frame(scene) | {"numbers": scene.numbers, "refused": False}, scene
        except McmError as error:
            words = str(error)
        except Exception as error:  # the thread must outlive it, and the reader must hear of it
            logging.getLogger(__name__).exception("An explorer could not draw %s", settings)
            words = f"This could not be drawn. {type(error).__name__}: {error}"
        return self.map.frame | {"numbers": words, "refused": True}, None

    def _show(self, drawn: "_Drawn", more: bool = False) -> None:
        frame, scene = drawn
        with self.map.hold_sync():
            self.map.frame = frame
            self.map.status = self._planner.progress or (self._explorer.busy if more else "")
        self.cancel.disabled = not self._planner.progress
        if scene is None and not more:
            self._lift(lambda _: True)
        for name, length in scene.lengths.items() if scene and not more else ():
            slider = self.inputs[name]
            self._adjust(name, max=slider.min + (length - 1) * slider.step)

    def _adjust(self, name: str, **traits: int) -> None:
        """Change a slider and its play button, with no new scene."""
        self._adjusting = True
        try:
            for widget in filter(None, (self._plays.get(name), self.inputs[name])):
                for trait, value in traits.items():
                    setattr(widget, trait, value)
        finally:
            self._adjusting = False


_Drawn = tuple[dict[str, Any], Scene | None]  # the frame, and its scene unless that was refused


def _whole_metres(places: Any) -> Places:
    return tuple((float(round(x)), float(round(y))) for x, y in places)


def _input(control: Slider | Menu) -> widgets.ValueWidget:
    shared = {
        "value": control.start,
        "description": control.label,
        "style": {"description_width": "185px"},
        "layout": {"width": "auto", "flex": "1 1 auto"},
    }
    values = control.values
    if isinstance(control, Menu):
        return widgets.Dropdown(options=values, **shared)
    shared["continuous_update"] = not control.on_release
    if isinstance(values, range):
        return widgets.IntSlider(min=values[0], max=values[-1], step=values.step, **shared)
    return widgets.SelectionSlider(options=[(f"{value:,g}", value) for value in values], **shared)


def _play(slider: widgets.IntSlider) -> widgets.Play:
    limits = {"min": slider.min, "max": slider.max, "step": slider.step}
    play = widgets.Play(slider.value, interval=_PLAY_MS, show_repeat=False, **limits)
    play.layout.flex = "none"
    widgets.jslink((play, "value"), (slider, "value"))
    return play


def _button(label: str, press: Callable[[], None]) -> widgets.Button:
    button = widgets.Button(description=label, layout={"width": "auto"})
    button.on_click(lambda _: press())
    return button
