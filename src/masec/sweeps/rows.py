"""One row of a sweep: its task, and its design or the reason why it has none."""

import linecache
import math
import traceback
from collections.abc import Callable
from typing import NamedTuple

from masec.beyond.refusal import OutOfReach, hopeless
from masec.design import Design, scored
from masec.outage.gamma import gamma_outage
from masec.reason import Reason  # pickled tables look for it here
from masec.regions import Region
from masec.scenario import Scenario
from masec.support import progress

from .origin import is_own

Scheme = Callable[[Scenario], Design]


class Task(NamedTuple):
    """A scheme, by its name, and the scenario to run it on."""

    name: str
    scenario: Scenario


class Solved(NamedTuple):
    """A design, and its outage by eq. (19), which is NaN under artificial noise."""

    design: Design
    gamma_outage: float


class Failed(NamedTuple):
    """An exception as text, with the file, line and function of the user's code that it came through."""

    reason: str
    place: tuple[str, int, str] | None = None

    @classmethod
    def of(cls, error: BaseException) -> "Failed":
        frames = [
            (str(frame.f_globals.get("__name__")), (frame.f_code.co_filename, line, frame.f_code.co_name))
            for frame, line in traceback.walk_tb(error.__traceback__)
        ]
        own = [place for module, place in frames if is_own(module)]
        # A scheme from an installed package has no frame of the user's own; its entry will do.
        entry = [place for module, place in frames if not module.startswith(("masec.", "contextlib"))][:1]
        return cls(f"{type(error).__name__}: {error}", next(reversed(own or entry), None))

    def text(self, task: Task) -> Reason:
        where = ""
        if self.place:
            file, line, function = self.place
            linecache.checkcache(file)
            code = linecache.getline(file, line).strip()  # a notebook's cell has no file to open
            where = f', file "{file}", line {line}, in {function}' + (f": {code}" if code else "")
        return Reason(f"{self.reason} [scheme {task.name!r}{where}] at {task.scenario!r}")


def _is_rate_for(design: object, scenario: Scenario) -> bool:
    """Whether ``max_rate`` chose this design, and its rate, for this scenario."""
    if not isinstance(design, Design) or design.outage_target is None:
        return False
    return design.scenario == scenario.replace(secrecy_rate=design.scenario.secrecy_rate)


def _answer(refusal: OutOfReach, scenario: Scenario) -> Design:
    """The design that a refusal stands for. One that concerns only some other scenario is a failure."""
    if _is_rate_for(refusal.design, scenario):
        return refusal.design
    rails = {(s.n_antennas, s.span, s.min_spacing) for s in (scenario, refusal.design.scenario)}
    positions = refusal.design.positions if len(rails) == 1 else Region.free(scenario).low
    if design := hopeless(scenario, positions):
        return design
    raise refusal


def _scored(scheme: Scheme, scenario: Scenario) -> Solved:
    try:
        design = scheme(scenario)
    except OutOfReach as refusal:
        design = _answer(refusal, scenario)
    scenario = design.scenario if _is_rate_for(design, scenario) else scenario
    design = scored(design, scenario)
    fitted = math.nan if design.an_fraction else gamma_outage(scenario, design.weights, design.positions)
    return Solved(design, fitted)


def solve(scheme: Scheme, task: Task, strict: bool) -> Solved | Failed:
    """Run one row. An exception is its result, unless ``strict``."""
    try:
        with progress.hidden():
            return _scored(scheme, task.scenario)
    except (Exception, SystemExit) as error:
        if strict:
            error.add_note(f"In the scheme {task.name!r}, at {task.scenario!r}")
            raise
        return Failed.of(error)
