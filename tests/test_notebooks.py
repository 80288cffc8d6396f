"""The notebooks as they are committed. test_lab.py runs them, with their answers."""

import re

import nbformat
import pytest

from mcmlib.pipeline import notebooks_in_order
from mcmlib.show.exhibits import EXHIBITS

NOTEBOOKS = notebooks_in_order()
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def sources(path, kind):
    return [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == kind]


@each_notebook
def test_it_is_committed_without_output_or_widget_state(path):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    assert set(notebook.metadata) == {"kernelspec", "language_info"}
    for cell in notebook.cells:
        assert not cell.get("outputs") and cell.get("execution_count") is None
        assert set(cell.metadata) <= {"tags", "jupyter"}


@each_notebook
def test_left_alone_it_shows_the_record_and_saves_nothing(path):
    first = next(cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code")
    assert first.metadata.tags == ["parameters"]
    defaults = {}
    exec(first.source, {}, defaults)
    assert defaults == dict.fromkeys(["RUNS", "OUT", "JOBS", "SCHEDULER"])


@each_notebook
def test_it_opens_with_a_question_and_has_an_explorer(path):
    number, opening = int(path.name[:2]), sources(path, "markdown")[0]
    assert re.match(rf"# {number}\. .*\?\n", opening)
    assert "**The question.**" in opening and "**You will learn**" in opening
    assert ("Beyond the paper" in opening) == (number > 5)
    assert any(re.fullmatch(r"explorers\.\w+\(.*\)", code) for code in sources(path, "code"))


@each_notebook
def test_it_ends_with_exercises_whose_folded_answers_check_themselves(path):
    cells = nbformat.read(path, 4).cells
    heading = next(i for i, cell in enumerate(cells) if cell.source.endswith("## Exercises"))
    exercises, blanks = cells[heading + 1 : -1 : 2], cells[heading + 2 : -1 : 2]
    assert len(exercises) in (2, 3)
    for exercise, blank in zip(exercises, blanks, strict=True):
        assert exercise.metadata.tags == ["exercise"] and blank.source == "# Your answer"
        assert re.search(r"<details>.*```python.*\nassert .*</details>$", exercise.source, re.S)


def test_each_links_to_the_next_and_no_link_is_dead():
    names = [path.name for path in NOTEBOOKS]
    for path, following in zip(NOTEBOOKS, [*names[1:], None], strict=True):
        prose = sources(path, "markdown")
        assert set(re.findall(r"\]\((\w+\.ipynb)\)", "".join(prose))) <= set(names)
        assert following is None or f"]({following})" in prose[-1]


def test_every_exhibit_is_made_once_by_the_notebook_that_it_names():
    made = [
        (name, path.stem, kind == "table")
        for path in NOTEBOOKS
        for kind, name in re.findall(
            r'lesson\.(figure|table)\("(\w+)"', "".join(sources(path, "code"))
        )
    ]
    assert sorted(made) == sorted((e.name, e.notebook, e.is_table) for e in EXHIBITS.values())


def test_the_papers_twelve_figures_and_nine_tables_are_all_there():
    numbered = [e.heading.partition(":")[0] for e in EXHIBITS.values() if e.of_the_paper]
    wanted = [f"Figure {n}" for n in range(1, 13)] + [f"Table {n}" for n in range(1, 10)]
    assert sorted(numbered) == sorted(wanted)
