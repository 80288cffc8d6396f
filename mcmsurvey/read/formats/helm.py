"""Which behaviours of a MOOS-IvP file run, and in what order: its conditions, flags and modes.

As in the helm, the names of variables and their values are compared with their letter case.
"""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from mcmlib import InputError
from mcmsurvey.read.limits import at_most
from mcmsurvey.read.notes import note

WAYPOINTS = "bhv_waypoint"

# These neither steer nor set the speed.
_PASSIVE = {
    *("bhv_constantdepth", "bhv_maxdepth", "bhv_gotodepth", "bhv_minaltitude", "bhv_minaltitudex"),
    *("bhv_timer", "bhv_hsline", "bhv_bearingline", "bhv_pmodelview", "bhv_opregion"),
}
_FLAGS_WHEN_IDLE = re.compile(r"(idle|inactive|config)_?flag")  # posted though it never runs
_VEHICLE_STATE = ("nav_", "db_", "wpt_", "cycle_")  # how the names of such variables begin
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)")  # as the helm knows one: without an exponent
_COMPARISON = re.compile(r'(?<![\w.])([\w.]++) *+(==|!=|<=|>=|[=<>,]) *+("[^"]*"|[^\s()]++)')
# Once its comparisons are 0 or 1, these rewrite a condition until one digit is left.
_LOGIC = (
    (r"\(([01])\)", r"\1"),
    (r"(!|not)0", "1"),
    (r"(!|not)1", "0"),
    (r"(^|\()(1and1|1or[01]|0or1)", r"\g<1>1"),
    (r"(^|\()(0and[01]|1and0|0or0)", r"\g<1>0"),
)
_MOST_REPEATS = 2**31 - 1  # the helm counts in 32 bits
# Limits on time, far above any real file.
_MOST_STAGES, _MOST_IDLE, _MOST_LOGIC, _DEEPEST = 200, 30, 20_000, 64

Variables = dict[str, str]


@dataclass(eq=False)
class Behaviour:
    """A `Behavior = …` block, which begins at this line of the file."""

    kind: str  # in lower case, as are the keys of its settings
    line: int
    settings: list[tuple[str, str]] = field(default_factory=list)

    def values(self, key: str) -> list[str]:
        return [value for name, value in self.settings if name == key]

    def last(self, key: str, default: str = "") -> str:
        """The value that holds for this key, in lower case."""
        return [default, *self.values(key)][-1].lower()

    @property
    def perpetual(self) -> bool:
        """Whether it may start again when it is done. A repeat sets this too."""
        perpetual = False
        for key, value in self.settings:
            if key == "perpetual":
                perpetual = value.lower() == "true"
            elif key == "repeat" and _repeats(value):
                perpetual = True
        return perpetual

    @property
    def laps(self) -> float:
        """How often it flies its points before it is done; infinite for `repeat = forever`."""
        return 1 + _repeats(self.last("repeat", "0")) if self.perpetual else 1

    @property
    def end_flags(self) -> Variables:
        """What it posts when it is done."""
        flags: Variables = {}
        for flag in self.values("endflag"):
            flags = {} if flag == "clearall" else flags | dict([assignment(flag)])
        return flags

    def __str__(self) -> str:
        return f"the behaviour at line {self.line}"


class Mode(NamedTuple):
    """`set VARIABLE = value { conditions } otherwise`."""

    variable: str
    value: str
    conditions: list[str]
    otherwise: list[str]  # of one value, or none


class Run(NamedTuple):
    """Waypoint behaviours that run one after the other."""

    behaviours: list[Behaviour]
    cycle: list[Behaviour]  # the last of them, if those then run again and again for ever
    sure: int  # how many of them run with no help from outside the file


