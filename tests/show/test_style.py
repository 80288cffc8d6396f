"""Our files are the same bytes whatever the user's plot settings, and those settings stay."""

import os
import subprocess
import sys
import threading

import matplotlib as mpl
import matplotlib.pyplot as plt
import pytest
from IPython.core.formatters import DisplayFormatter
from matplotlib.figure import Figure

import mcmlib as mcm
from mcmlib.show import distributions, solutions, sonar
from mcmlib.show.playback import Playback
from mcmlib.show.style import our_style, picture
from mcmsurvey.show.maps import map_png

UNHELPFUL = {
    "figure.facecolor": "black",
    "axes.facecolor": "black",
    "text.color": "white",
    "xtick.color": "white",
    "text.usetex": True,
    "text.parse_math": False,
    "font.family": "No Such Font",
    "font.size": 30,
    "mathtext.fontset": "cm",
    "axes.grid": True,
    "axes.titlelocation": "right",
    "axes.autolimit_mode": "round_numbers",
    "axes.unicode_minus": False,
    "boxplot.vertical": False,
    "figure.autolayout": True,
    "figure.constrained_layout.use": True,
    "figure.constrained_layout.w_pad": 0.5,
    "figure.dpi": 37,
    "image.lut": 4,
    "path.sketch": "1, 100, 2",
    "pdf.use14corefonts": True,
    "savefig.bbox": "tight",
    "savefig.facecolor": "red",
    "savefig.format": "svg",
    "savefig.transparent": True,
    "backend": "TkAgg",
}


def settings():
    """All of Matplotlib's. Reading them from a copy does not make it choose a backend."""
    return dict(mpl.rcParams.copy())


def every_kind_of_file(relaxed, rows):
    scenario, track = relaxed.scenario, relaxed.track
    boxes = distributions.box_plot(rows, table=2)
    return {
        "box plot": boxes.encoded(),
        "PDF": boxes.encoded("pdf"),
        "mathematics": sonar.factors(scenario.sensor).encoded(),
        "coverage": solutions.coverage(relaxed).encoded(),
        "survey's map": map_png(scenario, track, "A title"),
        "GIF": Playback(scenario, track).gif(frames=2),
    }


@pytest.mark.slow
def test_settings_made_in_code_change_no_file_and_are_not_changed(relaxed, rows):
    import seaborn as sns

    plain = every_kind_of_file(relaxed, rows)
    try:
        with mpl.rc_context():
            plt.style.use(["classic", "dark_background"])
            sns.set_theme("poster", "darkgrid")
            mpl.rcParams.update({key: UNHELPFUL[key] for key in UNHELPFUL if key != "backend"})
            before = settings(), plt.get_fignums()
            themed = every_kind_of_file(relaxed, rows)
            assert (settings(), plt.get_fignums()) == before
    finally:
        sns.set_color_codes("reset")  # the theme also redefines colours such as "k"
    assert [name for name in plain if themed[name] != plain[name]] == []


# Matplotlib reads files and variables once, when it is imported, so this needs a new process.
_IN_A_NEW_PROCESS = """
import os, sys
given = os.environ.get("MPLBACKEND")
import mcmsurvey.show
import matplotlib as mpl
before = dict(mpl.rcParams.copy())
assert before["font.size"] == 30, "the matplotlibrc was not read"
assert before["backend"] == sys.argv[1]

import mcmlib as mcm
from mcmlib.show import distributions, solutions, sonar
sys.stdout.buffer.write(sonar.footprints(mcm.Sensor()).encoded())
assert dict(mpl.rcParams.copy()) == before and os.environ.get("MPLBACKEND") == given
assert "matplotlib.pyplot" not in sys.modules
"""


@pytest.fixture(scope="module")
def footprints():
    return sonar.footprints(mcm.Sensor()).encoded()


@pytest.mark.parametrize(
    ("place", "variable", "backend"),
    [
        ("working folder", "Qt4Agg", "TkAgg"),  # Matplotlib no longer knows this name
        pytest.param("MATPLOTLIBRC", "pgf", "pgf", marks=pytest.mark.slow),
        pytest.param("MPLCONFIGDIR", "", "TkAgg", marks=pytest.mark.slow),
    ],
)
def test_a_matplotlibrc_and_mplbackend_change_no_file_and_are_not_changed(
    tmp_path, footprints, place, variable, backend
):
    folder = tmp_path / "settings"
    folder.mkdir()
    lines = (f"{key}: {value}\n" for key, value in UNHELPFUL.items())
    (folder / "matplotlibrc").write_text("".join(lines))
    environment = {name: value for name, value in os.environ.items() if name != "MATPLOTLIBRC"}
    environment["MPLBACKEND"] = variable
    if place != "working folder":
        environment[place] = str(folder)
    child = subprocess.run(
        [sys.executable, "-c", _IN_A_NEW_PROCESS, backend],
        cwd=folder if place == "working folder" else tmp_path,
        env=environment,
        capture_output=True,
        timeout=300,
    )
    assert child.returncode == 0, child.stderr.decode()
    assert child.stdout == footprints


def test_a_matplotlibrc_that_matplotlib_cannot_read_is_named(tmp_path):
    (tmp_path / "matplotlibrc").write_bytes("# thème\n".encode("latin-1"))
    command = [sys.executable, "-c", "import mcmlib.show"]
    child = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    last_line = child.stderr.splitlines()[-1]
    assert "InputError" in last_line and "matplotlibrc" in last_line and "UTF-8" in last_line


def test_ipythons_inline_settings_do_not_change_how_a_picture_is_shown(monkeypatch):
    with our_style():
        figure = picture(2, 2, alt="A rising line")
        figure.add_subplot().plot([1, 2])
    shown = []
    monkeypatch.setattr("IPython.display.display", shown.append)
    # This is how the inline backend puts its formats and colours on every figure.
    formatter = DisplayFormatter()
    for kind in ("image/png", "image/svg+xml"):
        formatter.formatters[kind].for_type(Figure, lambda _: "the user's way")
    assert formatter.format(figure) == ({}, {})
    (image,) = shown
    assert image.data[:4] == b"\x89PNG" and image.alt == "A rising line"


def test_two_threads_that_draw_leave_the_settings_as_they_were():
    before, entered, may_leave = settings(), threading.Event(), threading.Event()

    def draw():
        with our_style():
            entered.set()
            may_leave.wait(60)

    # If it could enter now and leave last, it would restore our style as the user's.
    other = threading.Thread(target=draw)
    with our_style():
        other.start()
        entered.wait(0.1)
    may_leave.set()
    other.join(60)
    assert settings() == before
