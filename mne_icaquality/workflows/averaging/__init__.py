"""Ground truth on the user's own epochs, and the number of trials that it takes."""

from .curve import AveragingCurve
from .evaluation import evaluate_averaging
from .known_dipole import add_evoked_dipole

__all__ = ["AveragingCurve", "add_evoked_dipole", "evaluate_averaging"]
