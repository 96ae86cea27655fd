"""Finished designs on disk, one small JSON file each, so that an interrupted sweep resumes."""

import hashlib
import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from ..design import Design
from ..scenario import Scenario
from .fingerprint import fingerprint


class Cache:
    """A file's name is a digest of the scenario, the scheme and the package, so none can go stale."""

    def __init__(self, folder: str | os.PathLike[str], schemes: Mapping[str, Callable[..., Design]]) -> None:
        self.digests = {}
        for name, scheme in schemes.items():
            try:
                self.digests[name] = fingerprint(scheme)
            except (TypeError, ValueError) as error:
                raise TypeError(
                    f"cache cannot tell when the scheme {name!r} changes ({error}); "
                    "create that object inside the scheme, or run without a cache."
                ) from error
        try:
            self.folder = Path(folder).expanduser()
            self.folder.mkdir(parents=True, exist_ok=True)
        except (OSError, TypeError) as error:
            raise ValueError(f"cache must name a folder that can be written to: {error}") from error

    def _path(self, scenario: Scenario, name: str) -> Path:
        key = hashlib.sha256(f"{scenario!r}{self.digests[name]}".encode()).hexdigest()
        return self.folder / f"{key[:40]}.json"

    def load(self, scenario: Scenario, name: str) -> Design | None:
        """The stored design, or ``None`` if there is none or its file is damaged."""
        try:
            stored = json.loads(self._path(scenario, name).read_text(encoding="utf-8"))
            weights = np.array(stored["real"]) + 1j * np.array(stored["imag"])
            return Design(
                scenario,
                weights,
                stored["positions"],
                converged=stored["converged"],
                message=stored["message"],
            )
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def store(self, design: Design, name: str) -> None:
        record = {
            "real": design.weights.real.tolist(),
            "imag": design.weights.imag.tolist(),
            "positions": design.positions.tolist(),
            "converged": design.converged,
            "message": design.message,
        }
        path = self._path(design.scenario, name)
        draft = path.with_suffix(f".{os.getpid()}.part")
        draft.write_text(json.dumps(record), encoding="utf-8")
        draft.replace(path)
