"""The one plot style. It holds inside our drawing functions, and leaves the user's own alone."""

import io
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, VERMILION = "#0072b2", "#e69f00", "#009e73", "#d55e00"
SKY, PURPLE, INK, GREY = "#56b4e9", "#cc79a7", "#1a1a1a", "#7a7a7a"
LAND = "#d9d2c0"

LINE_COLOURS = (BLUE, VERMILION, ORANGE, PURPLE, SKY)  # green is kept for the requested risk
POINT_SET_COLOURS = {
    "lattice": BLUE,
    "mc": VERMILION,
    "sobol": SKY,
    "sobol2": PURPLE,
    "sobol3": ORANGE,
    "triangular": GREY,
    "triangular-vdc": INK,
}
# Dark enough to stand out on both ends of the coverage scale.
VEHICLE_COLOURS = (INK, "#5b21a8", "#00593f", "#08306b", "#7a3b00", "#555555")
SEEN, UNSEEN = "#ee8f76", "#3d8bc4"
COVERAGE = LinearSegmentedColormap.from_list("coverage", [UNSEEN, "#f3f1ee", SEEN])

SCREEN_DPI = 100

Look = dict[str, Any]  # keywords of a Matplotlib artist

_STYLE: dict[Any, Any] = {
    "font.family": "DejaVu Sans",
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.prop_cycle": cycler(color=LINE_COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#555555",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "figure.facecolor": "white",
    "figure.titlesize": 11,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.8,
    "savefig.dpi": 150,
    "text.usetex": False,
    "xtick.labelsize": 8.5,
    "ytick.labelsize": 8.5,
    "pdf.fonttype": 42,
}

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def styled(draw: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Run a drawing function in our style."""

    @wraps(draw)
    def in_style(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        with mpl.rc_context(_STYLE):
            return draw(*args, **kwargs)

    return in_style


class Picture(Figure):
    """A figure that pyplot does not know of, so that none piles up; Jupyter shows it as a PNG."""

    @styled
    def savefig(self, *args: Any, **kwargs: Any) -> None:
        # Matplotlib makes the ticks only now. Its layout can push a map's labels off the page.
        if self.get_layout_engine():
            kwargs = {"bbox_inches": "tight", "pad_inches": 0.06} | kwargs
        super().savefig(*args, **kwargs)

    def encoded(self, kind: str = "png", dpi: float = SCREEN_DPI) -> bytes:
        """The same bytes for the same figure: a PDF carries no date."""
        undated = {"CreationDate": None} if kind == "pdf" else None
        content = io.BytesIO()
        self.savefig(content, format=kind, dpi=dpi, metadata=undated)
        return content.getvalue()

    def _repr_png_(self) -> bytes:
        return self.encoded()


def picture(width: float, height: float) -> Picture:
    """An empty figure of this size in inches."""
    return Picture(figsize=(width, height), layout="constrained")


def steady_picture(
    width: float, height: float, columns: int, legend: bool = True
) -> tuple[Picture, list[Axes]]:
    """A row of panels that stay where they are, whatever their labels: for moving pictures."""
    figure = Picture(figsize=(width, height))
    margins = {"left": 0.75 / width, "right": 1 - 0.9 / width, "wspace": 0.3}
    margins |= {"bottom": (0.85 if legend else 0.55) / height, "top": 1 - 0.35 / height}
    return figure, list(figure.subplots(1, columns, squeeze=False, gridspec_kw=margins)[0])


def percent(fraction: float, decimals: int = 2) -> str:
    return f"{100 * fraction:.{decimals}f} %"


def seconds(duration: float) -> str:
    return f"{duration:,.0f} s"
