"""Each notebook as a student meets it: in JupyterLab, with the answers typed in.

One execution serves both the answers and the sliders. Without a browser the answers still run.
"""

import json
import os
import re
import secrets
import shutil
import sys
import time
from contextlib import suppress

import nbformat
import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

from mcmlib.paths import DATA, Workspace
from mcmlib.pipeline import notebooks_in_order, run_notebook
from mcmlib.study.paper import paper_study

BROWSERS = [os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
BROWSER = next(filter(None, map(shutil.which, BROWSERS)), None)
IN_BROWSER = bool(BROWSER or os.environ.get("CI"))
OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PATIENCE_S = 600  # only so that a hang ends; nothing here is timed

# For each explorer in the notebook: the slider to move, and the key that moves it.
MOVES = {
    "01_sensor_model": [("Height h (m)", "ArrowRight"), ("Time (% of the mission)", "ArrowRight")],
    "02_naive": [("Seed", "ArrowRight")],
    "03_relaxation": [("Solve", "ArrowRight")],
    "04_point_sets": [("Points N", "ArrowRight")],
    "05_quadrilaterals": [("Corner B, x (m)", "ArrowRight")],
    "06_certified_planning": [("Time (% of the mission)", "ArrowLeft")],
    "07_fleets_and_seabeds": [("Time (% of the mission)", "ArrowLeft")],
}
each_notebook = pytest.mark.parametrize("name", [path.stem for path in notebooks_in_order()])


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A folder with the notebooks, in which each blank cell holds the answer folded above it."""
    folder = tmp_path_factory.mktemp("my project")
    (folder / "notebooks").mkdir()
    for path in notebooks_in_order():
        notebook = nbformat.read(path, 4)
        for cell, following in zip(notebook.cells, notebook.cells[1:], strict=False):
            if "exercise" in cell.metadata.get("tags", []):
                following.source = re.search(r"```python\n(.*)```", cell.source, re.S)[1]
        nbformat.write(notebook, folder / "notebooks" / path.name)
    for study in ("relaxation", "physical"):
        if not (DATA / "runs" / f"{study}.csv").exists():
            paper_study(Workspace(folder), 3, name=study)
    return folder


@pytest.fixture(scope="module")
def lab(project, tmp_path_factory):
    """The address and token of a JupyterLab on loopback that knows none of the user's settings."""
    home, token = tmp_path_factory.mktemp("jupyter"), secrets.token_hex()
    folders = {f"JUPYTER_{kind}_DIR": str(home / kind) for kind in ("CONFIG", "DATA", "RUNTIME")}
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        "--expose-app-in-browser",
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    server = psutil.Popen(
        [sys.executable, "-m", "jupyterlab", *options],
        cwd=project / "notebooks",
        env=os.environ | folders | {"JUPYTER_TOKEN": token, "JUPYTER_PREFER_ENV_PATH": "1"},
    )
    try:
        yield address_of(server, home / "RUNTIME"), token
    finally:
        with suppress(psutil.NoSuchProcess):
            for process in [*server.children(recursive=True), server]:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
        server.wait()


def address_of(server, runtime):
    give_up = time.monotonic() + PATIENCE_S
    while server.poll() is None and time.monotonic() < give_up:
        with suppress(OSError, ValueError):
            return json.loads((runtime / f"jpserver-{server.pid}.json").read_text())["url"]
        time.sleep(0.1)
    pytest.fail("JupyterLab did not start.")


@pytest.fixture(scope="module")
def browser():
    assert BROWSER, "CI must have Chromium on PATH."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=OFFLINE)


@pytest.fixture
def page(browser, lab, name):
    """The notebook, open in a tab, after Run All Cells."""
    page = browser.new_page(viewport={"width": 1400, "height": 1000})
    page.set_default_timeout(1000 * PATIENCE_S)
    expect.set_options(timeout=1000 * PATIENCE_S / 5)
    address, token = lab
    page.goto(f"{address}lab/workspaces/{name}/tree/{name}.ipynb?token={token}")
    panel = "window.jupyterapp?.shell.currentWidget"
    page.wait_for_function(f"{panel}?.sessionContext?.session?.kernel?.status === 'idle'")
    page.evaluate(
        "() => { jupyterapp.commands.execute('notebook:run-all-cells')"
        ".finally(() => { window.finished = true }) }"
    )
    page.wait_for_function("window.finished", polling=200)
    yield page
    page.evaluate(f"{panel}.sessionContext.shutdown()")
    page.close()


def cells_of(page):
    return page.evaluate("jupyterapp.shell.currentWidget.model.toJSON().cells")


def explorers_of(page):
    """Each explorer, scrolled to: JupyterLab draws only the cells near its window."""
    for index, cell in enumerate(cells_of(page)):
        if cell["source"].startswith("explorers."):
            page.evaluate(f"jupyterapp.shell.currentWidget.content.scrollToItem({index}, 'start')")
            yield page.locator(f".jp-Cell[data-windowed-list-index='{index}'] .mcm-explorer")


def press(explorer, slider, key):
    label = explorer.page.get_by_text(slider, exact=True)
    explorer.locator(".widget-slider", has=label).get_by_role("slider").press(key)


def expect_redraw(explorer, act):
    numbers, picture = explorer.locator(".mcm-numbers"), explorer.locator("img")
    expect(numbers).to_contain_text(re.compile(r"\d"))
    said, drawn = numbers.inner_text(), pixels_of(picture)
    shown = picture.get_attribute("src")
    act()
    expect(numbers).not_to_have_text(said)
    expect(picture).not_to_have_attribute("src", shown)
    expect(picture).to_have_count(1)
    expect(explorer).not_to_have_class(re.compile("mcm-refused"))
    assert pixels_of(picture) != drawn


def pixels_of(picture):
    return picture.evaluate("""async image => {
        await image.decode();
        const canvas = document.createElement('canvas');
        [canvas.width, canvas.height] = [image.naturalWidth, image.naturalHeight];
        canvas.getContext('2d').drawImage(image, 0, 0);
        return canvas.toDataURL();
    }""")


def assert_ran_cleanly(cells):
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    outputs = [output for cell in code for output in cell["outputs"]]
    assert not [o for o in outputs if o["output_type"] == "error" or o.get("name") == "stderr"]
    assert all(cell["execution_count"] for cell in code)
    if any("lesson.study(" in cell["source"] for cell in code):
        assert "not computed now" in str(outputs) and "RUNS = 20" in str(outputs)


@pytest.mark.skipif(not IN_BROWSER, reason="No Chromium on PATH; install it, or set CHROMIUM.")
@each_notebook
def test_the_answers_hold_and_a_slider_changes_picture_and_numbers(page, project, name):
    assert_ran_cleanly(cells_of(page))
    for explorer, move in zip(explorers_of(page), MOVES[name], strict=True):
        expect_redraw(explorer, lambda explorer=explorer, move=move: press(explorer, *move))
        if name == "01_sensor_model" and move[0].startswith("Time"):
            expect_redraw(explorer, explorer.locator(".widget-play button").first.click)
    assert not (project / "figures").exists()


@pytest.mark.skipif(IN_BROWSER, reason="The answers run in the browser.")
@each_notebook
def test_the_answers_hold_without_a_browser(project, name, tmp_path):
    run_notebook(project / "notebooks" / f"{name}.ipynb", tmp_path / "executed.ipynb", {})
    assert_ran_cleanly(nbformat.read(tmp_path / "executed.ipynb", 4).cells)
