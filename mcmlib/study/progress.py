"""Runs done and time left: a bar for a person watching, a line now and then for a log."""

import os
import sys
from time import monotonic

from tqdm.auto import tqdm

LINE_SECONDS = 15  # between lines of a log: often enough to show life, and seldom enough to read


class Progress:
    """The progress of `total` runs, of which `stored` were done before. Silent unless `shown`."""

    def __init__(self, total: int, stored: int, shown: bool) -> None:
        watched = sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel")
        as_bar = shown and watched and not os.environ.get("MCM_BATCH")
        self._as_lines = shown and not as_bar
        self._bar = tqdm(total=total, initial=stored, unit="run", smoothing=0, disable=not as_bar)
        self._total, self._stored, self._done = total, stored, stored
        self._began = self._said = monotonic()
        self._say(f"{total - stored:,} runs to compute, {stored:,} already stored")

    def advance(self, runs: int, workers: int) -> None:
        """Count these further runs. Without `workers`, say that the study waits for some."""
        self._done += runs
        waiting = "" if workers else "waiting for workers"
        self._bar.set_postfix_str(waiting, refresh=not runs)
        self._bar.update(runs)
        elapsed, computed = monotonic() - self._began, self._done - self._stored
        if self._done == self._total and runs:
            self._say(f"{computed:,} runs computed in {tqdm.format_interval(elapsed)}")
        elif monotonic() - self._said >= LINE_SECONDS:
            left = elapsed / max(computed, 1) * (self._total - self._done)
            outlook = f"about {tqdm.format_interval(left)} left" if computed else "starting"
            self._say(f"{self._done:,} of {self._total:,} runs, {waiting or outlook}")

    def close(self) -> None:
        """Leave the bar as it stands."""
        self._bar.close()

    def _say(self, line: str) -> None:
        self._said = monotonic()
        if self._as_lines:
            print(f"  {line}", file=sys.stderr, flush=True)
