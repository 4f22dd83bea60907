"""The plots and Report sections of an assessment."""

from .cleaning import plot_cleaning
from .dipoles import plot_dipoles
from .overview import plot, plot_maps, plot_ranking
from .report import add_to_report

__all__ = [
    "add_to_report",
    "plot",
    "plot_cleaning",
    "plot_dipoles",
    "plot_maps",
    "plot_ranking",
]
