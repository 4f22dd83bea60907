"""Score the independent components of EEG and MEG recordings in MNE-Python."""

from importlib.metadata import version as _version

from .bridge.importing import ica_from_unmixing
from .doors.wiring import connect_pictures as _connect_pictures
from .scores.dipolarity import fit_dipole_pairs, fit_dipoles, score_dipolarity
from .scores.plausibility import score_plausibility, score_transfer
from .workflows.result import read_result
from .workflows.simulation import Simulation, simulate_recording

__all__ = [
    "Simulation",
    "fit_dipole_pairs",
    "fit_dipoles",
    "ica_from_unmixing",
    "read_result",
    "score_dipolarity",
    "score_plausibility",
    "score_transfer",
    "simulate_recording",
]
__version__ = _version("mne-icaquality")

_connect_pictures()
