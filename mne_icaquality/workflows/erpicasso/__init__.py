"""ErpICASSO: components of event-related data, with how far to trust each."""

from .analysis import erpicasso
from .contrast import ConditionContrast
from .result import ErpICASSO
from .trial_curve import TrialCurve

__all__ = ["ConditionContrast", "ErpICASSO", "TrialCurve", "erpicasso"]
