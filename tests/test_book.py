"""The book, as a reader meets it who has no network, no server and no Python."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pytest
import yaml
from playwright.sync_api import expect

import mcmlib as mcm
import mcmsurvey
from mcmlib.model.route import Route
from mcmlib.show import explorers
from tests.lab import PATIENCE_S, Shown, centre_of, chromium, numbers_in, skip_without_a_browser

PROJECT = Path(__file__).parents[1]
NOTEBOOKS = sorted(PROJECT.glob("notebooks/[0-9A-Z]*_*.ipynb"))
DESKTOP, PHONE = {"width": 1366, "height": 900}, {"width": 360, "height": 740}
LIVE = {
    "01_sensor_model": {"sonar", "beat_the_solver", "playback"},
    "02_naive": {"overfit", "naive"},
    "03_relaxation": {"relaxation"},
    "04_point_sets": {"point_sets", "generating_vector"},
    "05_quadrilaterals": {"quadrilateral"},
}
# A locale that is not installed leaves Python with plain ASCII, once it may not choose UTF-8.
NO_LOCALE = {"LC_ALL": "xx_XX.UTF-8", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}

slow = pytest.mark.slow


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """What the script of `make book` builds, with no locale, in a copy whose path has an accent."""
    copy = tmp_path_factory.mktemp("book") / "mon dépôt"
    # The compiled kernels come along; test_wheel.py compiles them under such a path and locale.
    generated = shutil.ignore_patterns(".*", "*.pyc*", "*.tmp.*", "*.egg-info", "build", "dist")
    shutil.copytree(PROJECT, copy, ignore=generated)
    command = [sys.executable, copy / "docs" / "book" / "build.py"]
    subprocess.run(command, env=os.environ | NO_LOCALE, check=True, timeout=4 * PATIENCE_S)
    return copy / "build" / "book"


@pytest.fixture(scope="module")
def browser():
    skip_without_a_browser()
    with chromium() as launched:
        yield launched


@pytest.fixture
def visit(browser, site):
    """Opens a page from the disk. Whatever a page asks of a network, or misses, fails the test."""
    page, missed = browser.new_page(offline=True, has_touch=True), []
    page.set_default_timeout(1000 * PATIENCE_S)
    page.on("requestfailed", lambda request: missed.append(request.url))
    page.on("pageerror", lambda error: missed.append(error.message))

    def visit(name, window=PHONE):
        page.set_viewport_size(window)
        page.goto((site / name).as_uri())
        return page

    yield visit
    page.close()
    assert not missed


def drawn(pictures):
    return pictures.evaluate_all("all => all.filter(one => one.naturalWidth > 100).length")


def assert_described_and_whole(page):
    """Each picture is described in words, and no code or table needs scrolling sideways."""
    alts = page.locator("article img").evaluate_all("all => all.map(one => one.alt)")
    assert all(alts) and not [alt for alt in alts if re.search(r"\.(png|gif|svg)$", alt)]
    cut_off = page.locator("article :is(pre, table, .mcm-map)").evaluate_all(
        """all => all.filter(one => one.checkVisibility())
            .filter(one => one.scrollWidth > one.parentElement.clientWidth + 1)
            .map(one => one.innerText.slice(0, 80))"""
    )
    assert not cut_off
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def explorer_on(page, name):
    root = page.locator(f"#explorer-{name}")
    root.evaluate("root => root.scrollIntoView({block: 'start', behavior: 'instant'})")
    page.evaluate("scrollBy({top: -80, behavior: 'instant'})")  # from under a phone's header
    shown = Shown(root)
    expect(shown.plots).to_have_count(2)
    return shown


@slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_lessons_pictures_and_maths_are_drawn_and_fit_a_phone(visit, path):
    cells = [c for c in nbformat.read(path, 4).cells if "answer" not in c.metadata.get("tags", [])]
    live = LIVE.get(path.stem, set())
    page = visit(f"notebooks/{path.stem}.html")
    still = [cell for cell in cells if not any(f"explorers.{n}(" in cell.source for n in live)]
    outputs = [output for cell in still for output in cell.get("outputs", [])]
    kinds = ("image/png", "image/gif")
    pictures = [o.metadata.get(k, {}) for o in outputs for k in kinds if k in o.get("data", {})]
    assert drawn(page.locator("article img")) == len(pictures) > 0
    for picture, image in zip(pictures, page.locator("article img").all(), strict=True):
        assert image.get_attribute("alt") == picture["alt"]

    scripts = page.evaluate("[...document.scripts].map(script => script.src).join(' ')")
    assert set(re.findall(r"/scenes/(\w+)\.js", scripts)) == live
    # Only the playback has all its controls in the book.
    assert page.locator(".mcm-book-note", has_text="Jupyter").count() == len(live - {"playback"})
    for name in live:
        shown = explorer_on(page, name)
        assert "map" in shown.picture.get_attribute("aria-label")
        assert shown.plots.first.bounding_box()["width"] > 0.8 * PHONE["width"]

    prose = [cell.source for cell in cells if cell.cell_type == "markdown"]
    prose += [output.get("data", {}).get("text/markdown", "") for output in outputs]
    formulas = len(re.findall(r"\$\$.+?\$\$|\$.+?\$", "\n".join(prose), re.S))
    expect(page.locator(".math mjx-container > svg")).to_have_count(formulas)
    # MathJax marks bad syntax as an error, and an unknown command in red.
    assert not page.locator("[data-mml-node=merror], mjx-container [fill=red]").count()
    unwanted = r"\$|\\\(|# [Yy]our answer|No answer yet|SCHEDULER = "
    assert not re.search(unwanted, page.locator("article").inner_text())
    assert_described_and_whole(page)


@slow
def test_the_other_pages_fit_a_phone(visit):
    manual = [f"docs/{path.stem}" for path in PROJECT.glob("docs/*.md")]
    for name in ("index", "README", "CHANGELOG", "reference", *manual):
        assert_described_and_whole(visit(f"{name}.html"))


@slow
def test_the_gallery_shows_every_figure_and_fits_a_phone(visit):
    figures = len(re.findall(r"!\[", (PROJECT / "figures" / "README.md").read_text("utf-8")))
    page = visit("figures/README.html")
    assert drawn(page.locator("article img")) == figures >= 12
    assert_described_and_whole(page)


def lesson_ones_playback():
    solution = mcm.solve_relaxed(mcm.paper_scenario(risk=0.1), "lattice", 1)
    return explorers.playback(solution.scenario, solution.track)


STRIP = ((200, 300), (1100, 100), (2900, 2600), (2000, 2900))
# For each explorer: the keys to press on a slider or the entry of a menu, and what that sets.
MOVES = {
    "sonar": (
        {"Height h (m)": ["End"], "Beam elevation (°)": ["ArrowLeft"]},
        {"height": 30, "elevation_deg": -8},
    ),
    "playback": ({"Time (% of the mission)": ["ArrowRight"]}, {"time": 32}),
    "overfit": (
        {"Frame": ["Home", "ArrowRight"], "Point set": "lattice"},
        {"frame": 2, "points": "lattice"},
    ),
    "naive": (
        {"Points N": ["Home"], "Point set": "sobol", "Seed": ["End"]},
        {"n": 64, "points": "sobol", "seed": 3},
    ),
    # The second run has fewer solves than the first, so the slider must end sooner.
    "relaxation": (
        {"Solve": ["End"], "Growth Ξ (m)": ["End"]},
        {"solve": 100, "growth": 80},
    ),
    "point_sets": ({"Second set": "sobol2", "Seed": ["End"]}, {"right": "sobol2", "seed": 2}),
    "generating_vector": ({"z in the vector (1, z)": ["Home"]}, {"z": 1}),
    "quadrilateral": (
        {"Shape": "Long strip", "Point set": "mc"},
        {"corners": STRIP, "points": "mc"},
    ),
}


@slow
@pytest.mark.parametrize("lesson", LIVE)
def test_the_controls_show_the_scene_that_the_library_draws_for_their_setting(visit, lesson):
    page = visit(f"notebooks/{lesson}.html", DESKTOP)
    for name in sorted(LIVE[lesson] - {"beat_the_solver"}):
        explorer = lesson_ones_playback() if name == "playback" else getattr(explorers, name)()
        shown, (moves, settings) = explorer_on(page, name), MOVES[name]
        expect(shown.numbers).to_have_text(explorer.scene().numbers)
        first = shown.picture.inner_html()
        for label, move in moves.items():
            if isinstance(move, str):
                shown.root.get_by_role("combobox", name=label).select_option(move)
            else:
                for key in move:
                    shown.root.get_by_role("slider", name=label).press(key)
        expect(shown.numbers).to_have_text(explorer.scene(**settings).numbers)
        assert shown.picture.inner_html() != first


@slow
def test_the_play_button_plays_to_the_end(visit):
    shown = explorer_on(visit("notebooks/02_naive.html", DESKTOP), "overfit")
    ended = shown.numbers.inner_text()
    shown.root.get_by_role("slider", name="Frame").fill("22")
    expect(shown.numbers).not_to_have_text(ended)
    shown.button("Play").click()
    expect(shown.numbers).to_have_text(ended)
    expect(shown.button("Play")).to_be_visible()


def expect_score(shown, count):
    """The words give the time and the true risk of the track through the handles."""
    expect(shown.handles).to_have_count(count)
    titles = shown.handles.evaluate_all("all => all.map(one => one.title)")
    places = [[float(number) for number in re.findall(r"\d+", title)[1:]] for title in titles]
    route = Route.at_speed([(500, 500), *places], 2.5)
    expect(shown.numbers).to_contain_text(f"takes {route.t[-1]:,.0f} s")
    risk = mcm.true_risk(mcm.paper_scenario(), [route])
    words = shown.numbers.inner_text()
    # Near the request the page's verdict relies on 0.001, to which the rounding adds 0.0005.
    within = 0.0015 if risk < 0.1 else 0.002
    assert numbers_in(words)[1] / 100 == pytest.approx(risk, abs=within)
    if "within the requested risk" in words or "beaten" in words:
        assert risk <= 0.05
    return places


@slow
@pytest.mark.parametrize("window", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_beat_the_solver_follows_mouse_finger_and_keys(visit, window):
    shown = explorer_on(visit("notebooks/01_sensor_model.html", window), "beat_the_solver")
    first = expect_score(shown, 3)
    red, _, blue = shown.colour_at(1000, 2350)
    assert blue > red

    shown.click(700, 2200)
    expect_score(shown, 4)
    red, _, blue = shown.colour_at(1000, 2350)
    assert red > blue

    shown.drag(shown.handles.nth(1), 1900, 1100)
    shown.touch(shown.handles.nth(2), 2350, 1700)
    *_, b, c, (x, y) = expect_score(shown, 4)
    np.testing.assert_allclose([b, c], [(1900, 1100), (2350, 1700)], atol=15)  # about a pixel
    assert centre_of(shown.handles.nth(2)) == pytest.approx(shown.pixel(*c), abs=1)

    shown.handles.last.press("Shift+ArrowDown")
    shown.handles.first.press("Delete")
    assert expect_score(shown, 3) == [b, c, [x, y - 100]]

    lines = shown.plots.first.locator("path").count()
    shown.button("Show the track to beat").click()
    expect(shown.plots.first.locator("path")).not_to_have_count(lines)
    shown.button("Start again").click()
    assert expect_score(shown, 3) == first


TRACKS = {
    "nowhere": [],
    "along an edge": [(2500, 500)],
    "diagonal, there and back": [(2500, 2500), (700, 700)],
    "zigzag": [(2400, 900), (600, 1300), (2400, 1700), (600, 2100), (2300, 2450)],
    "spiral": [(2300, 750), (2250, 2250), (750, 2300), (800, 1250), (1750, 1250), (1700, 1900)],
    "lanes": [
        *[(700, 760), (2450, 760), (2450, 1250), (550, 1250)],
        *[(550, 1750), (2450, 1750), (2450, 2250), (550, 2250)],
    ],
}


@slow
def test_beat_the_solver_gives_the_true_risk_and_a_certified_time_to_beat(visit):
    shown = explorer_on(visit("notebooks/01_sensor_model.html", DESKTOP), "beat_the_solver")
    said = {}
    for name, waypoints in TRACKS.items():
        while shown.handles.count():
            shown.handles.last.press("Delete")
        for place in waypoints:  # a click on a leg would put the waypoint into that leg
            shown.root.locator(".mcm-pad").press("Enter")
            shown.drag(shown.handles.last, *place, steps=1)
        places = expect_score(shown, len(waypoints))
        np.testing.assert_allclose(places, waypoints, atol=15)
        said[name] = shown.numbers.inner_text()
    assert [name for name in said if "Yours is within the requested" in said[name]] == ["lanes"]
    lanes_time, _, to_beat, bound = numbers_in(said["lanes"])
    assert to_beat < lanes_time and bound <= 5


@slow
def test_the_search_finds_a_lesson_and_a_function(browser, site):
    page = browser.new_page(offline=True)
    for words, found in (("lateral range curve", "sonar see"), ("solve_relaxed", "mcmlib.solve_r")):
        page.goto((site / "index.html").as_uri())
        page.get_by_placeholder("Search").fill(words)
        page.keyboard.press("Enter")
        expect(page.locator("#search-results")).to_contain_text(found)
    page.close()


@slow
def test_the_contents_hold_every_page_and_the_reference_every_public_name(site):
    contents = (site / "index.html").read_text("utf-8")
    assert 'href="CHANGELOG.html"' in contents
    for path in [*NOTEBOOKS, *PROJECT.glob("docs/*.md")]:
        assert f'href="{path.parent.name}/{path.stem}.html"' in contents
    reference = (site / "reference.html").read_text("utf-8")
    for name in {*mcm.__all__, *mcmsurvey.__all__}:
        home = "mcmsurvey" if name in mcmsurvey.__all__ else "mcmlib"
        assert f'id="{home}.{name}"' in reference


@slow
def test_the_book_is_under_40_mb(site):
    assert sum(path.stat().st_size for path in site.rglob("*")) < 40e6


@slow
def test_no_page_links_to_a_missing_file_or_names_this_machine(site):
    for page in site.rglob("*.html"):
        text = page.read_text("utf-8")
        assert str(PROJECT) not in text and "mon dépôt" not in text
        for link in re.findall(r' (?:href|src)="(?!https?:)([^"#?]+)', text):
            assert (page.parent / link).is_file(), f"{page.name} links to {link}"


@slow
def test_each_kind_of_broken_link_fails_the_build_and_keeps_the_last_book(tmp_path, capsys):
    pages, site = tmp_path / "docs" / "book", tmp_path / "site"
    pages.mkdir(parents=True)
    site.mkdir()
    (site / "index.html").write_text("the last book")
    (tmp_path / "there.py").touch()
    (pages / "reference.rst").write_text(":orphan:\n\nReference\n=========\n")
    (pages / "index.md").write_text(
        "# Here\n\n[a](no-page.md) [b](index.md#no-heading) [c](#no-anchor) [d](no-module.py)\n"
        "![e](no-picture.png) [fine](there.py) [fine](#here)"
    )
    build = runpy.run_path(str(PROJECT / "docs" / "book" / "build.py"))["build"]
    assert not build(tmp_path, site)
    warnings = capsys.readouterr().err.splitlines()
    assert sorted(re.search(r"no-(\w+)", line)[1] for line in warnings) == [
        "anchor",
        "heading",
        "module",
        "page",
        "picture",
    ]
    assert all(line.startswith("index.md") for line in warnings)
    assert (site / "index.html").read_text() == "the last book"


def test_the_citation_names_the_paper_for_the_method_and_no_person_for_the_software():
    citation = yaml.safe_load((PROJECT / "CITATION.cff").read_text("utf-8"))
    assert citation["authors"] == [{"name": "The mcmlib contributors"}]
    paper = citation["preferred-citation"]
    assert paper["title"] in " ".join((PROJECT / "README.md").read_text("utf-8").split())
    assert paper["url"] == "https://arxiv.org/abs/2502.18997"
