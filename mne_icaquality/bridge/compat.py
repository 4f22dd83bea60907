"""Every use of a private or undocumented MNE name, each with a test of its own."""

from typing import Any

from mne.preprocessing import ICA
from mne.utils import ProgressBar, logger

__all__ = ["ProgressBar", "fit_rejection", "logger", "mark_fitted"]


def mark_fitted(ica: ICA, kind: str) -> None:
    """Give an ICA whose matrices we set the bookkeeping that ``ICA.fit`` leaves."""
    ica.current_fit = kind
    ica.reject_ = None
    ica._update_ica_names()


def fit_rejection(ica: ICA) -> dict[str, Any] | None:
    """Return the peak-to-peak limits that ``ICA.fit`` was given, if any."""
    return getattr(ica, "reject_", None) or None
