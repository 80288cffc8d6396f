"""A survey replayed with a time slider."""

from dataclasses import replace
from functools import partial

from mcmlib.model.scenario import Scenario
from mcmlib.model.track import Track
from mcmlib.show.live.explorer import Explorer
from mcmlib.show.playback import TIME, Playback

_ALT = (
    "A map of a survey part-way through: the track so far, with the seabed that it has seen in red "
    "and the rest in blue. Beside it, a graph of the risk falling from 100 % as time passes."
)


def playback(scenario: Scenario, track: Track) -> Explorer:
    """Return an explorer in which a time slider replays a survey, and shows the risk so far.

    Args:
        scenario: The waters and the vehicles.
        track: What they fly, such as the `track` of a solution or a plan.
    """
    draw = Playback(scenario, track).scene
    controls = {"time": replace(TIME, start=30)}
    return Explorer(draw, controls, "Drawing…", quick=partial(draw, quick=True), alt=_ALT)
