"""Writes the gallery, the same page as one HTML file, and the README's findings and pictures."""

import base64
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import jinja2
import mistune
import pandas as pd

from mcmlib.control.arguments import DEFAULT_SOLVER
from mcmlib.paths import DATA, Workspace, write_whole
from mcmlib.show.claims import claims_chart
from mcmlib.show.exhibits import EXHIBITS, REPORT_FIGURES
from mcmlib.show.overview import overview, typical_run
from mcmlib.show.style import PRINT_DPI
from mcmlib.show.tables import plain_markdown
from mcmlib.study import prose, published, readings
from mcmlib.study.claims import findings
from mcmlib.study.paper import CROSS_CHECK, PAIR, STUDIES
from mcmlib.study.record import read_record, solver_name

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("mcmlib.show"),
    autoescape=jinja2.select_autoescape(["html"]),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.filters |= {"plain": plain_markdown, "solver": solver_name}

_ALL_EXHIBITS = EXHIBITS | REPORT_FIGURES
_PNG_DPI = 150  # as the lessons' figures, so that the report shows all at one scale
# What lies between the README's two marks. The group is the line ending that the file uses.
_FINDINGS = re.compile(
    rb"(?<=<!-- findings: written by make paper -->)(\r?\n).*?(?=<!-- end of findings -->)", re.S
)


def write_report(workspace: Workspace) -> Path:
    """Gather the records, figures and tables that the notebooks left in the workspace.

    In its figures/ this writes the gallery (README.md), the report and the two pictures of the
    front page. In the checkout itself it also renews the findings in the README, unless a study is
    by another solver than the default.

    Returns:
        The path of the report, an HTML file that holds its own pictures.

    Raises:
        InputError: If a record is damaged.
        WriteError: If a file cannot be written.
    """
    records = {name: read_record(path) for name, path in _record_paths(workspace).items()}
    studies = {name: rows for name, (rows, _) in records.items()}
    solvers = {solver_name(about) for name, (_, about) in records.items() if name != CROSS_CHECK}
    other_solvers = sorted(solvers - {DEFAULT_SOLVER})
    if "relaxation" in studies:
        _save_front_pictures(workspace.figures, studies["relaxation"])

    bullets = (f"- **{topic}.** {text}\n" for topic, text in prose.headlines(studies).items())
    headlines = "".join(bullets).replace(" %", "\N{NO-BREAK SPACE}%")
    facts = {
        "headlines": headlines,
        "on_the_claims": _on_the_claims(studies),
        "on_their_limits": _on_their_limits(studies),
        "studies": [about for _, about in records.values()],
        "other_solvers": other_solvers,
    }
    gallery = _gallery(workspace.figures, linked=True, **facts)
    write_whole(workspace.figures / "README.md", gallery.encode())

    to_html = mistune.create_markdown(renderer=_Offline(workspace.figures), plugins=["table"])
    body = to_html(_gallery(workspace.figures, linked=False, **facts))
    report = workspace.figures / "report.html"
    write_whole(report, _TEMPLATES.get_template("report.html").render(body=body).encode())

    in_the_checkout = workspace.out == DATA.parent.resolve()
    if in_the_checkout and "relaxation" in studies and not other_solvers:
        _renew_findings(workspace.out / "README.md", headlines)
    return report


def _record_paths(workspace: Workspace) -> dict[str, Path]:
    """The records to report on, by the name of their study."""
    paths = {name: workspace.runs / f"{name}.csv" for name in (*STUDIES, CROSS_CHECK)}
    # Only `make solvers` computes the cross-check, so most folders go by the shipped one.
    if paths["relaxation"].is_file() and not paths[CROSS_CHECK].is_file():
        paths[CROSS_CHECK] = DATA / "runs" / f"{CROSS_CHECK}.csv"
    return {name: path for name, path in paths.items() if path.is_file()}


