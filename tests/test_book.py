"""The book, as a reader without a network meets it."""

import os
import re
import runpy
from pathlib import Path

import nbformat
import pytest
import yaml
from playwright.sync_api import expect, sync_playwright

import mcmlib as mcm
from tests.lab import BROWSER, NO_BROWSER, OFFLINE

PROJECT = Path(__file__).parents[1]
NOTEBOOKS = sorted(PROJECT.glob("notebooks/[0-9A-Z]*_*.ipynb"))
build = runpy.run_path(str(PROJECT / "docs" / "book" / "build.py"))["build"]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    site = tmp_path_factory.mktemp("my book")
    assert build(PROJECT, site)
    return site


@pytest.fixture(scope="module")
def browser():
    if not BROWSER:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(NO_BROWSER)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=OFFLINE)


@pytest.fixture
def visit(browser, site):
    """Opens a page from the disk. Whatever a page asks of a network, or misses, fails the test."""
    page, missed = browser.new_page(offline=True), []
    page.on("requestfailed", lambda request: missed.append(request.url))
    page.on("pageerror", lambda error: missed.append(error.message))

    def visit(name):
        page.goto((site / name).as_uri())
        return page

    yield visit
    page.close()
    assert not missed


def drawn(pictures):
    return pictures.evaluate_all("all => all.filter(one => one.naturalWidth > 100).length")


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_lessons_pictures_and_maths_are_drawn(visit, path):
    cells = nbformat.read(path, 4).cells
    page = visit(f"notebooks/{path.stem}.html")
    outputs = [output.get("data", {}) for cell in cells for output in cell.get("outputs", [])]
    pictures = sum("image/png" in data or "image/gif" in data for data in outputs)
    assert drawn(page.locator("article img")) == pictures > 0

    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    formulas = len(re.findall(r"\$\$.+?\$\$|\$.+?\$", prose, re.S))
    expect(page.locator(".math mjx-container > svg")).to_have_count(formulas, timeout=60_000)
    # MathJax marks bad syntax as an error, and an unknown command in red.
    assert not page.locator("[data-mml-node=merror], mjx-container [fill=red]").count()
    assert not re.search(r"\$|\\\(|# Your answer", page.locator("article").inner_text())


def test_the_gallery_shows_every_figure(visit):
    figures = len(re.findall(r"!\[", (PROJECT / "figures" / "README.md").read_text()))
    assert drawn(visit("figures/README.html").locator("article img")) == figures >= 12


def test_the_search_finds_a_lesson_and_a_function(browser, site):
    page = browser.new_page(offline=True)
    for words, found in (("lateral range curve", "sonar see"), ("solve_relaxed", "mcmlib.solve_r")):
        page.goto((site / "index.html").as_uri())
        page.get_by_placeholder("Search").fill(words)
        page.keyboard.press("Enter")
        expect(page.locator("#search-results")).to_contain_text(found, timeout=60_000)
    page.close()


def test_the_contents_hold_every_page_and_the_reference_every_public_name(site):
    contents = (site / "index.html").read_text()
    for path in [*NOTEBOOKS, *PROJECT.glob("docs/*.md")]:
        assert f'href="{path.parent.name}/{path.stem}.html"' in contents
    reference = (site / "reference.html").read_text()
    assert not [name for name in mcm.__all__ if f'id="mcmlib.{name}"' not in reference]


def test_no_page_links_to_a_missing_file_or_names_this_machine(site):
    for page in site.rglob("*.html"):
        text = page.read_text()
        assert str(PROJECT) not in text
        for link in re.findall(r' (?:href|src)="(?!https?:)([^"#?]+)', text):
            assert (page.parent / link).is_file(), f"{page.name} links to {link}"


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
    citation = yaml.safe_load((PROJECT / "CITATION.cff").read_text())
    assert citation["authors"] == [{"name": "The mcmlib contributors"}]
    paper = citation["preferred-citation"]
    assert paper["title"] in " ".join((PROJECT / "README.md").read_text().split())
    assert paper["url"] == "https://arxiv.org/abs/2502.18997"
