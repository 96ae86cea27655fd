"""Finished rows on disk, one JSON file each, used again only if one of them still comes out the same.

A file names the run that wrote it. Each run gets its own check, since a data file may change between two.
"""

import contextlib
import functools
import json
import os
import secrets
import uuid
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import cast

import numpy as np

from masec.design import Design
from masec.files import designs
from masec.support import checks
from masec.support.progress import Meter

from .fingerprint import Fingerprint, digest, source
from .origin import is_packaged
from .rows import Failed, Solved, Task
from .workers import Workers

AGREEMENT = 1e-6  # above the rounding that differs between machines


def _agree(stored: Solved, fresh: Solved | Failed) -> bool:
    if isinstance(fresh, Failed):
        return False
    old, new = stored.design, fresh.design
    same = np.allclose([old.weights, old.positions], [new.weights, new.positions], rtol=0, atol=AGREEMENT)
    same &= abs(old.an_fraction - new.an_fraction) <= AGREEMENT
    same &= abs(old.scenario.secrecy_rate - new.scenario.secrecy_rate) <= AGREEMENT
    return (
        same
        and old.outage_target == new.outage_target
        and abs(old.outage - new.outage) <= AGREEMENT * new.outage
    )


class Cache:
    def __init__(self, folder: str | os.PathLike[str], workers: Workers) -> None:
        self.workers, self.keys, self.warned, source_of = workers, {}, False, functools.cache(source)
        for name, scheme in workers.schemes.items():
            try:
                found = Fingerprint(scheme)
                self.keys[name] = digest([found.hash.digest(), *map(source_of, sorted(found.packages))])
            except Exception as error:
                checks.warn(f"The scheme {name!r} has no key, and runs without the cache: {error}")
        self.run_of: dict[str, str] = defaultdict(lambda: uuid.uuid4().hex)  # that a scheme's new rows join
        try:
            self.folder = Path(folder).expanduser()
            self.folder.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError, TypeError) as error:
            raise ValueError(f"cache must name a folder: {error}") from error
        except OSError:
            pass  # the first write will warn

    def _path(self, task: Task) -> Path:
        return self.folder / f"{digest([task.scenario, self.keys[task.name]])}.json"

    def _load(self, task: Task) -> tuple[str, Solved] | None:
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):  # missing or damaged
            path = self._path(task)
            checksum, (run, state, gamma_outage) = json.loads(path.read_bytes())
            if checksum == digest([path.name, run, state, gamma_outage]):
                return run, Solved(cast(Design, designs.decode(state)[0]), gamma_outage)
        return None

    def _store(self, task: Task, row: Solved) -> None:
        path, draft = self._path(task), self.folder / f"{uuid.uuid4().hex}.part"
        record = [self.run_of[task.name], designs.encode([row.design]), row.gamma_outage]
        try:
            draft.write_text(json.dumps([digest([path.name, *record]), record]), encoding="utf-8")
            draft.replace(path)
        except OSError as error:
            with contextlib.suppress(OSError):
                draft.unlink()
            if not self.warned:
                self.warned = True
                checks.warn(f"cache cannot be written ({error}). The sweep goes on; save its table.")

    def run(self, tasks: Mapping[int, Task], meter: Meter) -> Iterator[tuple[int, Solved | Failed]]:
        """Every row's result. New ones are stored as they arrive."""
        stored: dict[tuple[str, str], dict[int, Solved]] = defaultdict(dict)
        for row, task in meter.counting("reading the cache", tasks.items(), len(tasks)):
            if found := self._load(task):
                stored[task.name, found[0]][row] = found[1]
        # The key covers all that the package's schemes depend on, so only the user's need a check.
        own = {name for name, scheme in self.workers.schemes.items() if not is_packaged(scheme)}
        spots = {run: secrets.choice(list(rows)) for run, rows in stored.items() if run[0] in own}
        checked = self.workers.run({row: tasks[row] for row in spots.values()})
        fresh, missing = dict(meter.counting("checking the cache", checked, len(spots))), dict(tasks)
        for (name, run), rows in stored.items():
            if name in own and not _agree(rows[spots[name, run]], fresh[spots[name, run]]):
                checks.warn(
                    f"The scheme {name!r} no longer gives what the cache holds, so its rows are computed "
                    "again. Something that it reads has changed, or it draws random numbers without a seed."
                )
                continue
            for row, solved in rows.items():
                if name in own and self.run_of.setdefault(name, run) != run:  # one check will do next time
                    self._store(tasks[row], solved)
                del missing[row]
                yield row, solved
        for row, result in meter.counting("solving", self.workers.run(missing), len(missing)):
            if isinstance(result, Solved) and tasks[row].name in self.keys.keys() - self.workers.doubted:
                self._store(tasks[row], result)
            yield row, result
