"""A released path. The code lives in `mcmsurvey.show.maps`."""

from mcmsurvey.show.maps import side_by_side, survey_map

__all__ = ["side_by_side", "survey_map"]
