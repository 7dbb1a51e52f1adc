"""What a solve shows while it runs."""

import math
import multiprocessing
import sys
import threading
from typing import Any, ClassVar

from .._terms.master import Master
from .._terms.options import Options
from .._terms.result import Iteration, Result

_BAR_AFTER_SECONDS = 3.0


class Log:
    """A line an iteration if verbose; otherwise a progress bar, on a terminal, on long runs."""

    _running: ClassVar[int] = 0  # only the outermost solve gets a bar

    def __init__(self, master: Master, options: Options) -> None:
        self._options = options
        self._bar: Any = None
        self._may_draw = (
            not Log._running
            and getattr(sys.stderr, "isatty", bool)()
            and threading.current_thread() is threading.main_thread()
            and multiprocessing.parent_process() is None
        )
        self._say(f"{options.method}: {master.n_rows} linking rows, {master.n_blocks} blocks")
        self._say(
            f"{'iter':>5} {'objective':>16} {'bound':>16} {'gap':>9} {'columns':>8} {'rows':>6} "
            f"{'master s':>9} {'oracle s':>9}"
        )

    def __enter__(self) -> "Log":
        Log._running += self._may_draw
        return self

    def __exit__(self, *_: object) -> None:
        Log._running -= self._may_draw
        if self._bar is not None:
            self._bar.close()

    def iteration(self, step: Iteration) -> None:
        if self._options.verbose:
            self._say(
                f"{step.n_iter:5d} {step.objective:16.9g} {step.bound:16.9g} {step.gap:9.2e} "
                f"{step.n_columns:8d} {step.n_rows:6d} "
                f"{step.master_seconds:9.3f} {step.oracle_seconds:9.3f}"
            )
        elif self._may_draw and step.seconds > _BAR_AFTER_SECONDS:
            self._draw(step)

    def summary(self, result: Result) -> None:
        self._say(f"{result.status}: {result.message} ({result.seconds:.2f} s)")

    def _draw(self, step: Iteration) -> None:
        if self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(total=100, leave=False, bar_format="{percentage:3.0f}%|{bar}| {desc}")
        tol = min(self._options.tol, 0.5)
        self._bar.n = int(100 * math.log(min(max(step.gap, tol), 1.0)) / math.log(tol))
        self._bar.set_description_str(
            f"gap {step.gap:.1e}, iteration {step.n_iter}, {step.seconds:.0f} s"
        )

    def _say(self, line: str) -> None:
        if self._options.verbose:
            print(line, file=sys.stderr, flush=True)
