"""Secrecy outage with movable antennas: the method of Hu et al. (2024), and better designs.

The names in ``__all__``, here and in ``masec.paper`` and ``masec.plots``, are the public interface.
The files beside this one hold the model, ``outage`` scores a design, and ``paper`` is the authors' method.
"""

import importlib
import importlib.metadata
import sys
from types import ModuleType

from . import paper
from .beamformers import mrt, zero_forcing
from .beyond.proof.certificate import Certificate, certify
from .beyond.rate import max_rate
from .beyond.solver.baselines import best_beam, best_uniform_array
from .beyond.solver.optimizer import optimize
from .beyond.solver.selection import select_antennas
from .channel import beam_gain
from .design import Design
from .files.archive import load, save
from .outage.gamma import gamma_outage
from .outage.secrecy import secrecy_outage
from .outage.simulation import Estimate, simulate_outage
from .outage.tail import leakage_tail
from .regions import boxes
from .scenario import Scenario
from .sweeps.run import sweep

__version__ = importlib.metadata.version("masec")
__all__ = [
    "Certificate",
    "Design",
    "Estimate",
    "Scenario",
    "beam_gain",
    "best_beam",
    "best_uniform_array",
    "boxes",
    "certify",
    "gamma_outage",
    "leakage_tail",
    "load",
    "max_rate",
    "mrt",
    "optimize",
    "paper",
    "save",
    "secrecy_outage",
    "select_antennas",
    "simulate_outage",
    "sweep",
    "zero_forcing",
]

# A pickle names the module of each class and function. Those of earlier releases name these.
_FORMER = "rate proof proof.certificate solver solver.fixed solver.optimizer solver.selection outage.exact"
sys.modules.update({f"{__name__}.{name}": sys.modules[__name__] for name in _FORMER.split()})


def __getattr__(name: str) -> ModuleType:
    """Load ``masec.plots``, and matplotlib with it, on first use."""
    if name == "plots":
        return importlib.import_module("masec.plots")
    raise AttributeError(f"module 'masec' has no attribute {name!r}")
