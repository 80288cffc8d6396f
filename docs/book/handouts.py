"""`make handouts`: copies of the notebooks for a class, without answers and without output."""

import argparse
import re
import sys
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from mcmlib.errors import McmError
from mcmlib.paths import NOTEBOOKS, as_folder, write_whole
from mcmlib.pipeline import notebooks_in_order

_CHECKOUT = Path(__file__).resolve().parents[2]
_FOLDED_ANSWER = re.compile(r"\s*<details>\s*<summary>Answer</summary>.*?</details>", re.S)


def handout(path: Path) -> NotebookNode:
    """The notebook without its folded answers and its output. Hints, checks and all code stay."""
    notebook = nbformat.read(path, 4)
    notebook.metadata.pop("mcmlib", None)  # the stamp vouches for output, which is about to go
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
        elif "exercise" in cell.metadata.get("tags", []):
            cell.source, removed = _FOLDED_ANSWER.subn("", cell.source)
            if not removed:
                raise McmError(
                    f"An exercise of {path.name}, {cell.source[:40]!r}, has no answer that can be "
                    "taken out. Fold it in <details><summary>Answer</summary> … </details>."
                )
    return notebook


def write_handouts(folder: Path) -> None:
    """Write a handout of every notebook into this folder, over any earlier one."""
    folder = as_folder("The folder for handouts", folder)
    if folder == NOTEBOOKS.resolve():
        raise McmError(f"{folder} holds the notebooks themselves. Name another folder.")
    handouts = {path.name: handout(path) for path in notebooks_in_order()}
    for name, notebook in handouts.items():
        write_whole(folder / name, (nbformat.writes(notebook) + "\n").encode())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=_CHECKOUT / "build" / "handouts")
    folder = parser.parse_args().folder
    try:
        write_handouts(folder)
    except McmError as error:
        sys.exit(str(error))
    print(f"The handouts are in {folder}")


if __name__ == "__main__":
    main()
