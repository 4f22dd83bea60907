"""Score the independent components of EEG and MEG recordings in MNE-Python.

Importing this package makes each function whose first argument is ``ica`` a method
of ``mne.preprocessing.ICA`` too.
"""

from ._version import __version__ as __version__
from .bridge.importing import ica_from_unmixing
from .doors.mixin import ICAQualityMixin
from .doors.mixin import attach_methods as _attach_methods
from .doors.wiring import connect_pictures as _connect_pictures
from .scores.dipolarity import fit_dipole_pairs, fit_dipoles, score_dipolarity
from .scores.information import (
    pairwise_mutual_information,
    score_mir,
    score_mir_error,
    score_pmi,
)
from .scores.plausibility import score_plausibility, score_transfer
from .scores.reliability import score_reliability
from .scores.stationarity import score_stationarity
from .workflows.averaging import AveragingCurve, add_evoked_dipole, evaluate_averaging
from .workflows.back_projection import BackProjection, back_project
from .workflows.comparison import (
    Comparison,
    compare_algorithms,
    compare_pipelines,
    compare_tolerances,
)
from .workflows.components_table import read_components
from .workflows.erpicasso import ConditionContrast, ErpICASSO, TrialCurve, erpicasso
from .workflows.fitting import fit_ica
from .workflows.preparation import Preparation
from .workflows.quality import ICAQuality, assess_quality, find_bads_quality
from .workflows.result import read_result
from .workflows.simulation import Simulation, simulate_recording
from .workflows.stationarity import Stationarity, assess_stationarity
from .workflows.study import Study, assess_study

__all__ = [
    "AveragingCurve",
    "BackProjection",
    "Comparison",
    "ConditionContrast",
    "ErpICASSO",
    "ICAQuality",
    "ICAQualityMixin",
    "Preparation",
    "Simulation",
    "Stationarity",
    "Study",
    "TrialCurve",
    "add_evoked_dipole",
    "assess_quality",
    "assess_stationarity",
    "assess_study",
    "back_project",
    "compare_algorithms",
    "compare_pipelines",
    "compare_tolerances",
    "erpicasso",
    "evaluate_averaging",
    "find_bads_quality",
    "fit_dipole_pairs",
    "fit_dipoles",
    "fit_ica",
    "ica_from_unmixing",
    "pairwise_mutual_information",
    "read_components",
    "read_result",
    "score_dipolarity",
    "score_mir",
    "score_mir_error",
    "score_plausibility",
    "score_pmi",
    "score_reliability",
    "score_stationarity",
    "score_transfer",
    "simulate_recording",
]

_attach_methods()
_connect_pictures()
