"""Secrecy outage with movable antennas: the method of Hu et al. (2024), and better designs.

The names in ``__all__``, here and in ``masec.paper`` and ``masec.plots``, are the public interface.
"""

import importlib
import importlib.metadata
from types import ModuleType

from . import paper
from .beamformers import mrt, zero_forcing
from .channel import beam_gain
from .design import Design
from .files.archive import load, save
from .outage.exact import secrecy_outage
from .outage.gamma import gamma_outage
from .outage.simulation import Estimate, simulate_outage
from .outage.tail import leakage_tail
from .proof.certificate import Certificate, certify
from .rate import max_rate
from .regions import boxes
from .scenario import Scenario
from .solver.fixed import best_beam, best_uniform_array
from .solver.optimizer import optimize
from .solver.selection import select_antennas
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


def __getattr__(name: str) -> ModuleType:
    """Load ``masec.plots``, and matplotlib with it, on first use."""
    if name == "plots":
        return importlib.import_module("masec.plots")
    raise AttributeError(f"module 'masec' has no attribute {name!r}")
