"""The planner's objective, in seconds: mission time, a price on risk, and the penalties."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse
from scipy.optimize import minimize

from mcmlib.kernel.evaluator import with_distance_run
from mcmlib.kernel.lagrangian import penalty_term, updated_multiplier
from mcmlib.kernel.poses import (
    EYE_X,
    EYE_Y,
    GRADIENT_ROWS,
    HEADING,
    POSE_ROWS,
    SECONDS,
    VEHICLE,
    X,
    Y,
)
from mcmlib.model.area import edges_of
from mcmlib.model.equations import Array
from mcmlib.model.mines import Points
from mcmsurvey.kernel.curves import lay_poses, pull_back
from mcmsurvey.kernel.penalties import grounding, turning
from mcmsurvey.planner import penalties, rough
from mcmsurvey.planner.basis import Shape
from mcmsurvey.planner.flying import routes_along
from mcmsurvey.planner.water import Water
from mcmsurvey.verdict.safety import parting_speed

_SPARE_SEPARATION = 1.2
_SPARE_RUN = 1.01  # a curve may grow in a descent, and its drift with it


class Goal(NamedTuple):
    """The price on risk, in seconds."""

    points: Points
    target: float
    price: float  # the multiplier: seconds for a unit of log risk
    steepness: float

    def updated_multiplier(self, risk: float) -> float:
        return updated_multiplier(self.price, self.steepness, math.log(risk / self.target))

    def cost_at(self, risk: float) -> float:
        return penalty_term(self.price, self.steepness, math.log(risk / self.target))


class Limits:
    """The scenario's limits as plain arrays, which threads can share."""

    def __init__(self, water: Water) -> None:
        self.scenario, self.margin = water.scenario, water.margin
        self.thickness = water.thickness
        self.scorer = rough.scorer(self.scenario)
        self.shore = water.shore if water.confined else None
        self.launch_edges = np.ascontiguousarray(edges_of(water.launch_area).T)
        self.speeds = np.array([vehicle.speed for vehicle in self.scenario.vehicles])
        self.start_room = [
            water.shape.boundary.distance(shapely.Point(vehicle.start)) if vehicle.start else np.inf
            for vehicle in self.scenario.vehicles
        ]


