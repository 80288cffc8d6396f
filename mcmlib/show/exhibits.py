"""The list of figures and tables, from which notebooks, gallery and report take their captions."""

import re
import tomllib
from dataclasses import dataclass
from importlib.resources import files


@dataclass(frozen=True)
class Exhibit:
    name: str  # of its files in figures/
    notebook: str
    title: str
    caption: str
    alt: str = ""  # what a figure looks like, for a reader who cannot see it; a table needs none

    @property
    def is_table(self) -> bool:
        return self.name == "claims" or "table" in self.name.partition("_")[0]

    @property
    def of_the_paper(self) -> bool:
        return self._number is not None

    @property
    def heading(self) -> str:
        """The title, after the paper's number if it has one."""
        kind = "Table" if self.is_table else "Figure"
        return f"{kind} {self._number}: {self.title}" if self.of_the_paper else self.title

    @property
    def _number(self) -> int | None:
        numbered = re.match(r"(?:fig|table)(\d\d)_", self.name)
        return int(numbered[1]) if numbered else None


EXHIBITS = {
    name: Exhibit(name, **entry)
    for file in sorted(files(__package__).joinpath("captions").iterdir(), key=str)
    for name, entry in tomllib.loads(file.read_text(encoding="utf-8")).items()
}
