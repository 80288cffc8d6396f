import re

import ipywidgets as widgets
import pytest

import mcmlib as mcm
from mcmlib.errors import InputError
from mcmlib.show import explorers, panel
from mcmlib.show.panel import Explorer, Panel, Scene, Slider
from mcmlib.show.style import picture


def numbers_in(text):
    return [float(number.replace(",", "")) for number in re.findall(r"\d[\d,]*(?:\.\d+)?", text)]


def opened(explorer):
    live = Panel(explorer)
    live.redraw()
    return live


@pytest.mark.parametrize(("distance", "width"), [("euclidean", 790), ("manhattan", 571)])
def test_the_sonar_explorer_gives_the_reference_width_and_the_beams_edges(distance, width):
    said = explorers.sonar().scene(distance=distance).numbers
    # The edges are 20 m / tan(6° ± 2.5°).
    assert numbers_in(said) == [width, round(width * 2.5 * 3600 / 1e6, 1), 134, 327]


def test_the_naive_explorer_shows_the_solve_that_was_asked_for():
    found = mcm.solve_naive(mcm.paper_scenario(risk=0.1), "sobol", 3, n=256)
    said = explorers.naive().scene(risk=10, n=256, points="sobol", seed=3).numbers
    promised, true, time = numbers_in(said)
    assert (promised, true) == pytest.approx((10, 100 * found.true_risk), abs=0.02)
    assert time == round(found.path_time)


def test_the_step_slider_ends_at_the_solve_that_passes(relaxed):
    live = opened(explorers.relaxation())
    assert "The check fails" in live.numbers.value
    live.inputs["solve"].value = 100
    last = relaxed.solves
    assert numbers_in(live.numbers.value)[:3] == [last, last, 20 * (last - 1)]
    assert "The check passes" in live.numbers.value
    live.inputs["growth"].value = 150
    assert live.inputs["solve"].value == live.inputs["solve"].max < last


def test_the_quadrilateral_explorer_measures_its_triangles():
    corners = {"A": (0, 0), "B": (2000, 0), "C": (2000, 2000), "D": (0, 1000)}
    settings = {f"{c}{axis}": xy[i] for c, xy in corners.items() for i, axis in enumerate("xy")}
    assert numbers_in(explorers.quadrilateral().scene(**settings).numbers)[:2] == [2, 1]


def test_playback_runs_from_nothing_seen_to_the_tracks_risk(relaxed):
    explorer = explorers.playback(relaxed.scenario, relaxed.track)
    assert numbers_in(explorer.scene(time=0).numbers) == [0, 100]
    time, risk = numbers_in(explorer.scene(time=100).numbers)
    assert time == round(relaxed.path_time)
    assert risk == pytest.approx(100 * relaxed.true_risk, abs=0.06)
    assert isinstance(Panel(explorer).children[0].children[0].children[1], widgets.Play)


@pytest.mark.parametrize(
    ("explorer", "control", "value", "words"),
    [
        (explorers.sonar, "elevation_deg", 10, "sees nothing of the seabed"),
        (explorers.quadrilateral, "Cy", 900, "not convex"),
    ],
)
def test_an_impossible_setting_gives_a_sentence_and_can_be_undone(explorer, control, value, words):
    live = opened(explorer())
    start, said = live.inputs[control].value, live.numbers.value
    live.inputs[control].value = value
    assert words in live.numbers.value and "mcm-refused" in live._dom_classes
    live.inputs[control].value = start
    assert live.numbers.value == said and live._dom_classes == ("mcm-explorer",)


def test_a_panel_is_busy_while_it_draws_and_shows_its_words_as_text():
    busy = []

    def draw(x):
        busy.append("mcm-busy" in live._dom_classes)
        if x:
            raise InputError("<b>no</b>")
        return Scene(picture(1, 1), "<i>a & b</i>")

    live = Panel(Explorer(draw, {"x": Slider("x", range(2), 0)}))
    live.redraw()
    assert live.numbers.value == "&lt;i&gt;a &amp; b&lt;/i&gt;"
    live.inputs["x"].value = 1
    assert live.numbers.value == "&lt;b&gt;no&lt;/b&gt;"
    assert busy == [True, True] and "mcm-busy" not in live._dom_classes


def test_in_a_batch_run_an_explorer_leaves_a_still_picture(monkeypatch, pixels):
    shown = []
    monkeypatch.setenv("MCM_BATCH", "1")
    monkeypatch.setattr(panel, "display", lambda *things: shown.extend(things))
    explorers.sonar()._ipython_display_()
    words, still = shown
    assert "Sweep width 790 m" in words.data and pixels(still.data).std() > 10
