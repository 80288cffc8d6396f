"""The arguments of the paper's algorithms: their defaults, and the checks that refuse bad ones.

Nothing here imports CasADi, so a study can check its grid before it starts any worker.
"""

import dataclasses
from typing import Any

import numpy as np

from mcmlib.control.guesses import GUESSES, Guess
from mcmlib.errors import InputError, instance, number, one_of
from mcmlib.model.route import as_positions
from mcmlib.model.scenario import Scenario

Growth = float | tuple[float, float]

# The paper does not give N. With this many points, our naive risks scatter about as its own do.
DEFAULT_POINTS = 128
SOLVERS = ("warm_sqp", "sqp", "ipopt")
DEFAULT_SOLVER = "warm_sqp"

# The fields of a scenario that may take any value. With one vehicle and nothing forbidden, the
# last two have no effect. Any other field, even one that is added later, must keep its default.
_FREE_FIELDS = ("area", "risk", "vehicles", "clearance", "separation")
_FARTHEST = 1e7  # metres: a waypoint beyond a quarter of the Earth's girth is a mistake


def check_scenario(scenario: object) -> Scenario:
    """The scenario, if the paper covers it: one vehicle, a plain seabed and no uncertainty."""
    scenario = instance("The first argument", scenario, Scenario)
    beyond = [
        field.name
        for field in dataclasses.fields(Scenario)
        if field.name not in _FREE_FIELDS and getattr(scenario, field.name) != field.default
    ]
    if len(scenario.vehicles) > 1:
        beyond.append("several vehicles")
    if scenario.uncertain:
        beyond.append("uncertainty")
    if beyond:
        raise InputError(
            f"The paper's algorithms do not take {' or '.join(beyond)}. Use mcm.plan for that."
        )
    return scenario


def check_growth(growth: Any) -> tuple[float, float]:
    """Ξ in metres along x and along y, from one positive number or a pair of them."""
    is_sequence = isinstance(growth, tuple | list | np.ndarray)
    is_pair = is_sequence and np.array(growth, object).shape == (2,)
    along_x, along_y = growth if is_pair else (growth, growth)
    name = "growth (Ξ in metres, one value or a pair for x and y)"
    return number(name, along_x, above=0), number(name, along_y, above=0)


def check_guess(guess: Any) -> Guess:
    """The name of a first guess, or its waypoints as an (n, 2) array in metres."""
    if isinstance(guess, str):
        return one_of("guess", guess, GUESSES)
    waypoints = as_positions(f"A guess other than {', '.join(map(repr, GUESSES))}", guess)
    if waypoints.ndim != 2 or not len(waypoints) or np.abs(waypoints).max() > _FARTHEST:
        raise InputError(
            f"A guess needs a list of (x, y) waypoints within ±{_FARTHEST:,.0f} m; "
            f"got {guess!r:.80}."
        )
    return waypoints


def check_solver(solver: Any) -> str:
    """The name of a solver, if it is one of `SOLVERS`."""
    return one_of("solver", solver, SOLVERS)
