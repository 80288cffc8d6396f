"""From a lesson's figures and tables to the gallery and the report."""

import base64
import html
import re
from types import SimpleNamespace

import pandas as pd
import pytest

from mcmlib.errors import InputError
from mcmlib.paths import Workspace
from mcmlib.show import distributions
from mcmlib.show.lesson import Lesson
from mcmlib.show.report import write_report
from mcmlib.study.record import write_record
from mcmlib.study.statistics import compare

HARDWARE = "<script>alert(1)</script> ![x](http://example.invalid/x.png) | *fast*"
ABOUT = {"name": "relaxation", "runs": 3, "seed": 4711, "date": "2001-02-03"}


@pytest.fixture
def workspace(tmp_path, rows):
    about = ABOUT | {"hardware": HARDWARE, "versions": {"casadi": "9.9"}}
    write_record(tmp_path / "data" / "runs" / "relaxation.csv", rows, about)
    return Workspace(tmp_path)


@pytest.fixture
def report(workspace, rows):
    lesson = Lesson(out=workspace.out)
    lesson.figure("fig02_naive_risk", distributions.box_plot(rows, table=2))
    lesson.table("table02_naive_risk", compare(rows, table=2))
    lesson.table("claims", pd.DataFrame({"Claim": ["The first claim"]}))
    return write_report(workspace).read_text(encoding="utf-8")


def test_the_report_has_the_findings_first_and_ours_beside_the_papers(report):
    text = html.unescape(re.sub(r"\s+", " ", re.sub(r"<[^>]*>", " ", report)))
    wanted = [
        "That is 2.10 times as many solves",
        "The first claim",
        "Not generated: run the notebook 01_sensor_model",
        "Figure 2",
        "Rank-1 lattice ours 8.00 9.00 2.65 7.00 12.00 3 0",
        "Rank-1 lattice paper 7.33 7.18 0.81 4.27 9.07 1,000",
        f"4711 2001-02-03 {HARDWARE} casadi 9.9",
    ]
    places = [text.index(words) for words in wanted]
    assert places == sorted(places)


def test_the_report_carries_its_figures_and_fetches_nothing(report, workspace):
    (source,) = re.findall(r'(?:src|href)="([^"]*)"', report)
    png = (workspace.figures / "fig02_naive_risk.png").read_bytes()
    assert source == "data:image/png;base64," + base64.b64encode(png).decode()
    assert "<script" not in report


def test_the_gallery_links_the_files_that_were_saved(report, workspace):
    gallery = (workspace.figures / "README.md").read_text(encoding="utf-8")
    assert "](fig02_naive_risk.png)" in gallery and "](fig01_solution.png)" not in gallery
    assert "](../notebooks/02_naive.ipynb)" in gallery
    assert (workspace.figures / "fig02_naive_risk.pdf").read_bytes().startswith(b"%PDF")
    assert r"\begin{tabular}" in (workspace.figures / "table02_naive_risk.tex").read_text()


@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_only_the_checkouts_own_readme_gets_the_findings(workspace, monkeypatch, end):
    lines = ["Mine", "<!-- findings: written by make paper -->", "old", "<!-- end of findings -->"]
    readme, before = workspace.out / "README.md", end.join([*lines, "also mine"]).encode()
    readme.write_bytes(before)
    write_report(workspace)
    assert readme.read_bytes() == before

    monkeypatch.setattr("mcmlib.show.report.DATA", workspace.out / "data")
    write_report(workspace)
    after = readme.read_bytes().decode().split(end)
    assert after[:2] + after[-2:] == [*lines[:2], lines[3], "also mine"]
    assert "2.10 times" in after[-3]
    assert "\n".join(after[2:-2]) in (workspace.figures / "README.md").read_text(encoding="utf-8")


def test_a_notebook_opened_by_hand_shows_the_record_and_writes_nothing(workspace, monkeypatch):
    (workspace.out / "notebooks").mkdir()
    monkeypatch.chdir(workspace.out / "notebooks")
    shown, before = [], sorted(workspace.out.rglob("*"))
    monkeypatch.setattr("mcmlib.show.lesson.display", shown.append)
    lesson = Lesson()
    lesson.table("table02_naive_risk", compare(lesson.study(point_sets=["lattice", "mc"]), 2))
    assert "not computed now" in shown[0].data and "RUNS = 20" in shown[0].data
    assert sorted(workspace.out.rglob("*")) == before


def test_a_rerun_by_hand_leaves_the_record_alone(workspace, rows, monkeypatch):
    monkeypatch.chdir(workspace.out)
    rows.attrs = {"processors": ["any"], "solver": "any"}
    batch = SimpleNamespace(runs=2, compute=lambda *_: None, table=lambda: rows.iloc[:2])
    monkeypatch.setattr("mcmlib.study.paper.batch_of", lambda *_: batch)
    recorded = (workspace.runs / "relaxation.csv").read_bytes()
    assert len(Lesson(runs=2).study()) == 2
    assert (workspace.runs / "relaxation.csv").read_bytes() == recorded


def test_a_mistyped_name_or_count_is_refused(rows):
    with pytest.raises(InputError, match="Did you mean 'claims'"):
        Lesson().table("clams", rows)
    with pytest.raises(InputError, match="RUNS must be a whole number"):
        Lesson(runs="twenty")
