"""The gallery, figures/README.md, and the same page as one HTML file that reads offline."""

import base64
from pathlib import Path

import jinja2
import mistune

from mcmlib.paths import Workspace, write_whole
from mcmlib.show.exhibits import EXHIBITS
from mcmlib.show.tables import plain_markdown
from mcmlib.study import published
from mcmlib.study.record import read_record

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("mcmlib.show"),
    autoescape=jinja2.select_autoescape(["html"]),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.filters["plain"] = plain_markdown


def write_report(workspace: Workspace) -> Path:
    """Gather what the notebooks left in the workspace. Returns the path of the HTML report."""
    write_whole(workspace.figures / "README.md", _gallery(workspace, linked=True).encode())
    markdown = mistune.create_markdown(renderer=_Offline(workspace.figures), plugins=["table"])
    body = markdown(_gallery(workspace, linked=False))
    report = workspace.figures / "report.html"
    write_whole(report, _TEMPLATES.get_template("report.html").render(body=body).encode())
    return report


def _gallery(workspace: Workspace, linked: bool) -> str:
    def table(name: str) -> str:
        return (workspace.figures / f"{name}.md").read_text(encoding="utf-8").strip()

    made = {
        name
        for name, exhibit in EXHIBITS.items()
        if (workspace.figures / f"{name}.{'md' if exhibit.is_table else 'png'}").is_file()
    }
    records = (workspace.runs / f"{name}.csv" for name in ("relaxation", "physical"))
    return _TEMPLATES.get_template("gallery.md").render(
        claims=EXHIBITS["claims"],
        exhibits=[exhibit for name, exhibit in EXHIBITS.items() if name != "claims"],
        made=made,
        table=table,
        linked=linked,
        studies=[read_record(path)[1] for path in records if path.is_file()],
        paper=published,
    )


class _Offline(mistune.HTMLRenderer):
    """Carries our own figures inside the page, and fetches nothing."""

    def __init__(self, figures: Path) -> None:
        super().__init__(escape=True)
        self._files = {f"{name}.png": figures / f"{name}.png" for name in EXHIBITS}

    def image(self, text: str, url: str, title: str | None = None) -> str:
        if url not in self._files:
            return text
        content = base64.b64encode(self._files[url].read_bytes()).decode()
        return f'<img alt="{text}" src="data:image/png;base64,{content}">'
