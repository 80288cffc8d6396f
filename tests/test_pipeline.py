import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import psutil
import pytest

from mcmlib import pipeline
from mcmlib.errors import InputError

ROOT = Path(__file__).parents[1]


def write_notebook(path, *sources):
    defaults = nbformat.v4.new_code_cell("RUNS = None\nOUT = None\nJOBS = None\nSCHEDULER = None")
    defaults.metadata.tags = ["parameters"]
    cells = [defaults, *map(nbformat.v4.new_code_cell, sources)]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path)
    return path


@pytest.fixture
def shipped(tmp_path, monkeypatch):
    folder = tmp_path / "shipped"
    folder.mkdir()
    monkeypatch.setattr(pipeline, "NOTEBOOKS", folder)
    return folder


def test_notebooks_run_in_order_on_this_interpreter(shipped, tmp_path, monkeypatch, capfd):
    registered = tmp_path / "jupyter" / "kernels" / "python3"
    registered.mkdir(parents=True)
    (registered / "kernel.json").write_text('{"argv": ["false"], "language": "python"}')
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    report = """
import json, os, sys
print("halfway", file=sys.stderr)
with open(OUT + "/log", "a") as log:
    print(json.dumps([%r, RUNS, JOBS, sys.prefix, os.getcwd(), os.environ["MCM_BATCH"]]), file=log)
"""
    for name in ("A_last", "01_first", "scratch"):
        write_notebook(shipped / f"{name}.ipynb", report % name)
    out = tmp_path / 'Zoë\'s {own} "paper" $HOME'
    reports = []
    monkeypatch.setattr("mcmlib.show.report.write_report", reports.append)

    pipeline.paper_command(out, 7, None, None)

    assert [json.loads(line) for line in (out / "log").read_text().splitlines()] == [
        [name, 7, None, sys.prefix, str(out / "notebooks"), "1"] for name in ("01_first", "A_last")
    ]
    assert [workspace.out for workspace in reports] == [out]
    assert nbformat.read(out / "build/notebooks/01_first.ipynb", 4).cells[-1].outputs
    verdict, said = capfd.readouterr()
    assert verdict.startswith("0 runs were computed now") and "nothing to compare" in verdict
    assert said.count("halfway") == 2 and "WARNING" not in said


def test_an_edited_notebook_is_kept_and_an_untouched_one_is_updated(shipped, tmp_path, capsys):
    def release(text):
        for name in ("01_edited", "02_untouched"):
            (shipped / f"{name}.ipynb").write_text(text)
        return [path.read_text() for path in pipeline.place_notebooks(tmp_path / "mine")]

    assert release("first") == ["first", "first"]
    (tmp_path / "mine" / "01_edited.ipynb").write_text("my work")
    assert release("second") == ["my work", "second"]
    assert release("third") == ["my work", "third"]
    assert "Keeping your" in capsys.readouterr().err
    (tmp_path / "mine" / ".shipped.json").write_text("{")
    assert release("fourth") == ["my work", "third"]


def test_in_the_checkout_nothing_is_copied(shipped):
    notebook = write_notebook(shipped / "01_first.ipynb")
    assert pipeline.place_notebooks(shipped) == list(shipped.iterdir()) == [notebook]


@pytest.mark.parametrize(
    ("source", "message"),
    [("1 / 0", "01.ipynb stopped with ZeroDivisionError"), ("import os; os._exit(1)", "died")],
)
def test_a_notebook_that_fails_is_named(tmp_path, source, message):
    notebook = write_notebook(tmp_path / "01.ipynb", source)
    with pytest.raises(pipeline.NotebookError, match=message):
        pipeline.run_notebook(notebook, tmp_path / "build" / "01.ipynb", {})


@pytest.mark.parametrize(
    ("text", "message"),
    [("{", "is not a notebook"), (nbformat.writes(nbformat.v4.new_notebook()), "no cell tagged")],
)
def test_a_broken_notebook_is_refused(tmp_path, text, message):
    (tmp_path / "01.ipynb").write_text(text)
    with pytest.raises(InputError, match=message):
        pipeline.run_notebook(tmp_path / "01.ipynb", tmp_path / "out.ipynb", {})


@pytest.mark.parametrize(("runs", "jobs", "scheduler"), [(0, 1, None), (1, 0, None), (1, 1, "")])
def test_bad_options_are_refused_before_anything_is_written(tmp_path, runs, jobs, scheduler):
    with pytest.raises(InputError):
        pipeline.paper_command(tmp_path, runs, jobs, scheduler)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGKILL])
def test_stopping_the_command_stops_its_kernel_and_workers(tmp_path, blow):
    study = "import mcmlib as m; m.sweep(m.paper_scenario(), {}, runs=10**5, jobs=1, store='store')"
    write_notebook(tmp_path / "01.ipynb", study)
    script = """
import pathlib, signal, mcmlib.pipeline
signal.signal(signal.SIGINT, signal.default_int_handler)
mcmlib.pipeline.run_notebook(pathlib.Path("01.ipynb"), pathlib.Path("out.ipynb"), {})
"""
    command = psutil.Popen([sys.executable, "-c", script], cwd=tmp_path)
    while command.poll() is None and not list(tmp_path.glob("store/*/*/*.runs")):
        time.sleep(0.05)
    started = command.children(recursive=True)
    command.send_signal(blow)
    assert command.wait(60) == -blow
    assert len(started) >= 2
    for _ in range(600):
        if not (strays := [process for process in started if is_alive(process)]):
            break
        time.sleep(0.1)
    for process in strays:
        process.kill()
    assert not strays


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def make(folder, *arguments):
    shutil.copy(ROOT / "Makefile", folder)
    clean = {name: value for name, value in os.environ.items() if not name.startswith("MAKE")}
    return subprocess.run(
        ["make", "-s", *arguments], cwd=folder, env=clean, capture_output=True, text=True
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
    result = make(tmp_path, "--assume-old=environment", "paper", f"OUT={out}", "JOBS=2")
    assert result.stdout.splitlines() == ["paper", "--runs=1000", "--jobs=2", "--", out]
