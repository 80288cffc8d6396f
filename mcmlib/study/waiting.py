"""How long runs will take, so that a long study can say so before it starts."""

import sys

# Roughly the mean processor seconds of a run in data/runs/solvers.csv.
# They serve only to warn of a long wait.
SECONDS_A_RUN = {"warm_sqp": 0.08, "sqp": 0.35, "ipopt": 90.0}
# Processor seconds. Before a shorter wait the progress bar's own estimate comes soon enough.
LONG_WAIT = 600


def duration_in_words(seconds: float) -> str:
    """A rough duration, such as "40 minutes", in the largest unit of which it has two."""
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 2):.0f} seconds"


def warn_of_long_wait(subject: str, seconds: float) -> None:
    """Say that the `subject` will take so many processor seconds, if that is a long wait."""
    if seconds >= LONG_WAIT:
        print(
            f"{subject} will take about {duration_in_words(seconds)} of processor time, shared "
            "among the workers.",
            file=sys.stderr,
            flush=True,
        )
