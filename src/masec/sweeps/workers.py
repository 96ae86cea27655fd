"""Run rows on joblib's active back end, so that a row that kills its worker costs no other row."""

import contextlib
import copy
import itertools
import pickle
import uuid
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import cloudpickle
import joblib
import numpy as np
from joblib.parallel import get_active_backend

from masec.support import checks

from . import relay
from .fingerprint import digest
from .parcel import Parcel
from .rows import Failed, Scheme, Solved, Task, solve

ROWS_PER_WORKER = 8  # sent at a time to a back end that cannot return results as they come
LARGE_PARCEL = 100_000  # bytes, above which Dask gets a scheme once and not with each row
STALE = (
    "The workers' copy of {} is not the one in this process. Reload a module that you edited, and pass what "
    "you set after the import as an argument, with functools.partial."
)
REPEATED_DRAWS = (
    "It draws from a random generator that it holds. Each worker has a copy of that, so the workers repeat "
    "each other's draws. Use n_jobs=1, or make the generator inside the scheme, as in "
    "np.random.default_rng(list(repr(scenario).encode())), or with no seed if equal cases are to differ."
)
Call = tuple[int, Parcel, Task, bool]
Result = tuple[int, Solved | Failed]


def _solve_here(row: int, scheme: Scheme, task: Task, strict: bool) -> Result:
    return row, solve(scheme, task, strict)


def _solve_there(row: int, parcel: Parcel, task: Task, strict: bool) -> tuple[int, bytes]:
    """A row's result and warnings, pickled here so that whatever cannot travel fails as this row."""
    try:
        scheme, generators, differing = parcel.open()
        states, found = pickle.dumps(generators), {}
        with contextlib.ExitStack() as stack:
            if not parcel.at_home:  # which it is in a cluster of threads
                found = stack.enter_context(relay.recording())
                stack.enter_context(np.errstate(**parcel.float_errors))
            result = solve(scheme, task, strict)
        drawn_from = digest(states) if pickle.dumps(generators) != states else None
        return row, cloudpickle.dumps((result, list(found), differing, drawn_from))
    except (Exception, SystemExit) as error:
        if strict:
            raise
        return row, pickle.dumps((Failed(f"{type(error).__name__} in the worker: {error}"), [], [], None))


def _on_dask(backend: Any, calls: Iterator[Call], strict: bool) -> Iterator[tuple[int, bytes]]:
    """Use the client itself, since joblib waits for ever on a task whose worker died."""
    from distributed import as_completed

    client, lost = backend.client, None
    shared: dict[str, Any] = {}
    running: Any = as_completed(loop=client.loop)  # type: ignore[no-untyped-call]
    with backend.retrieval_context():
        while True:
            room = 2 * max(sum(client.nthreads().values()), 1) - running.count()
            for row, parcel, *rest in itertools.islice(calls, max(room, 0)):
                if parcel.data.nbytes > LARGE_PARCEL and parcel.label not in shared:
                    # As a task's result, since scatter needs a worker, and a cluster may start with none.
                    shared[parcel.label] = client.submit(copy.copy, parcel, pure=False)
                call = (row, shared.get(parcel.label, parcel), *rest)
                running.add(client.submit(_solve_there, *call, **{"pure": False} | backend.submit_kwargs))
            if running.is_empty():
                break
            for future in running.next_batch():
                try:
                    yield future.result()
                except Exception as error:
                    if strict:
                        raise
                    lost = error
    if lost:
        raise lost


