"""numba's cache must never hand back code that was compiled from other sources."""

import ast
import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mcmlib
from mcmlib.kernel.compiled import inlinable_sources

ROOT = Path(mcmlib.__file__).parents[1]
KERNELS = [ROOT / "mcmlib" / "kernel", ROOT / "mcmsurvey" / "kernel"]


def our_imports(file):
    """The files of our two packages from which this one imports anything."""
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith(("mcmlib", "mcmsurvey")):
            yield Path(importlib.util.find_spec(node.module).origin)


@pytest.mark.parametrize("kernel", KERNELS, ids=["mcmlib", "mcmsurvey"])
def test_the_key_covers_all_that_compiled_code_imports(kernel):
    compiler = KERNELS[0] / "compiled.py"
    compiling = [file for file in kernel.glob("*.py") if compiler in our_imports(file)]
    imported = {source for file in compiling for source in our_imports(file)}
    assert len(compiling) >= 3
    assert imported | set(compiling) <= set(inlinable_sources(kernel))


@pytest.mark.slow
def test_a_survey_kernel_is_compiled_again_when_a_constant_of_the_model_changes(tmp_path):
    for package in ("mcmlib", "mcmsurvey"):
        shutil.copytree(
            ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__")
        )
    (tmp_path / "mcmsurvey" / "kernel" / "probe.py").write_text(
        "from mcmlib.kernel.compiled import compiled\n"
        "from mcmlib.model.uncertainty import CUT\n"
        "@compiled\n"
        "def cut(): return CUT\n"
    )

    def cut():
        command = [sys.executable, "-c", "from mcmsurvey.kernel.probe import cut; print(cut())"]
        return float(subprocess.check_output(command, cwd=tmp_path, timeout=120))

    assert cut() == 3
    with (tmp_path / "mcmlib" / "model" / "uncertainty.py").open("a") as source:
        source.write("CUT = 4.0\n")
    assert cut() == 4
