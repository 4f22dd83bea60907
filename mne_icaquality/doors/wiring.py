"""Connect results to their pictures, which load only when one is drawn."""

from importlib import import_module
from types import ModuleType

from ..workflows.result import Result


def connect_pictures() -> None:
    """Let each result find the subpackage of ``pictures`` that is named for it."""
    Result._find_pictures = _find_pictures


def _find_pictures(kind: str) -> ModuleType:
    return import_module(f"mne_icaquality.pictures.{kind}")
