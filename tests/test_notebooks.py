"""The notebooks as they are committed, and their refresh. test_lab.py runs them, with answers."""

import ast
import base64
import io
import re
import runpy
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook, new_output
from PIL import Image

from mcmlib.errors import InputError, McmError
from mcmlib.show.exhibits import EXHIBITS

PROJECT = Path(__file__).parents[1]
NOTEBOOKS = sorted(PROJECT.glob("notebooks/[0-9A-Z]*_*.ipynb"))
LESSONS = [path for path in NOTEBOOKS if path.name[0].isdigit()]
TOOL = runpy.run_path(str(PROJECT / "docs" / "book" / "refresh.py"))
faults, refresh, stamp = TOOL["faults"], TOOL["refresh"], TOOL["stamp"]

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
each_lesson = pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)


def cells(path, kind):
    return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == kind]


def sources(path, kind):
    return [cell.source for cell in cells(path, kind)]


def is_explorer(code):
    return re.search(r"^(\w+ = )?explorers\.\w+\(", code, re.M)


@each_notebook
def test_it_is_committed_with_the_output_of_its_present_code(path):
    notebook = nbformat.read(path, 4)
    assert not list(faults(notebook)), f"Run: make notebooks ONLY={path.stem}"
    for cell in cells(path, "code"):
        if is_explorer(cell.source) or "lesson.figure(" in cell.source:
            assert any("image/png" in output.get("data", {}) for output in cell.outputs)


@each_notebook
def test_it_holds_no_metadata_of_an_editor_or_a_run(path):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    assert set(notebook.metadata) <= {"kernelspec", "language_info", "mcmlib"}
    assert all(set(cell.metadata) <= {"tags", "jupyter"} for cell in notebook.cells)


@each_notebook
def test_left_alone_it_shows_the_record_and_saves_nothing(path):
    first = cells(path, "code")[0]
    assert first.metadata.tags == ["parameters"]
    defaults = {}
    exec(first.source, {}, defaults)
    assert defaults == dict.fromkeys(["RUNS", "OUT", "JOBS", "SCHEDULER"])


@each_notebook
def test_it_opens_with_its_question_aims_needs_and_length(path):
    label, opening = path.name.partition("_")[0].lstrip("0"), sources(path, "markdown")[0]
    assert re.match(rf"# {label}\. .*\?\n", opening)
    leads = r"\*\*The question\.\*\* .*\*\*You will be able to\*\*\n\n- .*\*\*You need\*\* "
    assert re.search(leads + r".*\*\*It takes\*\* about \d+ minutes", opening, re.S)
    if path in LESSONS:
        assert ("Beyond the paper" in opening) == (int(label) > 5)


@each_notebook
def test_its_cells_are_short(path):
    shown = [cell.source for cell in cells(path, "code") if "jupyter" not in cell.metadata]
    assert not [code for code in shown if len(code.splitlines()) > 20]


@each_lesson
def test_a_lesson_has_an_explorer(path):
    assert any(map(is_explorer, sources(path, "code")))


@each_lesson
def test_a_lesson_ends_with_exercises_whose_folded_answers_check_themselves(path):
    every = nbformat.read(path, 4).cells
    heading = next(i for i, cell in enumerate(every) if cell.source.endswith("## Exercises"))
    exercises, blanks = every[heading + 1 : -1 : 2], every[heading + 2 : -1 : 2]
    assert len(exercises) in (2, 3, 4)
    for exercise, blank in zip(exercises, blanks, strict=True):
        assert exercise.metadata.tags == ["exercise"] and blank.source == "# Your answer"
        assert re.search(r"<details>.*```python.*\nassert .*</details>$", exercise.source, re.S)


@pytest.mark.parametrize("path", LESSONS[:5], ids=lambda path: path.stem)
def test_a_paper_lesson_builds_its_idea_and_holds_it_to_the_library(path):
    built = "".join(cell.source + "\n" for cell in nbformat.read(path, 4).cells)
    built = built[built.index("# Build it: ") : built.index("## Exercises")]
    assert re.search(r"^def .*library.*^ *assert ", built, re.S | re.M)


def test_the_first_appendix_needs_only_four_packages_until_its_track_is_made():
    code = "\n".join(sources(PROJECT / "notebooks" / "A_from_scratch.ipynb", "code"))
    alone, _, after = code.partition("import mcmlib")
    imported = {
        alias.name.partition(".")[0] if isinstance(node, ast.Import) else node.module
        for node in ast.walk(ast.parse(alone))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    }
    assert imported == {"casadi", "matplotlib", "numpy", "qmcpy", "time"}
    assert "opti" not in after and "mcm.true_risk(" in after
    assert len([line for line in alone.splitlines() if line.strip()]) < 120