class Workers:
    """The schemes of one sweep, and where they run. With ``strict``, the first exception is raised."""

    def __init__(self, schemes: Mapping[str, Scheme], n_jobs: int | None, strict: bool) -> None:
        self.schemes, self.n_jobs, self.strict = schemes, n_jobs, strict
        self.backend = get_active_backend()[0]
        self.dask = type(self.backend).__name__ == "DaskDistributedBackend"
        threads = getattr(self.backend, "uses_threads", False)
        self.local = not self.dask and (threads or joblib.effective_n_jobs(n_jobs) == 1)
        self.parcels: dict[str, Parcel | Failed] = {}
        self.sweep = uuid.uuid4().hex
        self.doubted: set[str] = set()  # schemes that do not run in the workers as they do here
        self.drawn: dict[tuple[str, str], Task] = {}  # by scheme, and the state of its random generators
        self.registry: dict[Any, Any] = {}

    def run(self, tasks: Mapping[int, Task]) -> Iterator[Result]:
        """Each row's result, in the order in which they finish."""
        if self.local:
            calls = ((row, self.schemes[task.name], task, self.strict) for row, task in tasks.items())
            yield from self._on_joblib(_solve_here, calls)
            return
        calls_by_row = {}
        for row, task in tasks.items():
            parcel = self._parcel(task.name)
            if isinstance(parcel, Failed):
                yield row, parcel
            else:
                calls_by_row[row] = (row, parcel, task, self.strict)
        yield from self._isolating(calls_by_row)

    def _parcel(self, name: str) -> Parcel | Failed:
        if name not in self.parcels:
            try:
                loky = type(self.backend).__name__ == "LokyBackend"
                self.parcels[name] = Parcel(self.schemes[name], self.sweep, same_machine=loky)
            except Exception as error:
                if self.strict:
                    raise
                self.parcels[name] = Failed(
                    f"{type(error).__name__}: {error}. A worker needs a pickle of the scheme; "
                    "create that object inside the scheme, or use n_jobs=1."
                )
        return self.parcels[name]

    def _on_joblib(self, function: Callable[..., Any], calls: Iterator[Any]) -> Iterator[Any]:
        jobs = (joblib.delayed(function)(*call) for call in calls)
        if self.backend.supports_return_generator:
            yield from joblib.Parallel(self.n_jobs, return_as="generator_unordered")(jobs)
            return
        with joblib.Parallel(self.n_jobs) as parallel:
            while chunk := list(
                itertools.islice(jobs, ROWS_PER_WORKER * joblib.effective_n_jobs(self.n_jobs))
            ):
                yield from parallel(chunk)

    def _isolating(self, waiting: dict[int, Call]) -> Iterator[Result]:
        """A death takes every row under way with it. Halve those rows until the one at fault runs alone."""
        groups = [list(waiting)]
        while groups:
            if not (group := groups.pop()):
                continue
            unsent = iter(group)
            calls = (waiting[row] for row in unsent)
            if self.dask:
                replies = _on_dask(self.backend, calls, self.strict)
            else:
                replies = self._on_joblib(_solve_there, calls)
            try:
                for row, reply in replies:
                    task = waiting.pop(row)[2]
                    yield row, self._read(task, reply)
            except Exception as error:
                if self.strict:
                    raise
                if len(group) == 1:
                    summary = " ".join(str(error).split())
                    yield group[0], Failed(f"{type(error).__name__}: the row lost its worker. {summary}")
                    continue
                sent = max(len(group) - len(list(unsent)), 1)
                suspects = [row for row in group[:sent] if row in waiting]
                groups += [group[sent:], suspects[len(suspects) // 2 :], suspects[: len(suspects) // 2]]

    def _doubt(self, name: str, reason: str) -> None:
        if name not in self.doubted:
            self.doubted.add(name)
            checks.warn(
                f"The rows of {name!r} may differ from those of n_jobs=1, and are not cached. {reason}"
            )

    def _read(self, task: Task, reply: bytes) -> Solved | Failed:
        try:
            result, records, differing, drawn_from = pickle.loads(reply)
            if differing:
                self._doubt(task.name, STALE.format(", ".join(differing)))
            if drawn_from and self.drawn.setdefault((task.name, drawn_from), task) is not task:
                self._doubt(task.name, REPEATED_DRAWS)
            relay.repeat(records, self.registry)
        except Exception as error:  # as where a filter turns a warning into an error
            if self.strict:
                raise
            return Failed(f"{type(error).__name__}: {error}")
        return result