@dataclass
class Script:
    """All that a .bhv file holds."""

    behaviours: list[Behaviour] = field(default_factory=list)
    modes: list[Mode] = field(default_factory=list)
    initial: Variables = field(default_factory=dict)

    def runs(self) -> list[Run]:
        """What runs once the vehicle is deployed; then the same with each idle behaviour after it.

        An operator or another process may start a behaviour that nothing in the file starts.
        """
        self._refuse_what_changes_under_way()
        variables, done = self._deployed(), set[Behaviour]()
        flown, cycle, steering = self._in_turn(variables, done)
        _refuse_unless_at_rest(steering, after_waypoints=bool(flown))
        if cycle:
            note(f"The helm starts {cycle[0]} again for ever. It is scored until then.")
        runs = [Run(flown, cycle, len(flown))]

        idle = [b for b in self.behaviours if b.kind not in _PASSIVE and b not in flown + steering]
        at_most(_MOST_IDLE, len(idle), "behaviours that nothing in it starts", "Remove some.")
        for behaviour in idle:
            if behaviour.kind != WAYPOINTS:
                note(f"If anything starts {behaviour}, it steers in a way that is not checked.")
                continue
            note(f"Nothing in the file starts {behaviour}. It earns no credit, but must be safe.")
            later: list[Behaviour] = []
            later_cycle = [behaviour]
            if behaviour.laps < math.inf:
                ended = variables | behaviour.end_flags
                later, later_cycle, _ = self._in_turn(ended, done | {behaviour})
            runs.append(Run([*flown, behaviour, *later], later_cycle, len(flown)))
        return runs

    def _in_turn(
        self, variables: Variables, done: set[Behaviour]
    ) -> tuple[list[Behaviour], list[Behaviour], list[Behaviour]]:
        """Run waypoint behaviours while just one steers, and update `variables` and `done`.

        Returns those that ran, the endless cycle among them if any, and whatever steers next.
        """
        flown: list[Behaviour] = []
        stages: dict[tuple, int] = {}
        while len(steering := self._steering(variables, done)) == 1:
            behaviour = steering[0]
            if behaviour.kind != WAYPOINTS:
                break
            state = (behaviour, frozenset(variables.items()), len(done))
            if state in stages:
                return flown, flown[stages[state] :], []
            stages[state] = len(flown)
            flown.append(behaviour)
            at_most(_MOST_STAGES, len(flown), "or more behaviours to run in turn", "Cut it up.")
            if behaviour.laps == math.inf:
                return flown, [behaviour], []
            if not behaviour.perpetual:
                done.add(behaviour)
            variables |= behaviour.end_flags
        return flown, [], steering

    def _deployed(self) -> Variables:
        """The variables once DEPLOY is set or, failing that, what a lone survey waits for."""
        surveys = [b for b in self.behaviours if b.kind == WAYPOINTS]
        deployed = self.initial | {"DEPLOY": "true"}
        for variables in (deployed, dict(self.initial)):
            if not surveys or self._steering(variables, set()):
                return variables
        if len(surveys) == 1:
            terms = _COMPARISON.findall(" ".join(surveys[0].values("condition")))
            awaited = {name: _plain(value) for name, sign, value in terms if sign in "==,"}
            _refuse_other_case(awaited, deployed)
            if self._steering(self.initial | awaited, set()):
                posts = ", ".join(f"{name} = {value}" for name, value in awaited.items())
                note(f"It is scored as if you post {posts!r:.80}, which its survey waits for.")
                return self.initial | awaited
        raise InputError(
            "With DEPLOY = true none of its behaviours runs, so it is unclear which is flown. "
            "Initialize the variables of their conditions, and mind their letter case."
        )

    def _steering(self, variables: Variables, done: set[Behaviour]) -> list[Behaviour]:
        """The behaviours that would steer now."""
        variables = self._with_modes(variables)
        return [
            behaviour
            for behaviour in self.behaviours
            if not (behaviour.kind in _PASSIVE or behaviour in done)
            and behaviour.last("templating") != "spawn"  # only an outside event makes one
            and all(_holds(condition, variables) for condition in behaviour.values("condition"))
        ]

    def _with_modes(self, variables: Variables) -> Variables:
        """With the mode variables set. A mode within another is written PARENT:CHILD."""
        variables = dict(variables)
        for mode in self.modes:
            on_parent = [c for c in mode.conditions if _names(c) == {mode.variable}]
            if not all(_holds(condition, variables) for condition in on_parent):
                continue
            holds = all(_holds(condition, variables) for condition in mode.conditions)
            if value := [mode.value] if holds else mode.otherwise:
                parent = [variables.get(mode.variable, "")] if on_parent else []
                variables[mode.variable] = ":".join(parent + value)
        return variables

    def _refuse_what_changes_under_way(self) -> None:
        """Only a plain endflag of a waypoint behaviour is sure to come, and at a known place."""
        conditions = [condition for mode in self.modes for condition in mode.conditions]
        steering = [b for b in self.behaviours if b.kind not in _PASSIVE]
        conditions += [condition for b in steering for condition in b.values("condition")]
        at_most(_MOST_LOGIC, sum(map(len, conditions)), "characters of conditions", "Cut it up.")
        watched = {name for condition in conditions for name in _names(condition)}
        updates = {name for b in steering if b.kind == WAYPOINTS for name in b.values("updates")}
        if updated := updates & set(self.initial):
            raise _under_way(updated.pop(), "It initializes")
        for behaviour in self.behaviours:
            may_run = behaviour.kind in _PASSIVE | {WAYPOINTS}  # any other is refused if it does
            for key, value in behaviour.settings:
                if key == "post_mapping":
                    names, is_sure = set(re.findall(r"[\w.]+", value)), False
                elif _FLAGS_WHEN_IDLE.fullmatch(key) or (may_run and key.endswith("flag")):
                    words = assignment(value)[0].split()  # a tag such as #group may come first
                    is_plain = len(words) == 1 and "[if]" not in value and "$" not in value
                    names = set(words[-1:])
                    is_sure = is_plain and key == "endflag" and behaviour.kind == WAYPOINTS
                else:
                    continue
                if changed := names & (updates if is_sure else updates | watched):
                    raise _under_way(min(changed), f"A flag of {behaviour} sets")


