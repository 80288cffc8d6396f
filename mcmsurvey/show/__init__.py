"""The maps, figures and explorers of lessons 6 to 8."""

import mcmlib.show  # noqa: F401 - it imports Matplotlib in a way that survives a bad MPLBACKEND
