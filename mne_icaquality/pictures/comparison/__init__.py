"""The pictures of a comparison of algorithms or pipelines."""

from .report import add_to_report, plot

__all__ = ["add_to_report", "plot"]
