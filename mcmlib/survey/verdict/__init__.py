"""Released module paths whose code now lives in `mcmsurvey.verdict`."""
