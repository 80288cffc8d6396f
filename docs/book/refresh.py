"""`make notebooks`: run the notebooks on the recorded study, and keep their output in them."""

import argparse
import base64
import hashlib
import io
import json
import re
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from PIL import Image

from mcmlib.errors import InputError, McmError
from mcmlib.execution import run_notebook
from mcmlib.paths import write_whole
from mcmlib.pipeline import notebooks_in_order

MAX_BYTES = 1_500_000  # every version of a notebook stays in the history
_STAMP_FORMAT = 1
# Of a cell's metadata these are ours. `alt` describes a picture that brings no text of its own.
_KEPT_METADATA = ("tags", "jupyter", "alt")
# What differs from computer to computer, or from run to run.
_UNWANTED = {
    "a path": r"(?<![\w.:/<)])/[\w.-]+/[\w.-]+|\b[A-Z]:\\\w+",
    "a date or a time of day": r"\b\d{4}-\d\d-\d\d\b|\b\d\d:\d\d:\d\d\b",
    "a memory address": r"\bat 0x[0-9a-f]+",
}


def stamp(notebook: NotebookNode) -> dict:
    """What a notebook's metadata says of the code that made its output."""
    code = json.dumps([cell.source for cell in _code_cells(notebook)])
    return {"format": _STAMP_FORMAT, "code_sha256": hashlib.sha256(code.encode()).hexdigest()}


def faults(notebook: NotebookNode) -> Iterator[str]:
    """Each reason why a notebook may not be committed as it is."""
    cells = _code_cells(notebook)
    if notebook.metadata.get("mcmlib") != stamp(notebook):
        yield "its output was not made from its present code"
    elif [cell.execution_count for cell in cells] != _counts(cells):
        yield "its output was cleared, or is not that of one run from the top"
    if "widgets" in notebook.metadata:
        yield "it holds widget state"
    if (size := len(nbformat.writes(notebook).encode())) > MAX_BYTES:
        yield f"it has {size:,} bytes, and may have {MAX_BYTES:,}"
    for output in (output for cell in cells for output in cell.outputs):
        data = output.get("data", {})
        if output.output_type == "error" or output.get("name") == "stderr":
            yield "its output holds an error or a warning"
        if any("widget" in kind for kind in data):
            yield "its output holds a live widget"
        if any(not output.metadata.get(kind, {}).get("alt") for kind in _picture_kinds(output)):
            yield 'a picture has no alternative text (give its cell the metadata "alt")'
        texts = [output.get("text", ""), *(data[kind] for kind in data if kind.startswith("text/"))]
        for name, pattern in _UNWANTED.items():
            if found := re.search(pattern, "\n".join(texts)):
                yield f"its output holds {name}, {found[0]!r}"


def refresh(path: Path) -> None:
    """Replace the notebook's output. If anything goes wrong, the file stays as it was."""
    before = path.read_bytes()
    with tempfile.TemporaryDirectory() as scratch:
        executed = Path(scratch, path.name)
        try:
            run_notebook(path, executed, {})
        except McmError as error:  # the message's second line names a file that is about to go
            raise McmError(str(error).partition("\nThe cell and")[0]) from None
        ran = _code_cells(nbformat.read(executed, 4))
    if path.read_bytes() != before:
        raise McmError(f"{path.name} was edited while it ran. Refresh it again.")
    notebook = nbformat.reads(before.decode(), 4)
    for cell, run, count in zip(_code_cells(notebook), ran, _counts(ran), strict=True):
        cell.outputs, cell.execution_count = _tidy(run.outputs), count
        _describe_pictures(cell)
    for cell in notebook.cells:
        cell.metadata = {k: v for k, v in cell.metadata.items() if k in _KEPT_METADATA and v}
    notebook.metadata = {
        "kernelspec": notebook.metadata.kernelspec,
        "language_info": {"name": "python"},
        "mcmlib": stamp(notebook),
    }
    if found := list(dict.fromkeys(faults(notebook))):
        raise McmError(f"{path.name} is left as it was, since {' and '.join(found)}.")
    write_whole(path, (nbformat.writes(notebook) + "\n").encode())


def chosen(names: Sequence[str]) -> list[Path]:
    """The notebooks whose names begin with one of these; all of them if there is none."""
    notebooks = notebooks_in_order()
    for name in names:
        if not any(path.name.startswith(name) for path in notebooks):
            known = ", ".join(path.stem for path in notebooks)
            raise InputError(f"No notebook's name begins with {name!r}. There are: {known}.")
    return [path for path in notebooks if not names or path.name.startswith(tuple(names))]


def _code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def _counts(cells: list[NotebookNode]) -> list[int]:
    """The execution counts of one run from the top."""
    return list(range(1, len(cells) + 1))


def _picture_kinds(output: NotebookNode) -> list[str]:
    """The media types under which this output holds a picture."""
    return [kind for kind in output.get("data", {}) if kind.startswith("image/")]


def _describe_pictures(cell: NotebookNode) -> None:
    """Give the cell's alternative text to each of its pictures that has none."""
    if "alt" not in cell.metadata:
        return
    for output in cell.outputs:
        for kind in _picture_kinds(output):
            output.metadata[kind] = {"alt": cell.metadata.alt} | output.metadata.get(kind, {})


def _tidy(outputs: list[NotebookNode]) -> list[NotebookNode]:
    """Without progress, with printed lines joined however they arrived, and with small pictures."""
    kept: list[NotebookNode] = []
    for output in outputs:
        if output.get("name") == "stderr":  # the terminal has shown it
            continue
        if output.output_type == "stream" and kept and kept[-1].output_type == "stream":
            kept[-1].text += output.text
            continue
        if png := output.get("data", {}).get("image/png"):
            output.data["image/png"] = _in_256_colours(png)
        kept.append(output)
    return kept


def _in_256_colours(png: str) -> str:
    """The base64 PNG cut to 256 colours, which leaves a third of its size."""
    picture = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB")
    content = io.BytesIO()
    picture.quantize(256, Image.Quantize.MAXCOVERAGE).save(content, "PNG", optimize=True)
    return base64.b64encode(content.getvalue()).decode()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help='beginnings of names, such as "01 A"')
    try:
        for path in chosen(parser.parse_args().only.split()):
            print(path.stem, file=sys.stderr)
            refresh(path)
    except McmError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