def _save_front_pictures(folder: Path, rows: pd.DataFrame) -> None:
    """Save the chart of the claims and the overview, from the rows of the relaxation study."""
    pictures = {"claims_chart": claims_chart(rows)}
    random, even = typical_run(rows, "mc"), typical_run(rows, "lattice")
    if random and even:
        pictures["overview"] = overview(random, even)
    for name, picture in pictures.items():
        write_whole(folder / f"{name}.png", picture.encoded("png", _PNG_DPI))
        write_whole(folder / f"{name}.pdf", picture.encoded("pdf", PRINT_DPI))


def _on_the_claims(studies: Mapping[str, pd.DataFrame]) -> dict[str, list[str]]:
    """Paragraphs on the relaxation study, by topic, for a reader who knows the paper."""
    if "relaxation" not in studies:
        return {}
    rows = studies["relaxation"]
    found = findings(rows)
    return {
        "Directions": [prose.directions(found, rows)],
        "Sizes": [prose.sizes(found), prose.scatter(rows)],
        "Cost": [prose.cost(rows)],
    }


def _on_their_limits(studies: Mapping[str, pd.DataFrame]) -> dict[str, list[str]]:
    """Paragraphs on the studies of appendix B, by topic."""
    topics = {}
    if (varied := studies.get("readings")) is not None:
        topics["Other readings of the paper"] = prose.survival(readings.judge(varied))
        topics["Why do our numbers differ?"] = [prose.first_guess(varied)]
        if "unrelaxed" in studies:
            rivals = readings.rivals(varied, studies["unrelaxed"])
            topics["Why not use more points?"] = [prose.rival(rivals, name) for name in PAIR]
    if (stricter := studies.get("stricter")) is not None:
        topics["Why not ask for less risk?"] = [
            *(prose.stricter(stricter, name) for name in PAIR),
            "The 1 % was found by trial, which relaxation does not need.",
        ]
    if (solved := studies.get(CROSS_CHECK)) is not None:
        topics["Do the findings come from our solver?"] = [
            *prose.solver_agreement(solved),
            *prose.solver_advantage(readings.judge(solved, by="solver")),
            prose.solver_speed(solved),
        ]
    return topics


def _renew_findings(readme: Path, headlines: str) -> None:
    """Rewrite what lies between the two marks, if there is a README and it has them."""

    def with_its_line_endings(marked: re.Match[bytes]) -> bytes:
        return f"\n{headlines}".encode().replace(b"\n", marked[1])

    with suppress(FileNotFoundError):
        before = readme.read_bytes()
        after = _FINDINGS.sub(with_its_line_endings, before, count=1)
        if after != before:
            write_whole(readme, after)


def _gallery(folder: Path, linked: bool, **facts: object) -> str:
    """The gallery of what is in this folder, as Markdown. If `linked`, it links the notebooks."""

    def table(name: str) -> str:
        return (folder / f"{name}.md").read_text(encoding="utf-8").strip()

    made = set()
    for name, exhibit in _ALL_EXHIBITS.items():
        suffix = "md" if exhibit.is_table else "png"
        if (folder / f"{name}.{suffix}").is_file():
            made.add(name)
    return _TEMPLATES.get_template("gallery.md").render(
        named=_ALL_EXHIBITS,
        exhibits=[exhibit for name, exhibit in EXHIBITS.items() if name != "claims"],
        made=made,
        table=table,
        linked=linked,
        paper=published,
        **facts,
    )


class _Offline(mistune.HTMLRenderer):
    """Renders Markdown with our own figures inside the page, so that it fetches nothing."""

    def __init__(self, figures: Path) -> None:
        super().__init__(escape=True)
        self._files = {f"{name}.png": figures / f"{name}.png" for name in _ALL_EXHIBITS}

    def image(self, text: str, url: str, title: str | None = None) -> str:
        """One of our figures as a data URL; any other image is replaced by its text."""
        if url not in self._files:
            return text
        content = base64.b64encode(self._files[url].read_bytes()).decode()
        return f'<img alt="{text}" src="data:image/png;base64,{content}">'