class Objective:
    """A function of all control points. Without a goal it holds the curves where they began.

    Lines of sight and the distance run are taken from where the curves began, which keeps the risk
    smooth. `spare` is further room from the shore, for each vehicle and chord, and `spare_apart`
    further room between vehicles, in metres. `straight_legs` turn by `sharpest` radians at most.
    """

    def __init__(
        self,
        limits: Limits,
        shapes: list[Shape],
        goal: Goal | None,
        stiffness: float,
        *,
        straight_legs: bool = False,
        spare: list[Array] | None = None,
        spare_apart: float = 0.0,
        sharpest: float = math.pi,
    ) -> None:
        self.limits, self.goal, self.stiffness = limits, goal, stiffness
        self.scenario, self._straight_legs = limits.scenario, straight_legs
        self._sharpest = sharpest
        self._basis = sparse.block_diag([shape.basis for shape in shapes], format="csr")
        self._transposed = self._basis.T.tocsr()
        self.controls = np.vstack([shape.controls for shape in shapes])
        self._first_controls = np.cumsum([0] + [len(shape.controls) for shape in shapes])
        ends = np.cumsum([0] + [shape.basis.shape[0] for shape in shapes])
        self._points = [slice(ends[n], ends[n + 1]) for n in range(len(shapes))]
        self._chords = [slice(ends[n] - n, ends[n + 1] - n - 1) for n in range(len(shapes))]
        self._free_start = (
            len(shapes) == 1 and not self.scenario.vehicle.start and not straight_legs
        )

        self._first_xy = self._basis @ self.controls
        self._poses = np.empty((POSE_ROWS, ends[-1] - len(shapes)))
        lengths = self._lay_poses(self._first_xy)
        self._poses[[EYE_X, EYE_Y]] = self._poses[[X, Y]]
        self._chord = [float(length.mean()) for length in lengths]
        self._room = []
        for n, (vehicle, length) in enumerate(zip(self.scenario.vehicles, lengths, strict=True)):
            self._poses[VEHICLE, self._chords[n]] = n
            runs, astray = np.cumsum(length), vehicle.uncertainty.astray
            full_room = self.scenario.clearance + limits.margin + (spare[n] if spare else 0)
            # A start may lie on the shore, so the room to keep grows from there.
            leaving = limits.start_room[n] - astray(0) + 0.1 * (runs - length)
            self._room.append(np.minimum(leaving, full_room) + astray(_SPARE_RUN * runs))
        if self.scenario.uncertain:
            self._poses = with_distance_run(self._poses)
        self._crowded = len(shapes) > 1 and (
            self.scenario.separation > 0 or self.scenario.uncertain
        )
        if self._crowded:
            self._lay_timetable(np.array([length.sum() for length in lengths]), spare_apart)
        self.time = self.risk = self.penalty = math.nan

    def __call__(self, controls: Array) -> tuple[float, Array]:
        """The value and its gradient. Also sets `time`, `risk` and `penalty`."""
        xy, speeds = self._basis @ controls, self.limits.speeds
        lengths = self._lay_poses(xy)
        by_xy, by_pose = np.zeros_like(xy), np.zeros((GRADIENT_ROWS, self._poses.shape[1]))
        times = np.array([length.sum() for length in lengths]) / speeds
        self.time = float(times.max())

        if self.goal is None:
            pull = (xy - self._first_xy) / self._chord[0] / speeds[0] / 10
            value, by_xy = float((pull * (xy - self._first_xy)).sum()) / 2, pull
        else:
            self.risk, _ = self.limits.scorer(self._poses, self.goal.points, False, by_pose)
            self.risk = max(self.risk, 1e-12)
            by_pose *= self.goal.updated_multiplier(self.risk) / self.risk
            # A high norm of the vehicles' times: nearly the last one's, but smooth.
            power = 8 * min(self.stiffness, 20)
            mission = self.time * float(((times / self.time) ** power).sum()) ** (1 / power)
            for chords, share in zip(self._chords, (times / mission) ** (power - 1), strict=True):
                by_pose[SECONDS, chords] += share
            value = mission + self.goal.cost_at(self.risk)

        by_length = [by_pose[SECONDS, c] / v for c, v in zip(self._chords, speeds, strict=True)]
        self.penalty = self._penalties(xy, lengths, by_xy, by_length, by_pose[HEADING])
        for n, (points, chords) in enumerate(zip(self._points, self._chords, strict=True)):
            pull_back(self._poses, by_pose, chords.start, lengths[n], by_length[n], by_xy[points])
        gradient = self._transposed @ by_xy
        if self._straight_legs:
            self.penalty += self._cornering(controls, gradient)
        if not self._free_start:
            gradient[self._first_controls[:-1]] = 0
        return value + self.penalty, gradient

    def minimised(self, iterations: int, reach: float, stop: Callable[[], bool]) -> list[Array]:
        """Each vehicle's controls after a descent.

        Waypoints, and any controls near land, move no further than `reach`.
        """

        def scaled(moves: Array) -> tuple[float, Array]:
            value, gradient = self(self.controls + reach * moves.reshape(-1, 2))
            return value, reach * gradient.ravel()

        def halt(intermediate_result: object) -> None:
            if stop():
                raise StopIteration

        size, held = self.controls.size, self._straight_legs or self.limits.shore is not None
        result = minimize(
            scaled,
            np.zeros(size),
            jac=True,
            method="L-BFGS-B",
            bounds=[(-1, 1)] * size if held else None,
            callback=halt,
            options={"maxiter": iterations, "maxfun": 2 * iterations, "ftol": 1e-8, "maxcor": 12},
        )
        controls = self.controls + reach * result.x.reshape(-1, 2)
        self(controls)
        return np.split(controls, self._first_controls[1:-1])

    def _lay_poses(self, xy: Array) -> list[Array]:
        layout = zip(self._points, self._chords, self.limits.speeds, strict=True)
        return [lay_poses(xy[points], speed, self._poses, c.start) for points, c, speed in layout]

    def _lay_timetable(self, lengths: Array, spare: float) -> None:
        """The times at which vehicles are held apart, and by how much."""
        speeds, separation = self.limits.speeds, self.scenario.separation
        self._apart = max(_SPARE_SEPARATION * separation, separation + 2 * self.limits.margin)
        self._apart += spare
        times = np.arange(0, 1.2 * lengths.max() / speeds.min(), self._apart / speeds.max() / 4)
        self._travelled = speeds[:, None] * times
        runs = np.minimum(self._travelled, _SPARE_RUN * lengths[:, None])
        pairs = zip(self.scenario.vehicles, runs, strict=True)
        astray = np.array([vehicle.uncertainty.astray(run) for vehicle, run in pairs])
        growth = np.hypot(astray[:, None], astray)
        routes = routes_along(self.scenario, [self._first_xy[points] for points in self._points])
        places = np.array([route.position(times) for route in routes])
        gaps = np.linalg.norm(places[:, None] - places, axis=3)
        # Vehicles must draw apart from a shared start, and may not close in again once they have.
        parting = gaps[..., :1] + parting_speed(self.scenario) * times + growth - growth[..., :1]
        widest = np.maximum.accumulate(gaps - growth, axis=2)
        parted = (widest + growth) * (widest > 0.8 * separation - 0.2 * growth)
        self._room_apart = np.minimum(np.maximum(parting, parted), self._apart + growth)

    def _cornering(self, corners: Array, by_corners: Array) -> float:
        cost = 0.0
        for n, vehicle in enumerate(self.scenario.vehicles):
            own, radius = slice(*self._first_controls[n : n + 2]), vehicle.turn_radius
            weight = self.stiffness / (radius * vehicle.speed)
            course = self.scenario.courses[n]
            cost += penalties.cornering(
                corners[own], course, radius, weight, by_corners[own], self._sharpest
            )
        return cost

    def _penalties(
        self,
        xy: Array,
        lengths: list[Array],
        by_xy: Array,
        by_length: list[Array],
        by_heading: Array,
    ) -> float:
        limits, cost = self.limits, 0.0
        for n, vehicle in enumerate(self.scenario.vehicles):
            points, chords = self._points[n], self._chords[n]
            if not self._straight_legs:
                lag_chords = vehicle.speed * vehicle.nomoto_time / self._chord[n]
                cost += turning(
                    lengths[n], self._poses[HEADING, chords], vehicle.turn_radius, lag_chords,
                    self.stiffness, 1 / vehicle.speed, by_length[n], by_heading[chords],
                )  # fmt: skip
                if (course := self.scenario.courses[n]) is not None:
                    # A kink at the start costs what too tight a turn of that angle would.
                    kink = math.remainder(self._poses[HEADING, chords.start] - course, math.tau)
                    weight = (
                        self.stiffness * vehicle.turn_radius**2 / self._chord[n] / vehicle.speed
                    )
                    cost += weight * kink**2
                    by_heading[chords.start] += 2 * weight * kink
            weight = self.stiffness / (12 * limits.margin**2 * vehicle.speed)
            if limits.shore is not None:
                probes = math.ceil(self._chord[n] / (self.scenario.clearance + limits.margin))
                weight *= self._chord[n] / probes
                cost += grounding(
                    xy[points], limits.shore, self._room[n], probes, weight, by_xy[points]
                )
        if self._free_start:
            weight = self.stiffness / (limits.margin * limits.speeds[0])
            by_start = np.zeros((2, 2))
            cost += grounding(xy[[0, 0]], limits.launch_edges, np.zeros(1), 1, weight, by_start)
            by_xy[0] += by_start[1]
        if self._crowded:
            cost += penalties.crowding(
                [xy[points] for points in self._points], lengths, self._travelled, self._room_apart,
                self.stiffness / (self._apart * limits.speeds.max()),
                [by_xy[points] for points in self._points], by_length,
            )  # fmt: skip
        return cost