def test_each_links_to_the_next_and_no_link_is_dead():
    names = [path.name for path in NOTEBOOKS]
    for path, following in zip(NOTEBOOKS, [*names[1:], None], strict=True):
        prose = sources(path, "markdown")
        assert set(re.findall(r"\]\((?!https:|#)([^)]+)\)", "".join(prose))) <= set(names)
        assert following is None or f"]({following})" in prose[-1]


def test_every_exhibit_is_made_once_by_the_notebook_that_it_names():
    made = [
        (name, path.stem, kind == "table")
        for path in NOTEBOOKS
        for kind, name in re.findall(
            r'lesson\.(figure|table)\(\s*"(\w+)"', "".join(sources(path, "code"))
        )
    ]
    assert sorted(made) == sorted((e.name, e.notebook, e.is_table) for e in EXHIBITS.values())


def test_the_papers_twelve_figures_and_nine_tables_are_all_there():
    numbered = [e.heading.partition(":")[0] for e in EXHIBITS.values() if e.of_the_paper]
    wanted = [f"Figure {n}" for n in range(1, 13)] + [f"Table {n}" for n in range(1, 10)]
    assert sorted(numbered) == sorted(wanted)


def written(folder, code):
    parameters = new_code_cell("RUNS = None", metadata={"tags": ["parameters"]})
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    metadata = {"kernelspec": kernel, "widgets": {"stale": {}}}
    notebook = new_notebook(cells=[parameters, new_code_cell(code)], metadata=metadata)
    nbformat.write(notebook, folder / "01_small.ipynb")
    return folder / "01_small.ipynb"


def test_a_refresh_keeps_text_and_pictures_and_gives_the_same_bytes_again(tmp_path):
    path = written(
        tmp_path,
        "import sys, PIL.Image\n"
        "print(6, flush=True); print('working', file=sys.stderr, flush=True); print(7)\n"
        "PIL.Image.new('RGB', (4, 3), (0, 114, 178))",
    )
    refresh(path)
    once, notebook = path.read_bytes(), nbformat.read(path, 4)
    printed, shown = notebook.cells[1].outputs
    picture = Image.open(io.BytesIO(base64.b64decode(shown.data["image/png"]))).convert("RGB")
    assert printed.text == "6\n7\n" and picture.getcolors() == [(12, (0, 114, 178))]
    assert not list(faults(notebook)) and b"papermill" not in once
    refresh(path)
    assert path.read_bytes() == once


@pytest.mark.parametrize(
    ("code", "said"), [("1 / 0", "ZeroDivisionError"), ("import os; os.getcwd()", "a path")]
)
def test_a_refresh_that_goes_wrong_leaves_the_notebook_alone(tmp_path, code, said):
    path = written(tmp_path, code)
    before = path.read_bytes()
    with pytest.raises(McmError, match=said):
        refresh(path)
    assert path.read_bytes() == before


def printing(text, stream="stdout"):
    return lambda cell: cell.outputs.append(new_output("stream", name=stream, text=text))


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (printing("risk 5 % at 2.5 m/s, and/or 1/2/3, in data/runs/x, <b>a</b>"), None),
        (lambda cell: cell.update(source="6 * 8"), "present code"),
        (lambda cell: cell.update(execution_count=None), "cleared"),
        (printing("saved in /home/me/figures"), "a path"),
        (printing("C:\\Users\\me"), "a path"),
        (printing("made on 2026-01-31"), "a date"),
        (printing("<Axes at 0x7f3a>"), "memory address"),
        (printing("careful", "stderr"), "warning"),
        (printing("long " * 300_000), "bytes"),
        (
            lambda cell: cell.outputs.append(
                new_output("display_data", {"application/vnd.jupyter.widget-view+json": {}})
            ),
            "live widget",
        ),
    ],
)
def test_what_may_not_be_committed_is_named(change, said):
    notebook = new_notebook(cells=[new_code_cell("6 * 7", execution_count=1)])
    notebook.metadata.mcmlib = stamp(notebook)
    change(notebook.cells[0])
    assert [said in fault for fault in faults(notebook)] == ([True] if said else [])


def test_notebooks_are_chosen_by_the_beginning_of_their_names():
    assert [path.stem for path in TOOL["chosen"](["03", "01_s"])] == [
        "01_sensor_model",
        "03_relaxation",
    ]
    assert [path.name for path in TOOL["chosen"]([])] == [path.name for path in NOTEBOOKS]
    with pytest.raises(InputError, match=r"begins with '3'.*01_sensor_model"):
        TOOL["chosen"](["3"])
