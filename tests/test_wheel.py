"""The wheel regenerates the paper, installed elsewhere on a computer that is not like ours."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# Root writes anywhere, unless it gives up the right to.
UNPRIVILEGED = (
    ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    if hasattr(os, "geteuid") and os.geteuid() == 0
    else []
)
OWN_PLOT_SETTINGS = """
backend: TkAgg
text.usetex: True
figure.autolayout: True
figure.facecolor: black
savefig.bbox: tight
savefig.format: svg
"""


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, timeout=1800, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result


@pytest.fixture
def installed(tmp_path):
    """The bin/ of a new environment that is read-only, and has a space in its path."""
    environment = tmp_path / "read only"
    run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", ROOT)
    run(sys.executable, "-m", "venv", "--without-pip", environment)
    # With its own list of dependencies, and no extras, so that one missing from it shows.
    pip = sys.executable, "-I", "-m", "pip", "--python", environment / "bin" / "python"
    options = "--quiet", "--no-user", "--no-compile", "--constraint", ROOT / "requirements.txt"
    run(*pip, "install", *options, *tmp_path.glob("dist/*.whl"))
    run("chmod", "-R", "a-w", environment)
    yield environment / "bin"
    run("chmod", "-R", "u+w", environment)
    run("rm", "-r", environment)  # pytest would keep its gigabyte


@pytest.mark.slow
def test_a_read_only_install_regenerates_the_paper(installed, tmp_path):
    probe = subprocess.run([*UNPRIVILEGED, "touch", installed / "probe"], capture_output=True)
    assert probe.returncode, "The install is not read-only."
    (tmp_path / "matplotlibrc").write_text(OWN_PLOT_SETTINGS)
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "MPL"))} | {
        "XDG_CACHE_HOME": str(tmp_path / "cache"),
        "PYTHONPYCACHEPREFIX": str(tmp_path / "bytecode"),
        "MATPLOTLIBRC": str(tmp_path / "matplotlibrc"),
        "LC_ALL": "C",
    }
    paper = tmp_path / "Zoë's paper"
    command = *UNPRIVILEGED, installed / "mcm", "paper", paper.name, "--runs", "3"
    run(*command, cwd=tmp_path, env=environment)

    expected = [
        *(f"data/runs/{n}.{kind}" for n in ("relaxation", "readings") for kind in ("csv", "json")),
        *(f"figures/fig{n:02}_*.{kind}" for n in range(1, 13) for kind in ("png", "pdf")),
        *(f"figures/table{n:02}_*.{kind}" for n in range(1, 10) for kind in ("md", "tex")),
    ]
    for pattern in expected:
        (written,) = paper.glob(pattern)
        assert written.stat().st_size, pattern
