"""Which behaviours of a MOOS-IvP file run, and in what order: its conditions, flags and modes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from mcmlib.errors import InputError
from mcmsurvey.read.limits import at_most
from mcmsurvey.read.notes import note

WAYPOINTS = "bhv_waypoint"

# These neither steer nor set the speed.
_PASSIVE = {
    *("bhv_constantdepth", "bhv_maxdepth", "bhv_gotodepth", "bhv_minaltitude", "bhv_minaltitudex"),
    *("bhv_timer", "bhv_hsline", "bhv_bearingline", "bhv_pmodelview", "bhv_opregion"),
}
_COMPARISON = re.compile(r'(?<![\w.])([\w.]++) *+(==|!=|<=|>=|[=<>,]) *+("[^"]*"|[^\s()]++)')
_LOGIC = (
    (r"\(([01])\)", r"\1"),
    (r"(!|not)0", "1"),
    (r"(!|not)1", "0"),
    (r"(^|\()(1and1|1or[01]|0or1)", r"\g<1>1"),
    (r"(^|\()(0and[01]|1and0|0or0)", r"\g<1>0"),
)
_MOST_STAGES, _MOST_LOGIC = 200, 20_000


@dataclass(eq=False)
class Behaviour:
    kind: str  # in lower case, as are the keys
    line: int
    settings: list[tuple[str, str]] = field(default_factory=list)

    def values(self, key: str) -> list[str]:
        return [value for name, value in self.settings if name == key]

    def last(self, key: str, default: str = "") -> str:
        return [default, *self.values(key)][-1].lower()

    @property
    def perpetual(self) -> bool:
        """Whether it starts again when it is done. Any repeat makes it so."""
        settings = [(key, value.lower()) for key, value in self.settings]
        said = [v == "true" for key, v in settings if key == "perpetual"]
        return said[-1:] == [True] or self.last("repeat", "0") not in ("0", "0.0")

    def __str__(self) -> str:
        return f"the behaviour at line {self.line}"


class Mode(NamedTuple):
    """`set VARIABLE = value { conditions } otherwise`."""

    variable: str
    value: str
    conditions: list[str]
    otherwise: list[str]  # of one value, or none


class Stage(NamedTuple):
    behaviour: Behaviour
    again: bool  # it has run before in just this state, so the mission is an endless loop


@dataclass
class Script:
    """All that a .bhv file holds."""

    behaviours: list[Behaviour] = field(default_factory=list)
    modes: list[Mode] = field(default_factory=list)
    initial: dict[str, str] = field(default_factory=dict)

    def stages(self) -> Iterator[Stage]:
        """The waypoint behaviours that run once the operator has deployed the vehicle."""
        self._refuse_what_changes_under_way()
        done: set[Behaviour] = set()
        variables, seen = self._deployed(), set()
        for count in range(_MOST_STAGES + 2):
            at_most(_MOST_STAGES, count, "or more behaviours to run in turn", "Cut it up.")
            steering = self._steering(variables, done)
            if not steering:
                break
            behaviour = steering[0]
            holding = (behaviour.kind, behaviour.last("center_activate"), len(steering))
            if count and holding == ("bhv_stationkeep", "true", 1):  # it stays where it is
                break
            if len(steering) > 1:
                raise InputError(
                    f"The behaviours at lines {behaviour.line} and {steering[1].line} steer at "
                    "the same time, and the helm blends them. Join them in one, or let the "
                    "endflag of one be the condition of the other."
                )
            if behaviour.kind != WAYPOINTS:
                raise InputError(
                    f"The {behaviour.kind!r:.40} at line {behaviour.line} steers in a way that "
                    "cannot be scored. Remove it from a copy, or check the vehicle's log."
                )
            state = (behaviour, frozenset(variables.items()), len(done))
            yield Stage(behaviour, state in seen)
            if state in seen or behaviour.last("repeat") == "forever":
                break
            seen.add(state)
            done |= set() if behaviour.perpetual else {behaviour}
            variables |= dict(map(assignment, behaviour.values("endflag")))
        flown = {state[0] for state in seen} | set(steering)
        if idle := [b.line for b in self.behaviours if b.kind == WAYPOINTS and b not in flown]:
            note(f"Nothing in the file starts the behaviour at line {idle[0]}, so it is not flown.")

    def _deployed(self) -> dict[str, str]:
        """The variables once DEPLOY is set or, failing that, what a lone survey waits for."""
        surveys = [b for b in self.behaviours if b.kind == WAYPOINTS]
        tries = [{"deploy": "true"}, {}]
        if len(surveys) == 1:
            terms = _COMPARISON.findall(" ".join(surveys[0].values("condition")).lower())
            tries += [{name: _plain(value) for name, sign, value in terms if sign in "==,"}]
        for pokes in tries:
            if not surveys or self._steering(self.initial | pokes, set()):
                return self.initial | pokes
        raise InputError(
            "With DEPLOY = true none of its behaviours runs, so it is unclear which is flown. "
            "Initialize the variables of their conditions."
        )

    def _steering(self, variables: dict[str, str], done: set[Behaviour]) -> list[Behaviour]:
        variables = dict(variables)
        for mode in self.modes:
            own = [c for c in mode.conditions if _names(c) == {mode.variable}]
            if all(_holds(condition, variables) for condition in own):
                holds = all(_holds(condition, variables) for condition in mode.conditions)
                if value := [mode.value] if holds else mode.otherwise:
                    parent = [variables.get(mode.variable, "")] if own else []
                    variables[mode.variable] = ":".join(parent + value)
        return [
            behaviour
            for behaviour in self.behaviours
            if not (behaviour.kind in _PASSIVE or behaviour in done)
            and behaviour.last("templating") != "spawn"  # only an outside event makes one
            and all(_holds(condition, variables) for condition in behaviour.values("condition"))
        ]

    def _refuse_what_changes_under_way(self) -> None:
        """Only an endflag of a waypoint behaviour comes at a known place."""
        conditions = [condition for mode in self.modes for condition in mode.conditions]
        steering = [b for b in self.behaviours if b.kind not in _PASSIVE]
        conditions += [condition for b in steering for condition in b.values("condition")]
        at_most(_MOST_LOGIC, sum(map(len, conditions)), "characters of conditions", "Cut it up.")
        watched = {name for condition in conditions for name in _names(condition)}
        updates = {b.last("updates") for b in steering if b.kind == WAYPOINTS}
        if updated := updates & set(self.initial):
            raise _under_way(updated.pop(), "It initializes")
        for behaviour in self.behaviours:
            if behaviour.kind not in _PASSIVE | {WAYPOINTS}:
                continue  # refused if it ever runs
            for key, value in behaviour.settings:
                if key.endswith("flag") and key != "eager_prev_index_flag":
                    name, _ = assignment(value)
                    at_the_end = key == "endflag" and behaviour.kind == WAYPOINTS
                    if name in updates - {""} or (name in watched and not at_the_end):
                        raise _under_way(name, f"A flag of {behaviour} sets")


def assignment(text: str) -> tuple[str, str]:
    name, value = [*re.split("[=,]", text.lower(), maxsplit=1), ""][:2]
    return name.strip(), _plain(value)


def _plain(value: str) -> str:
    return re.sub(r"^(-?\d+)\.0*$", r"\1", value.strip().strip('"'))


def _under_way(variable: str, cause: str) -> InputError:
    return InputError(
        f"{cause} {variable.upper()!r:.40}, which changes the mission under way in a manner that "
        "cannot be scored. Remove that line from a copy, or check the vehicle's log."
    )


def _names(condition: str) -> set[str]:
    return {name for name, _, _ in _COMPARISON.findall(condition.lower())}


def _holds(condition: str, variables: dict[str, str]) -> bool:
    def compare(term: re.Match) -> str:
        name, sign, value = term[1], term[2], _plain(term[3])
        if sign[0] in "<>" or name.startswith(("nav_", "db_", "wpt_", "cycle_")) or "$" in value:
            raise _under_way(name, "A condition watches")
        if name not in variables:
            return "0"
        one, other = (f":{text}:" for text in (variables[name], value))
        same = (one in other or other in one) if sign == "==" else one == other
        return str(int(same != (sign == "!=")))

    left = "".join(_COMPARISON.sub(compare, condition.lower()).split())
    for _ in range(64):
        if left in ("0", "1"):
            return left == "1"
        for pattern, value in _LOGIC:
            left = re.sub(pattern, value, left)
    raise InputError(f"The condition {condition!r:.60} is malformed or too deep. Mend it.")
