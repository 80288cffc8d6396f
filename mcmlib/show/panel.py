"""How an explorer works: controls, one picture and one line of numbers."""

import html
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import ipywidgets as widgets
from IPython.display import HTML, Image, display

from mcmlib.errors import McmError, one_of
from mcmlib.show.style import SCREEN_DPI, Picture, styled

# The busy sign and the fading wait a moment, so that a quick redraw does not blink.
_CSS = """<style>
.mcm-status { visibility: hidden; font-style: italic; }
.mcm-busy .mcm-status { visibility: visible; transition: visibility 0s 0.5s; }
.mcm-busy .mcm-picture { opacity: 0.4; transition: opacity 0.2s 0.5s; }
.mcm-refused .mcm-picture { opacity: 0.2; }
.mcm-refused .mcm-numbers { font-weight: bold; }
.mcm-numbers .widget-html-content { line-height: 1.45; }
</style>"""
_PLAY_MS = 300


@dataclass(frozen=True)
class Slider:
    """Offers `values`, from `start`. With `play` it has a play button."""

    label: str
    values: Sequence[float]
    start: float
    play: bool = False


@dataclass(frozen=True)
class Menu:
    label: str
    values: Sequence[str]
    start: str


@dataclass(frozen=True)
class Scene:
    picture: Picture
    numbers: str
    # Sliders that end early in this scene, and how many of their values they keep.
    lengths: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Explorer:
    """`draw` takes one keyword for each control. As a cell's value it shows itself."""

    draw: Callable[..., Scene]
    controls: Mapping[str, Slider | Menu]
    busy: str = "Solving…"

    @styled
    def scene(self, **settings: Any) -> Scene:
        """The scene at these settings, with every other control at its start."""
        for name in settings:
            one_of("control", name, self.controls)
        return self.draw(**{name: c.start for name, c in self.controls.items()} | settings)

    def _ipython_display_(self) -> None:
        if os.environ.get("MCM_BATCH"):
            scene = self.scene()
            display(HTML(f"<p>{html.escape(scene.numbers)}</p>"), Image(scene.picture.encoded()))
        else:
            panel = Panel(self)
            display(panel)
            panel.redraw()


class Panel(widgets.VBox):
    """An explorer's live widgets. The one image is updated in place."""

    def __init__(self, explorer: Explorer) -> None:
        self._explorer, self._redrawing = explorer, False
        self.inputs = {name: _input(control) for name, control in explorer.controls.items()}
        self.numbers = widgets.HTML(layout={"min_height": "3em", "max_width": "900px"})
        self.image = widgets.Image(layout={"max_width": "100%", "display": "none"})
        status = widgets.HTML(_CSS + html.escape(explorer.busy))
        rows = [
            _with_play(self.inputs[name]) if getattr(control, "play", False) else self.inputs[name]
            for name, control in explorer.controls.items()
        ]
        columns = "repeat(auto-fit, minmax(400px, 1fr))"
        grid = widgets.GridBox(
            rows, layout={"grid_template_columns": columns, "max_width": "900px"}
        )
        super().__init__([grid, status, self.numbers, self.image])
        parts = {"explorer": self, "status": status, "numbers": self.numbers, "picture": self.image}
        for name, part in parts.items():
            part.add_class(f"mcm-{name}")
        for control in self.inputs.values():
            control.observe(lambda _: self.redraw(), "value")

    def redraw(self) -> None:
        if self._redrawing:  # shortening a slider can move it
            return
        self._redrawing = True
        self.add_class("mcm-busy")
        try:
            self._show(self._explorer.scene(**{n: c.value for n, c in self.inputs.items()}))
            self.remove_class("mcm-refused")
        except McmError as error:
            self.numbers.value = html.escape(str(error))
            self.add_class("mcm-refused")
        finally:
            self.remove_class("mcm-busy")
            self._redrawing = False

    def _show(self, scene: Scene) -> None:
        self.image.value = scene.picture.encoded()
        self.image.width = round(scene.picture.get_figwidth() * SCREEN_DPI)
        self.image.layout.display = None
        self.numbers.value = html.escape(scene.numbers)
        for name, length in scene.lengths.items():
            self.inputs[name].max = self._explorer.controls[name].values[length - 1]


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
    if isinstance(values, range):
        limits = {"min": values[0], "max": values[-1], "step": values.step}
        return widgets.IntSlider(continuous_update=False, **limits, **shared)
    options = [(f"{value:,g}", value) for value in values]
    return widgets.SelectionSlider(options=options, continuous_update=False, **shared)


def _with_play(slider: widgets.IntSlider) -> widgets.HBox:
    limits = {"min": slider.min, "max": slider.max, "step": slider.step}
    play = widgets.Play(slider.value, interval=_PLAY_MS, show_repeat=False, **limits)
    widgets.jslink((play, "value"), (slider, "value"))
    return widgets.HBox([slider, play], layout={"grid_column": "1 / -1"})
