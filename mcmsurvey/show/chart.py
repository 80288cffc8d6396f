from mcmsurvey.show.maps import map_png  # noqa: F401  # TEMPORARY ALIAS
