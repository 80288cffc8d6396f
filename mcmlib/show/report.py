"""The gallery, the same page as one HTML file that reads offline, and the README's findings."""

import base64
import re
from contextlib import suppress
from pathlib import Path

import jinja2
import mistune

from mcmlib.paths import DATA, Workspace, write_whole
from mcmlib.show.exhibits import EXHIBITS
from mcmlib.show.tables import plain_markdown
from mcmlib.study import published
from mcmlib.study.paper import STUDIES
from mcmlib.study.prose import headlines
from mcmlib.study.record import read_record

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("mcmlib.show"),
    autoescape=jinja2.select_autoescape(["html"]),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.filters["plain"] = plain_markdown
_FINDINGS = re.compile(
    rb"(?<=<!-- findings: written by make paper -->)(\r?\n).*?(?=<!-- end of findings -->)", re.S
)


def write_report(workspace: Workspace) -> Path:
    """Gather what the notebooks left in the workspace. Returns the path of the HTML report."""
    paths = {name: workspace.runs / f"{name}.csv" for name in STUDIES}
    records = {name: read_record(path) for name, path in paths.items() if path.is_file()}
    lines = headlines({name: rows for name, (rows, _) in records.items()})
    findings = "".join(f"- **{topic}.** {line}\n" for topic, line in lines.items())
    facts = {"findings": findings, "studies": [about for _, about in records.values()]}
    write_whole(workspace.figures / "README.md", _gallery(workspace, True, **facts).encode())
    markdown = mistune.create_markdown(renderer=_Offline(workspace.figures), plugins=["table"])
    body = markdown(_gallery(workspace, False, **facts))
    report = workspace.figures / "report.html"
    write_whole(report, _TEMPLATES.get_template("report.html").render(body=body).encode())
    if workspace.out == DATA.parent.resolve() and findings:
        _renew_findings(workspace.out / "README.md", findings)
    return report


def _renew_findings(readme: Path, findings: str) -> None:
    """Rewrite what lies between the two marks, if the checkout's README has them."""
    with suppress(FileNotFoundError):
        before = readme.read_bytes()
        after = _FINDINGS.sub(lambda at: f"\n{findings}".encode().replace(b"\n", at[1]), before, 1)
        if after != before:
            write_whole(readme, after)


def _gallery(workspace: Workspace, linked: bool, **facts: object) -> str:
    def table(name: str) -> str:
        return (workspace.figures / f"{name}.md").read_text(encoding="utf-8").strip()

    made = {
        name
        for name, exhibit in EXHIBITS.items()
        if (workspace.figures / f"{name}.{'md' if exhibit.is_table else 'png'}").is_file()
    }
    return _TEMPLATES.get_template("gallery.md").render(
        claims=EXHIBITS["claims"],
        exhibits=[exhibit for name, exhibit in EXHIBITS.items() if name != "claims"],
        made=made,
        table=table,
        linked=linked,
        paper=published,
        **facts,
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
