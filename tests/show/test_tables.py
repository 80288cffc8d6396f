import html
import re

import mistune
import pandas as pd

import mcmlib as mcm
from mcmlib.show import tables

AWKWARD = r"a|b *c* _d_ <i>e</i> [f](g) `h` $i$ &amp; \ 5 % #1 {j}"


def test_table_1_has_the_papers_values_and_keywords_that_set_them():
    table = tables.parameters(mcm.paper_scenario().vehicle)
    assert " ".join(table.Value) == "120 20 9 20 5.2 5 -6 72 25 400 2.5 0.5 5"
    changed = dict(zip(table.Keyword, range(1, 14), strict=True))
    values = tables.parameters(mcm.paper_scenario(**changed).vehicle).Value
    assert list(values.astype(int)) == list(range(1, 14))


def test_table_6_sets_each_run_above_the_papers(relaxed):
    ours, paper, *_ = tables.examples([relaxed] * 3).to_numpy().tolist()
    grown = 20 * (relaxed.solves - 1)
    assert ours[1:3] == ["ours", "5"] and abs(float(ours[3]) - 100 * relaxed.risk) <= 0.05
    assert ours[5:] == ["[500; 2,500]²", f"[{500 - grown}; {2500 + grown:,}]²"]
    assert paper[1:] == ["paper", "5", "4.3", "2,677", "[500; 2,500]²", "[440; 2,560]²"]


def test_the_distances_table_leaves_failed_runs_out_of_the_relaxed_means(rows):
    assert tables.by_distance({"manhattan": rows}).to_numpy().tolist() == [
        ["Rank-1 lattice", "ours, manhattan", "9.00", "4.50", "5.00", "2,900", "3", "0"],
        ["Rank-1 lattice", "paper", "7.18", "4.28", "–", "2,936", "1,000", "–"],
        ["MC", "ours, manhattan", "15.00", "3.90", "10.50", "3,400", "3", "1"],
        ["MC", "paper", "10.64", "3.87", "–", "3,475", "1,000", "–"],
    ]


def test_tracks_are_compared_with_the_shortest(relaxed):
    named = {"long": relaxed.track.until(1500), "short": relaxed.track.until(1000)}
    long, short = tables.tracks(relaxed.scenario, named).to_numpy().tolist()
    assert (long[:3], short[:3]) == (["long", "1,500", "50.0"], ["short", "1,000", "0.0"])
    assert 5 < float(long[3]) < float(short[3]) < 100


def test_markdown_shows_a_cell_as_it_is():
    markdown = tables.as_markdown(pd.DataFrame({"Name": [AWKWARD + "\nmore"], "Value": ["1,000"]}))
    page = mistune.create_markdown(escape=False, plugins=["table", "math"])(markdown)
    cells = re.findall(r'<td style="text-align:(\w+)">([^<]*)</td>', page)
    assert [(side, html.unescape(text)) for side, text in cells] == [
        ("left", AWKWARD + " more"),
        ("right", "1,000"),
    ]


def test_latex_escapes_what_would_be_a_command():
    table = pd.DataFrame({"Risk (%)": [r"\input{x} & a_b"], "σ": ["–"]})
    lines = tables.as_latex(table, "5 % of #1", "name").splitlines()
    assert r"\caption{5 \% of \#1}" in lines and r"\begin{tabular}{lr}" in lines
    assert r"Risk (\%) & $\sigma$ \\" in lines
    assert r"\textbackslash{}input\{x\} \& a\_b & -- \\" in lines


def test_latex_of_the_papers_tables_needs_no_unicode(relaxed):
    for table in (tables.parameters(relaxed.scenario.vehicle), tables.examples([relaxed] * 3)):
        assert tables.as_latex(table, "", "").isascii()
