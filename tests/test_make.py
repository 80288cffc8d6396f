"""The Makefile, and what it says before an install that cannot work."""

import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PREFLIGHT = runpy.run_path(str(ROOT / ".ci" / "preflight.py"))


def make(folder, *arguments, **environment):
    shutil.copy(ROOT / "Makefile", folder)
    shutil.copytree(ROOT / ".ci", folder / ".ci", dirs_exist_ok=True)
    clean = {name: value for name, value in os.environ.items() if not name.startswith("MAKE")}
    return subprocess.run(
        ["make", "-s", *arguments],
        cwd=folder,
        env=clean | environment,
        capture_output=True,
        text=True,
        timeout=600,
    )


def test_make_refuses_an_old_python(tmp_path):
    old = tmp_path / "old python"
    old.write_text(
        f'#!/bin/sh\nexec "{sys.executable}" -c "import sys; sys.version_info = (3, 10); $2"\n'
    )
    old.chmod(0o755)
    result = make(tmp_path, "test", f"PYTHON={old}")
    assert result.returncode and "needs Python 3.11 or newer" in result.stderr
    assert not (tmp_path / ".venv").exists()


def test_make_hands_on_its_variables_as_text(tmp_path):
    command = tmp_path / ".venv" / "bin" / "mcm"
    command.parent.mkdir(parents=True)
    command.write_text('#!/bin/sh\nprintf "%s\\n" "$@"\n')
    command.chmod(0o755)
    out = 'it\'s "my" $(folder); `pwd`'
    result = make(
        tmp_path, "--assume-old=environment", "paper", f"OUT={out}", "JOBS=2", "SOLVER=sqp"
    )
    assert result.stdout.splitlines() == [
        "paper",
        "--runs=1000",
        "--jobs=2",
        "--solver=sqp",
        "--",
        out,
    ]


def test_make_says_before_it_installs_that_there_is_no_compiler(tmp_path):
    result = make(tmp_path, "test", f"PYTHON={sys.executable}", CC="no-such-compiler")
    assert result.returncode and "needs a C compiler" in result.stderr.splitlines()[0]
    assert not (tmp_path / ".venv").exists()


@pytest.mark.parametrize(
    ("system", "machine", "version", "python", "says"),
    [
        ("Linux", "x86_64", ("glibc", "2.28"), 11, None),
        ("Linux", "aarch64", ("glibc", "2.39"), 14, None),
        ("Darwin", "arm64", ("14.0",), 12, None),
        ("Linux", "x86_64", ("glibc", "2.39"), 15, "Name one from 3.11 to 3.14"),
        ("Linux", "x86_64", ("glibc", "2.17"), 11, "this system has glibc 2.17"),
        ("Linux", "x86_64", ("", ""), 11, "another C library"),
        ("Linux", "armv7l", ("glibc", "2.36"), 11, "Linux on armv7l"),
        ("Darwin", "x86_64", ("15.1",), 12, "Intel Mac"),
        ("Darwin", "arm64", ("13.6.1",), 12, "macOS before 14"),
        ("Windows", "AMD64", ("", ""), 12, "pip install"),
    ],
)
def test_a_system_without_wheels_is_named(monkeypatch, system, machine, version, python, says):
    with monkeypatch.context() as pretend:
        pretend.setattr("platform.system", lambda: system)
        pretend.setattr("platform.machine", lambda: machine)
        pretend.setattr("platform.libc_ver", lambda: version)
        pretend.setattr("platform.mac_ver", lambda: version)
        pretend.setattr("sys.version_info", (3, python, 0))
        obstacle = PREFLIGHT["missing_wheels"]()
    assert obstacle is None if says is None else says in obstacle


@pytest.mark.slow
def test_the_environment_is_whole_whatever_the_users_settings(tmp_path):
    """A real install, of one pinned package and an empty project in place of ours."""
    project = tmp_path / "Zoë's checkout"
    (project / "mcmlib").mkdir(parents=True)
    (project / "mcmlib" / "__init__.py").touch()
    build = (ROOT / "pyproject.toml").read_text("utf-8").partition("[project]")[0]
    (project / "pyproject.toml").write_text(f'{build}[project]\nname = "mcmlib"\nversion = "0"\n')
    pins = (ROOT / "requirements.txt").read_text("utf-8").splitlines()
    (project / "requirements.txt").write_text(next(p for p in pins if p.startswith("iniconfig==")))
    holds_the_pinned_package = str(Path(pytest.__file__).parents[1])

    result = make(
        project,
        "environment",
        f"PYTHON={sys.executable}",
        PIP_USER="1",
        PYTHONPATH=holds_the_pinned_package,
    )
    assert result.returncode == 0, result.stderr

    plain_ascii = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [project / ".venv/bin/python", "-c", "import iniconfig, mcmlib"]
    subprocess.run(command, cwd=tmp_path, env=plain_ascii, check=True, timeout=60)
