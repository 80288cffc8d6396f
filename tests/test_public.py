"""What an editor, a type checker and the import system see of the package."""

import ast
import dataclasses
import doctest
import inspect
import json
import re
import subprocess
import sys
from importlib import import_module
from importlib.resources import files
from pathlib import Path

import pytest
from mypy import api

import mcmlib as mcm
import mcmsurvey

ROOT = Path(__file__).parents[1]
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for path in sorted(ROOT.glob("mcm*/**/*.py"))
    if ">>> " in path.read_text("utf-8")
]


def loaded_by(code):
    listing = f"{code}\nimport sys; print(*sys.modules)"
    return subprocess.check_output([sys.executable, "-c", listing], text=True, timeout=600).split()


def test_a_type_checker_sees_every_real_signature(tmp_path, monkeypatch):
    assert all(files(name).joinpath("py.typed").is_file() for name in ("mcmlib", "mcmsurvey"))
    monkeypatch.chdir(ROOT)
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


@pytest.mark.parametrize("name", [name for name in mcm.__all__ if name.islower()])
def test_a_public_function_says_what_it_returns_and_raises(name):
    docstring = getattr(mcm, name).__doc__
    assert docstring.startswith("Return ") or "Returns:" in docstring
    assert "Raises:" in docstring


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_in_docstrings_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(import_module(module))
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("name", ["solve_relaxed", "sweep", "true_risk", "plan", "check"])
def test_the_main_functions_have_an_example(name):
    assert ">>> " in getattr(mcm, name).__doc__


def test_both_packages_offer_the_same_objects():
    assert len(mcmsurvey.__all__) == 5
    assert all(getattr(mcmsurvey, name) is getattr(mcm, name) for name in mcmsurvey.__all__)


def test_help_loads_no_heavy_package():
    code = "import mcmlib.cli\ntry: mcmlib.cli.main(['-h'])\nexcept SystemExit: pass"
    assert not {"numpy", "numba", "casadi", "pandas", "shapely"} & set(loaded_by(code))


def imports_of(notebook):
    cells = json.loads(notebook.read_bytes())["cells"]
    code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    tree = ast.parse(re.sub(r"(?m)^%.*", "", "\n".join(code)))  # without IPython's magics
    return [ast.unparse(n) for n in ast.walk(tree) if isinstance(n, ast.Import | ast.ImportFrom)]


@pytest.mark.slow
def test_the_papers_lessons_and_a_solve_need_nothing_of_mcmsurvey():
    notebooks = [*ROOT.glob("notebooks/0[1-5]_*.ipynb"), *ROOT.glob("notebooks/[AB]_*.ipynb")]
    assert len(notebooks) == 7
    lines = [
        "import sys; sys.modules['mcmsurvey'] = None",  # importing it now raises
        *(line for notebook in notebooks for line in imports_of(notebook)),
        "import mcmlib.pipeline, mcmlib.show.report, mcmlib.cli.options",
        "mcmlib.cli.options.parse(['paper', 'out'])",
        "mcmlib.sweep, mcmlib.solve_relaxed(mcmlib.paper_scenario(), seed=1).true_risk",
    ]
    loaded = loaded_by("\n".join(lines))
    assert "mcmlib.control.problem" in loaded
    assert not [name for name in loaded if name.startswith("mcmsurvey.")]
