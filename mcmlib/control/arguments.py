"""What the paper's algorithms accept, and how they refuse the rest."""

import dataclasses
from typing import Any

import numpy as np

from mcmlib.control.guesses import GUESSES, Guess
from mcmlib.errors import InputError, instance, number, one_of
from mcmlib.model.route import as_positions
from mcmlib.model.scenario import Scenario

Growth = float | tuple[float, float]

_FARTHEST = 1e7  # metres


def check_scenario(scenario: object) -> Scenario:
    """The scenario, if the paper covers it: one vehicle that errs in nothing, on a plain seabed."""
    scenario = instance("The first argument", scenario, Scenario)
    plain = Scenario(scenario.area)
    beyond = [
        field.name
        for field in dataclasses.fields(Scenario)
        if field.name not in ("risk", "vehicles", "clearance", "separation")
        and getattr(scenario, field.name) != getattr(plain, field.name)
    ]
    beyond += ["several vehicles"] * (len(scenario.vehicles) > 1)
    beyond += ["uncertainty"] * any(vehicle.uncertainty for vehicle in scenario.vehicles)
    if beyond:
        raise InputError(
            f"The paper's algorithms do not take {' or '.join(beyond)}. Use mcm.plan for that."
        )
    return scenario


def check_growth(growth: Any) -> tuple[float, float]:
    """Ξ along x and along y."""
    pair = isinstance(growth, tuple | list | np.ndarray) and np.array(growth, object).shape == (2,)
    name = "growth (Ξ in metres, one value or a pair for x and y)"
    x, y = (number(name, move, above=0) for move in (growth if pair else (growth, growth)))
    return x, y


def check_guess(guess: Any) -> Guess:
    """A known name, or waypoints as an array."""
    if isinstance(guess, str):
        return one_of("guess", guess, GUESSES)
    waypoints = as_positions(f"A guess other than {', '.join(map(repr, GUESSES))}", guess)
    if waypoints.ndim != 2 or not len(waypoints) or np.abs(waypoints).max() > _FARTHEST:
        raise InputError(
            f"A guess needs a list of (x, y) waypoints within ±{_FARTHEST:,.0f} m; "
            f"got {guess!r:.80}."
        )
    return waypoints
