"""Score the independent components of EEG and MEG recordings in MNE-Python."""

from importlib.metadata import version as _version

from .bridge.importing import ica_from_unmixing
from .doors.wiring import connect_pictures as _connect_pictures
from .workflows.result import read_result

__all__ = ["ica_from_unmixing", "read_result"]
__version__ = _version("mne-icaquality")

_connect_pictures()
