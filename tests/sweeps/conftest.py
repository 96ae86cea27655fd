import importlib
import sys

import pytest

ZF = """
import numpy as np
import masec

def zf(s, gap):
    x = np.arange(5) * gap
    return masec.Design(s, masec.zero_forcing(s, x), x)
"""


class Lab:
    """A user's folder of modules. Each has ``zf(s, gap)``, whose outage is 0.854 at 0.5 and 0.534 at 1."""

    def __init__(self, folder):
        self.folder, self.names = folder, set()

    def write(self, name, source=""):
        path = self.folder / f"{name.replace('.', '/')}.py"
        path.parent.mkdir(exist_ok=True)
        path.write_text(ZF + source)
        self.names.add(name.partition(".")[0])
        importlib.invalidate_caches()

    def load(self, name, source):
        self.write(name, source)
        return importlib.reload(sys.modules[name]) if name in sys.modules else importlib.import_module(name)

    def forget(self):
        """As in a new process."""
        for name in [name for name in sys.modules if name.partition(".")[0] in self.names]:
            del sys.modules[name]


@pytest.fixture
def lab(tmp_path, monkeypatch):
    (tmp_path / "code").mkdir()
    monkeypatch.syspath_prepend(tmp_path / "code")
    # Python takes a .pyc for current after an edit of the same size within the same second.
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    lab = Lab(tmp_path / "code")
    yield lab
    lab.forget()
