"""Maps of whole surveys, for the lessons beyond the paper."""

from collections.abc import Mapping

import numpy as np

from mcmlib.model.route import Flown
from mcmlib.model.scenario import Scenario
from mcmlib.show import chart
from mcmlib.show.chart import draw_survey
from mcmlib.show.style import Picture, picture, styled
from mcmsurvey.show.chart import survey_map

__all__ = ["side_by_side", "survey_map"]


@styled
def side_by_side(surveys: Mapping[str, tuple[Scenario, Flown]]) -> Picture:
    """Several surveys at one scale, each under its title."""
    figure = picture(min(3.6 * len(surveys) + 0.8, 10), 4.1 if len(surveys) < 4 else 3.3)
    scenarios, flown = zip(*surveys.values(), strict=True)
    corners = [np.reshape(scenario.area.shape.bounds, (2, 2)) for scenario in scenarios]
    view = chart.view_of(scenarios[0], flown, corners)
    panels = figure.subplots(1, len(surveys), squeeze=False)[0]
    for axes, (title, survey) in zip(panels, surveys.items(), strict=True):
        draw_survey(axes, *survey, view, title)
        axes.label_outer()
    chart.coverage_scale(panels[-1])
    chart.legend(figure, columns=8)
    return figure
