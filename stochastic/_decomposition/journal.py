"""A solve's clock and history, which outlast any one run of the core's loop."""

import math
import sys
import time
from dataclasses import replace

from pdcgm_core import Iteration, Options

_GRACE = 0.25  # the share of a time limit that securing an x and a bound may take beyond it


class Journal:
    """Numbers the iterations, and shows them to the callback."""

    def __init__(self, settings: Options) -> None:
        self.settings = settings
        self.started = time.monotonic()
        limit = math.inf if settings.time_limit is None else settings.time_limit
        self.deadline = self.started + limit
        self.last_deadline = self.deadline + _GRACE * limit
        self.history: list[Iteration] = []
        self.is_muted = False  # while the steps are of a problem that is not the user's
        self.was_told_to_stop = False

    @property
    def iterations_left(self) -> int | None:
        limit = self.settings.max_iter
        return limit and limit - len(self.history)

    def record(self, step: Iteration) -> bool:
        """Returns whether the callback asks to stop."""
        seconds = time.monotonic() - self.started
        step = replace(step, n_iter=len(self.history) + 1, seconds=seconds)
        self.history.append(step)
        if self.settings.callback is not None and not self.is_muted:
            self.was_told_to_stop = bool(self.settings.callback(step))
        return self.was_told_to_stop

    def say(self, line: str) -> None:
        if self.settings.verbose:
            print(line, file=sys.stderr, flush=True)
