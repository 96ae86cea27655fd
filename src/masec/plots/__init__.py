"""Pictures of designs and sweeps. Each function takes and returns axes, and changes no global setting."""

from .designs import beam_pattern, layout
from .tables import curves

__all__ = ["beam_pattern", "curves", "layout"]
