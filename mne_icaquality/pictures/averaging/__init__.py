"""Pictures of an ``AveragingCurve``."""

from .curves import plot
from .report import add_to_report

__all__ = ["add_to_report", "plot"]
