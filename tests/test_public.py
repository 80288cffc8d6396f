"""What an editor, a type checker and the import system see of the package."""

import dataclasses
import inspect
import re
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import pytest
from mypy import api

import mcmlib as mcm


def loaded_by(code):
    listing = f"{code}\nimport sys; print(*sys.modules)"
    return subprocess.check_output([sys.executable, "-c", listing], text=True).split()


def test_a_type_checker_sees_every_real_signature(tmp_path, monkeypatch):
    assert files("mcmlib").joinpath("py.typed").is_file()
    monkeypatch.chdir(Path(__file__).parents[1])
    lines = ["import mcmlib as mcm", *(f"reveal_type(mcm.{name})" for name in mcm.__all__)]
    (script := tmp_path / "use.py").write_text("\n".join([*lines, "mcm.plan(3)", "mcm.plann"]))
    report, _, _ = api.run([str(script)])
    revealed = re.findall(r'Revealed type is "(.*)"', report)
    for name, seen in zip(mcm.__all__, revealed, strict=True):
        assert seen.startswith("def ("), name
        assert not seen.endswith("-> Any") or name == "sweep"  # pandas ships no types
        if name != "InputError":  # it takes what any exception takes
            assert all(
                f"{each}: " in seen for each in inspect.signature(getattr(mcm, name)).parameters
            )
    assert 'expected "Scenario"' in report and 'no attribute "plann"' in report


@pytest.mark.parametrize("name", mcm.__all__)
def test_a_public_name_explains_each_of_its_arguments(name):
    found = getattr(mcm, name)
    if dataclasses.is_dataclass(found) or inspect.isfunction(found):
        for argument in inspect.signature(found).parameters:
            assert re.search(rf"\b{argument}\b", found.__doc__), argument
    assert found.__doc__ and not found.__doc__.startswith(f"{name}(")


def test_help_loads_no_heavy_package():
    code = "import mcmlib.cli\ntry: mcmlib.cli.main(['-h'])\nexcept SystemExit: pass"
    assert not {"numpy", "numba", "casadi", "pandas", "shapely"} & set(loaded_by(code))


def test_the_paper_and_a_study_of_it_load_nothing_of_survey():
    loaded = loaded_by(
        "import mcmlib as mcm, mcmlib.study.paper, mcmlib.show.solutions, mcmlib.show.explorers\n"
        "mcm.sweep, mcm.solve_relaxed(mcm.paper_scenario(), seed=1).true_risk"
    )
    assert "mcmlib.control.program" in loaded
    assert not [name for name in loaded if name.startswith("mcmsurvey")]
