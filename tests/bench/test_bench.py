import sys

import pytest

from tests.bench.__main__ import main
from tests.bench.row import Row


@pytest.mark.parametrize(
    ("value", "target", "verdict"),
    [
        (799, {"at_least": 800}, "MISSED"),
        (800, {"at_least": 800}, "met"),
        (1.01, {"at_most": 1}, "MISSED"),
        (float("nan"), {"at_most": 1}, "MISSED"),
        (0.5, {"at_most": 1}, "met"),
    ],
)
def test_a_row_says_whether_its_target_is_met(value, target, verdict):
    assert str(Row("Ratio", value, "×", **target)).endswith(verdict)


def test_an_unknown_part_is_refused_with_the_known_ones(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["bench", "--only", "solver kernels"])
    with pytest.raises(SystemExit, match="2"):
        main()
    assert "explorers, coverage, plans, errors, sonars; got kernels" in capsys.readouterr().err