def assignment(text: str) -> tuple[str, str]:
    """The name and the value in `NAME = value`."""
    name, value = [*re.split("[=,]", text, maxsplit=1), ""][:2]
    return name.strip(), _plain(value)


def _plain(value: str) -> str:
    """Without quotes, and a number in one spelling."""
    value = value.strip().strip('"')
    return f"{float(value) + 0.0:.15f}".rstrip("0").rstrip(".") if _is_number(value) else value


def _is_number(value: str) -> bool:
    return len(value) < 100 and bool(_NUMBER.fullmatch(value))


def _repeats(value: str) -> float:
    if value.lower() == "forever":
        return math.inf
    if not (_is_number(value) and 0 <= float(value) <= _MOST_REPEATS):
        raise InputError(
            f"The helm cannot count a repeat of {value!r:.40}. Write forever, or plain digits up "
            f"to {_MOST_REPEATS}."
        )
    return int(float(value))


def _refuse_unless_at_rest(steering: list[Behaviour], after_waypoints: bool) -> None:
    """Refuse whatever steers after the waypoints, unless it keeps the vehicle where it is."""
    if len(steering) > 1:
        raise InputError(
            f"The behaviours at lines {steering[0].line} and {steering[1].line} steer at the same "
            "time, and the helm blends them. Join them in one, or let the endflag of one be the "
            "condition of the other."
        )
    for behaviour in steering:
        stays = behaviour.kind == "bhv_stationkeep" and behaviour.last("center_activate") == "true"
        if not (stays and after_waypoints):
            raise InputError(
                f"The {behaviour.kind!r:.40} at line {behaviour.line} steers in a way that cannot "
                "be scored. Remove it from a copy, or check the vehicle's log."
            )


def _refuse_other_case(awaited: Variables, posted: Variables) -> None:
    """A condition that misses what is posted only by its letter case is a slip, not a wait."""
    folded = {(name.lower(), value.lower()): (name, value) for name, value in posted.items()}
    for name, value in awaited.items():
        other = folded.get((name.lower(), value.lower()), (name, value))
        if other != (name, value):
            raise InputError(
                f"Its survey waits for {f'{name} = {value}'!r:.60}, and the helm does not take "
                f"{' = '.join(other)!r:.60} for that. Write both in the same letter case."
            )


def _under_way(variable: str, cause: str) -> InputError:
    return InputError(
        f"{cause} {variable!r:.40}, which changes the mission under way in a manner that "
        "cannot be scored. Remove that line from a copy, or check the vehicle's log."
    )


def _names(condition: str) -> set[str]:
    return {name for name, _, _ in _COMPARISON.findall(condition)}


def _holds(condition: str, variables: Variables) -> bool:
    """Whether a condition is true of these variables."""

    def digit(term: re.Match) -> str:
        return str(int(_compare(term[1], term[2], _plain(term[3]), variables)))

    left = "".join(_COMPARISON.sub(digit, condition).lower().split())
    for _ in range(_DEEPEST):
        if left in ("0", "1"):
            return left == "1"
        for pattern, value in _LOGIC:
            left = re.sub(pattern, value, left)
    raise InputError(f"The condition {condition!r:.60} is malformed or too deep. Mend it.")


def _compare(name: str, sign: str, value: str, variables: Variables) -> bool:
    """Any comparison is false, even `!=`, if its variable is unset or it mixes number and word."""
    if sign[0] in "<>" or name.lower().startswith(_VEHICLE_STATE) or "$" in value:
        raise _under_way(name, "A condition watches")
    if name not in variables or _is_number(variables[name]) != _is_number(value):
        return False
    if sign == "==":  # true of any run of the fields between colons
        one, other = f":{variables[name]}:", f":{value}:"
        return one in other or other in one
    return (variables[name] == value) != (sign == "!=")
