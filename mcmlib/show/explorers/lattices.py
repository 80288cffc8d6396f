"""Pick the generating vector of a rank-1 lattice, and see a bad one fail."""

from functools import cache

import numpy as np

from mcmlib.control.relaxation import solve_naive
from mcmlib.errors import whole_number
from mcmlib.model.equations import Array
from mcmlib.model.scenario import paper_scenario
from mcmlib.risk.estimate import miss_probability, stream
from mcmlib.risk.points import lattice
from mcmlib.show import marks
from mcmlib.show.explorers.shared import AROUND_THE_SQUARE, fitted_track
from mcmlib.show.live.controls import SEED, Control, Slider
from mcmlib.show.live.explorer import Explorer
from mcmlib.show.live.scene import Plot, Scene
from mcmlib.show.style import BLUE, VERMILION, percent

_POINTS = 128  # the paper's N
_LAST_Z = _POINTS // 2  # the vector (1, N − z) gives the mirror image of (1, z)
_SHIFTS = 32  # enough to know each root-mean-square error to about an eighth
_ALT = (
    "A map of a lattice's points and of the track fitted to them. A bad vector puts the points on "
    "a few lines, and the track misses the seabed between those. Beside it, a graph of the "
    "integration error for each z: most lie below that of random points, and a few far above."
)


def generating_vector() -> Explorer:
    """Return an explorer of z in the generating vector (1, z) of a shifted lattice of 128 points.

    The map shows the points and the track that the naive algorithm fits to them. The graph shows,
    for every z, how far such points misjudge one fixed track's risk. It opens at the paper's z.
    """
    controls: dict[str, Control] = {
        "z": Slider("z in the vector (1, z)", range(1, _LAST_Z + 1), _papers_z()),
        "seed": SEED,
    }
    return Explorer(_draw, controls, alt=_ALT)


def _draw(z: int, seed: int) -> Scene:
    z = whole_number("z", z, 1, _LAST_Z)

    def shifted_lattice(n: int, rng: np.random.Generator) -> Array:
        return (np.outer(np.arange(n), (1, z)) / n + rng.random(2)) % 1

    found = solve_naive(paper_scenario(), shifted_lattice, seed, n=_POINTS)
    errors, monte_carlo = _integration_errors()
    whose = ", the paper's" if z == _papers_z() else ""
    return Scene(
        [
            fitted_track(
                found.scenario,
                found.steps[-1],
                AROUND_THE_SQUARE,
                "The points, and a track fitted to them",
            ),
            _error_graph(z, errors, monte_carlo),
        ],
        f"Vector (1, {z}){whose}: promised risk {percent(found.promised_risk)}, true risk "
        f"{percent(found.true_risk)}. These points misjudge a fixed track's risk by "
        f"{100 * errors[z - 1]:.1f} percentage points, and random ones by {100 * monte_carlo:.1f}.",
    )


def _error_graph(z: int, errors: Array, monte_carlo: float) -> Plot:
    """Each lattice's error, with a ring round that of this z."""
    by_z = np.column_stack([np.arange(1, _LAST_Z + 1), 100 * errors])
    view = (0, 0, _LAST_Z + 1, 1.08 * by_z[:, 1].max())
    level = [(view[0], 100 * monte_carlo), (view[2], 100 * monte_carlo)]
    layers: list[marks.Mark] = [
        marks.line(level, color=VERMILION, linestyle="--", label="Random points"),
        marks.dots(by_z[z - 1], color="white", ec=BLUE, linewidths=1, s=170, zorder=1),
        marks.dots(by_z, color=BLUE, s=18, label="Lattices"),
    ]
    return Plot(layers, view, "Error on a fixed track", ("z", "RMS error (percentage points)"))


@cache
def _integration_errors() -> tuple[Array, float]:
    """The root-mean-square error of one track's risk, as a fraction, over random shifts.

    Returns the errors for z = 1, 2, … and that of as many independent random points.
    """
    scenario = paper_scenario()
    track = solve_naive(scenario, "sobol", n=_POINTS).track  # fitted to no lattice
    low, high = np.reshape(scenario.area.shape.bounds, (2, 2))
    # Every lattice of N points lies on the N × N grid, so one grid a shift serves every z.
    k = np.arange(_POINTS)
    grid = np.stack(np.meshgrid(k, k, indexing="ij"), axis=-1) / _POINTS
    shifts = stream(0, "generating vector").random((_SHIFTS, 1, 1, 2))
    misses = miss_probability(scenario, track, low + (grid + shifts) % 1 * (high - low))
    columns = np.outer(np.arange(1, _LAST_Z + 1), k) % _POINTS
    estimates = misses[:, k, columns].mean(axis=-1)  # [shift, z]
    errors = np.sqrt(np.mean((estimates - misses.mean()) ** 2, axis=0))
    return errors, float(misses.std() / np.sqrt(_POINTS))


@cache
def _papers_z() -> int:
    """The paper's z modulo N: the height of its lattice's point at x = 1/N, in units of 1/N."""
    points = np.rint(_POINTS * lattice(_POINTS)).astype(int)
    return int(points[points[:, 0] == 1, 1].item())
