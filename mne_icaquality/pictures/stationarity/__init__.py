"""Pictures of residual correlation over time."""

from .overview import add_overview, describe_alarms, plot_overview
from .pairs import add_to_report, plot

__all__ = ["add_overview", "add_to_report", "describe_alarms", "plot", "plot_overview"]
