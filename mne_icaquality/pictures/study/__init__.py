"""The plot and the reports of a study."""

from .figures import plot
from .reports import add_to_report, write_group_report, write_recording_report

__all__ = ["add_to_report", "plot", "write_group_report", "write_recording_report"]
