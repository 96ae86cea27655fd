"""Run rows on joblib's active back end, so that a row that kills its worker costs no other row."""

import itertools
import pickle
import uuid
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import cloudpickle
import joblib
from joblib.externals.loky import get_reusable_executor
from joblib.parallel import get_active_backend

from . import relay
from .parcel import Parcel
from .rows import Failed, Scheme, Solved, Task, solve

ROWS_PER_WORKER = 8  # sent at a time to a back end that cannot return results as they come
Call = tuple[int, Parcel, Task, bool]
Result = tuple[int, Solved | Failed]


def _solve_here(row: int, scheme: Scheme, task: Task, strict: bool) -> Result:
    return row, solve(scheme, task, strict)


def _solve_there(row: int, parcel: Parcel, task: Task, strict: bool) -> tuple[int, bytes]:
    """A row's result and warnings, pickled here so that whatever cannot travel fails as this row."""
    try:
        scheme = parcel.open()
        if parcel.at_home:  # as in a cluster of threads
            return row, cloudpickle.dumps((solve(scheme, task, strict), []))
        with relay.recording() as found:
            result = solve(scheme, task, strict)
        return row, cloudpickle.dumps((result, list(found)))
    except (Exception, SystemExit) as error:
        if strict:
            raise
        return row, pickle.dumps((Failed(f"{type(error).__name__} in the worker: {error}"), []))


def _on_dask(backend: Any, calls: Iterator[Call], strict: bool) -> Iterator[tuple[int, bytes]]:
    """Use the client itself, since joblib waits for ever on a task whose worker died."""
    from distributed import as_completed

    client, lost = backend.client, None
    running: Any = as_completed(loop=client.loop)  # type: ignore[no-untyped-call]
    with backend.retrieval_context():
        while True:
            room = 2 * max(sum(client.nthreads().values()), 1) - running.count()
            for call in itertools.islice(calls, max(room, 0)):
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
        self.sweep, self.restarted = uuid.uuid4().hex, False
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
                self.parcels[name] = parcel = Parcel(self.schemes[name], self.sweep)
            except Exception as error:
                if self.strict:
                    raise
                self.parcels[name] = Failed(
                    f"{type(error).__name__}: {error}. A worker needs a pickle of the scheme; "
                    "create that object inside the scheme, or use n_jobs=1."
                )
            else:
                if not (parcel.packaged or self.restarted) and type(self.backend).__name__ == "LokyBackend":
                    # loky keeps its workers, with the modules and the environment of an earlier day.
                    get_reusable_executor(reuse=True).shutdown()
                    self.restarted = True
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
                    del waiting[row]
                    yield row, self._read(reply)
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

    def _read(self, reply: bytes) -> Solved | Failed:
        try:
            result, records = pickle.loads(reply)
            relay.repeat(records, self.registry)
        except Exception as error:  # as where a filter turns a warning into an error
            if self.strict:
                raise
            return Failed(f"{type(error).__name__}: {error}")
        return result
