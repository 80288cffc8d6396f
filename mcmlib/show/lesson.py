"""What every notebook does besides its subject: fetch the study, show and save its results."""

import io
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
import PIL.Image
from IPython.display import Image, Markdown, display

from mcmlib.errors import one_of, whole_number
from mcmlib.paths import Workspace, write_whole
from mcmlib.show.exhibits import EXHIBITS, Exhibit
from mcmlib.show.style import SCREEN_DPI, Picture
from mcmlib.show.tables import as_latex, as_markdown, plain_markdown
from mcmlib.study.paper import paper_study

_PRINT_DPI = 150
# A study of fewer runs than this is a quick look, and the lessons' own experiments shrink with it.
_QUICK_RUNS = 100
_OFFER = (
    "To compute it yourself, set `RUNS = 20` in the first code cell and run all cells again; "
    "the recorded study is left as it is."
)


def say(text: str) -> None:
    """A paragraph with computed numbers in it."""
    text = re.sub(r"(?<=[ *])-(?=\d)", "\N{MINUS SIGN}", text)
    display(Markdown(re.sub(r"(?<=\d)%", "\N{NO-BREAK SPACE}%", text)))


class Lesson:
    """Without `runs` it shows the recorded study. Without `out` it saves no figure or table."""

    def __init__(
        self,
        runs: int | None = None,
        out: Path | str | None = None,
        jobs: int | None = None,
        scheduler: Any = None,
    ) -> None:
        self._runs = None if runs is None else whole_number("RUNS", runs, 1)
        self._saves, self._jobs, self._scheduler = out is not None, jobs, scheduler
        if out is None:
            here = Path.cwd()
            project = Workspace(here.parent if here.name == "notebooks" else here)
            out = project.out if runs is None else project.build / "lab"
        self._workspace = Workspace(out)  # type: ignore[arg-type]
        self.quick = self._runs is not None and self._runs < _QUICK_RUNS

    def repeats(self, usual: int) -> int:
        """How often to repeat an experiment: less often in a quick look."""
        return max(usual // 3, 2) if self.quick else usual

    def study(
        self, name: str = "relaxation", point_sets: Iterable[str] | None = None
    ) -> pd.DataFrame:
        """The rows of a study, after saying where they come from.

        `name` is "relaxation", "physical", "readings" or "unrelaxed". `point_sets` picks rows.
        """
        study = paper_study(
            self._workspace,
            self._runs,
            name=name,
            point_sets=point_sets,
            jobs=self._jobs,
            scheduler=self._scheduler,
        )
        say(f"> {plain_markdown(study.note)} {_OFFER if study.recorded else ''}")
        return study.rows

    def figure(self, name: str, picture: Picture) -> None:
        """Show a figure with its caption, and save it as PNG and PDF."""
        exhibit = _exhibit(name)
        png = picture.encoded(dpi=_PRINT_DPI)
        if self._saves:
            self._save(f"{name}.png", png)
            self._save(f"{name}.pdf", picture.encoded("pdf", _PRINT_DPI))
        width = PIL.Image.open(io.BytesIO(png)).width * SCREEN_DPI // _PRINT_DPI
        display(Image(png, width=width, alt=exhibit.heading))
        say(_caption(exhibit))

    def table(self, name: str, table: pd.DataFrame) -> None:
        """Show a table with its caption, and save it as Markdown and LaTeX."""
        exhibit, markdown = _exhibit(name), as_markdown(table)
        if self._saves:
            self._save(f"{name}.md", markdown.encode())
            latex = as_latex(table, f"{exhibit.title}. {exhibit.caption}", name)
            self._save(f"{name}.tex", latex.encode())
        say(f"{_caption(exhibit)}\n\n{markdown}")

    def animation(self, name: str, gif: bytes) -> None:
        """Show an animation, and save it as a GIF."""
        if self._saves:
            self._save(f"{name}.gif", gif)
        display(Image(gif, alt=name))

    def _save(self, file: str, content: bytes) -> None:
        write_whole(self._workspace.figures / file, content)


def _exhibit(name: str) -> Exhibit:
    return EXHIBITS[one_of("figure or table", name, EXHIBITS)]


def _caption(exhibit: Exhibit) -> str:
    return f"**{plain_markdown(exhibit.heading)}.** {plain_markdown(exhibit.caption)}"
