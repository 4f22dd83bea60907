"""Pictures of a ``BackProjection``."""

from .envelopes import add_to_report, plot

__all__ = ["add_to_report", "plot"]
