"""A survey replayed with a time slider."""

from dataclasses import replace
from functools import partial

from mcmlib.model.scenario import Scenario
from mcmlib.model.track import Track
from mcmlib.show.live.controls import Slider
from mcmlib.show.live.explorer import Explorer
from mcmlib.show.live.scene import Scene, risk_in_words
from mcmlib.show.playback import Playback
from mcmlib.show.style import seconds

TIME = Slider("Time (% of the mission)", range(0, 101, 2), 100, play=True)


def playback(scenario: Scenario, track: Track) -> Explorer:
    """Time → the vehicle painting its coverage.

    Args:
        scenario: The waters and the vehicles.
        track: What they fly, such as the `track` of a solution or a plan.
    """
    draw = partial(moment, Playback(scenario, track))
    clock = replace(TIME, start=30)
    return Explorer(draw, {"time": clock}, "Drawing…", quick=partial(draw, quick=True))


def moment(survey: Playback, time: int, quick: bool = False) -> Scene:
    risk = survey.risk(time / 100, quick)
    after, kind = seconds(survey.duration * time / 100), "risk" if quick else "true risk"
    words = f"After {after} the {kind} is {risk_in_words(risk, quick)}."
    return Scene(survey.plots(time / 100, risk, quick), words)
