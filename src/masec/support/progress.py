"""One line that shows that a long call is alive, and how far it has come.

A thread redraws the line, so it appears on time whatever the call is busy with. A browser has no threads,
so there each step does. Only the outermost call draws; its loops report through ``stage`` and ``step``.
"""

import contextlib
import contextvars
import math
import multiprocessing
import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

DELAY = 3.0  # seconds before the line appears
REDRAW = 0.5  # seconds between redraws at first; they thin out, so that hours of them do not flood a log
WIDTH = 79  # characters
CLEAR_PIXEL = (
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNgYGBgAAAABQABeqhXUAAAAABJRU5ErkJggg=="
)
Item = TypeVar("Item")


class Meter:
    """The state of one call. With a ``total`` it is drawn as a bar, and without as a count of steps."""

    def __init__(self, title: str) -> None:
        self.title, self.stage, self.done, self.total = title, "", 0, 0
        self.started = self._counting_since = time.monotonic()
        self.shown, self.due = "", math.inf  # the line, and when a step is next to draw it
        self._display: Any = None

    def step(self) -> None:
        self.done += 1
        if time.monotonic() > self.due:
            self.draw(self.line())
            self.due = time.monotonic() + REDRAW

    def counting(self, stage: str, items: Iterable[Item], total: int) -> Iterator[Item]:
        """The items, with a bar that fills as they pass."""
        self.stage, self.done, self.total, self._counting_since = stage, 0, total, time.monotonic()
        for item in items:
            yield item
            self.step()

    def line(self) -> str:
        from tqdm import tqdm

        elapsed = time.monotonic() - self.started
        label = ", ".join(filter(None, [self.title, self.stage]))
        if self.total:
            rate = self.done / (time.monotonic() - self._counting_since + 1e-9)
            layout = "{l_bar}{bar}| {n_fmt}/{total_fmt} [{elapsed}<{remaining}]"
            return tqdm.format_meter(
                self.done, self.total, elapsed, WIDTH, label, ascii=" =", rate=rate, bar_format=layout
            )
        count = f": step {self.done:,}" if self.done else ""
        return f"{label}{count} [{tqdm.format_interval(elapsed)}]"

    def draw(self, line: str) -> None:
        """Replace the line; an empty one erases it."""
        shell: Any = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
        if hasattr(shell, "kernel") and "spyder_kernels" not in sys.modules:  # Spyder has a console
            from IPython import display

            request = shell.get_parent() if hasattr(shell, "get_parent") else {}
            if not request.get("content", {}).get("allow_stdin", True):
                return  # nbclient or nbval runs this cell, and nobody watches
            # An output cannot be removed, so the line ends as one that nbconvert can show and nbval skips.
            show: Any = display.display
            self._display = self._display or show({}, raw=True, display_id=True)
            self._display.update({"text/plain": line} if line else {"image/png": CLEAR_PIXEL}, raw=True)
        else:
            with contextlib.suppress(OSError, ValueError, AttributeError):  # stderr is closed, or None
                sys.stderr.write(f"\r{line:<{len(self.shown)}}" + ("" if line else "\r"))
                sys.stderr.flush()
        self.shown = line

    def run(self, finished: threading.Event, delay: float) -> None:
        while not finished.wait(delay):
            self.draw(self.line())
            delay = max(REDRAW, (time.monotonic() - self.started) / 200)


_current: contextvars.ContextVar[Meter | None] = contextvars.ContextVar("meter", default=None)


@contextlib.contextmanager
def _set(meter: Meter) -> Iterator[Meter]:
    token = _current.set(meter)
    try:
        yield meter
    finally:
        _current.reset(token)


def hidden() -> contextlib.AbstractContextManager[Meter]:
    """Nothing inside this block draws a line, or changes one."""
    return _set(Meter(""))


@contextlib.contextmanager
def shown(title: str, delay: float | None = None) -> Iterator[Meter]:
    """Show the progress of a block, or of a function that this decorates, once it has taken ``delay``."""
    meter, finished = Meter(title), threading.Event()
    if _current.get() or multiprocessing.parent_process() or os.environ.get("MASEC_PROGRESS") == "0":
        yield meter
        return
    # The copied context tells a Jupyter kernel which cell the thread writes to.
    delay, context = DELAY if delay is None else delay, contextvars.copy_context()
    ticker = threading.Thread(target=context.run, args=(meter.run, finished, delay), daemon=True)
    try:
        ticker.start()
    except RuntimeError:
        meter.due = meter.started + delay
    try:
        with _set(meter):
            yield meter
    finally:
        finished.set()
        if ticker.is_alive():
            ticker.join()
        if meter.shown:
            meter.draw("")


def stage(name: str) -> None:
    """Name what the running call does next."""
    if meter := _current.get():
        meter.stage, meter.done = name, 0


def step() -> None:
    """Count one pass of an inner loop."""
    if meter := _current.get():
        meter.step()
