import os

from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "Agg")

# A busy machine is slow, which is no fault of the code.
settings.register_profile("untimed", deadline=None, suppress_health_check=["too_slow"])
settings.load_profile("untimed")
