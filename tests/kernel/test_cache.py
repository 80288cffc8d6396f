"""Whatever is wrong with the compile cache, the result is the same, and the wait is explained."""

import errno
import importlib.util
import os
import subprocess
import sys
import threading

import pytest

from mcmlib.kernel import cache

PROBE = """
from mcmlib.kernel.compiled import compiled

@compiled
def triple(x):
    return 3 * x
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Loads a small compiled function anew, as another process would, with its cache beside it."""
    source = tmp_path / "probe.py"
    source.write_text(PROBE)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")

    def load():
        monkeypatch.setattr(cache, "_announced", threading.Lock())
        spec = importlib.util.spec_from_file_location("probe", source)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "probe", module)
        spec.loader.exec_module(module)
        return module.triple

    return load


def from_cache(function):
    assert function(14) == 42
    return bool(function.stats.cache_hits)


def one_bit_flipped(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


DAMAGE = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "zeros": lambda content: bytes(len(content)),
    "one bit": one_bit_flipped,
}


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"], ids=["index", "code"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_is_compiled_again_and_mended(damage, files, fresh, tmp_path):
    assert not from_cache(fresh())
    (file,) = tmp_path.rglob(files)
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert not from_cache(fresh())
    assert from_cache(fresh())


def test_the_code_for_another_signature_is_not_taken(fresh, tmp_path):
    triple = fresh()
    assert (triple(14), triple(0.5)) == (42, 1.5)
    for_whole_numbers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    for_floats.write_bytes(for_whole_numbers.read_bytes())
    assert fresh()(0.5) == 1.5


def test_a_full_disk_only_costs_the_next_process_a_compile(fresh, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", full)
        assert not from_cache(fresh())
    assert not list(tmp_path.rglob("*.nb*"))
    assert not from_cache(fresh())
    assert from_cache(fresh())


def test_the_wait_is_explained_once_and_only_if_there_is_one(fresh, caplog):
    triple = fresh()
    assert (triple(14), triple(0.5)) == (42, 1.5)
    assert from_cache(fresh())
    (said,) = caplog.messages
    assert said.startswith("Compiling mcmlib's numerical code")


def test_only_the_first_worker_explains_the_wait(fresh, caplog, monkeypatch):
    monkeypatch.setattr("multiprocessing.process._current_process.name", "LokyProcess-1")
    assert (fresh()(14), fresh()(0.5)) == (42, 1.5)
    assert len(caplog.messages) == 1


def test_with_nowhere_to_write_the_mend_is_named(fresh, caplog, monkeypatch):
    # This locator finds no place for a file's cache, as all do where nothing is writable.
    monkeypatch.setattr("numba.config.CACHE_LOCATOR_CLASSES", "IPythonCacheLocator")
    assert not from_cache(fresh())
    assert "set NUMBA_CACHE_DIR" in caplog.text


def test_without_the_compiler_one_line_names_the_setting():
    solve = (
        "import mcmlib as mcm\n"
        "try: mcm.solve_naive(mcm.paper_scenario())\n"
        "except mcm.InputError as error: print(error)"
    )
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    said = subprocess.check_output([sys.executable, "-c", solve], env=environment, timeout=120)
    (line,) = said.decode().splitlines()
    assert "NUMBA_DISABLE_JIT is set" in line and "Unset it" in line
