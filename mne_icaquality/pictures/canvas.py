"""Colours, figures and scalp maps that all pictures share."""

from typing import Any

import matplotlib.pyplot as plt
import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..bridge.channels import channel_types
from ..bridge.messages import quiet
from ..bridge.sensors import has_position
from ..numerics.arrays import Array

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, YELLOW, GREY = "#CC79A7", "#56B4E9", "#F0E442", "#777777"
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, "#000000", YELLOW)


def new_figure(width: float, height: float) -> Figure:
    """Open a figure of this size in inches, laid out automatically."""
    return plt.figure(figsize=(width, height), layout="constrained")


def finish(figure: Figure, show: bool) -> Figure:
    """Show the figure if asked to and if there is a screen, and return it."""
    if show and plt.get_backend().lower() != "agg":
        plt.show()
    return figure


def literal(text: object) -> str:
    """Keep Matplotlib from reading a user's name as mathematics."""
    return str(text).replace("$", r"\$").replace("\t", " ")


def drawable_channels(info: mne.Info) -> Array:
    """Index the channels to draw a map on: one type, with distinct positions."""
    types, placed = channel_types(info), has_position(info)
    for kind in ("eeg", "mag", "grad"):
        picks = np.flatnonzero(placed & (types == kind))
        if len(picks) >= 4:
            return picks
    return np.array([], dtype=int)


def draw_map(axes: Axes, values: Array, info: mne.Info, **options: Any) -> None:
    """Draw one value per channel of ``info`` on a head, or as bars if there is none."""
    picks = drawable_channels(info)
    if not picks.size:
        axes.bar(np.arange(len(values)), values, color=GREY)
        axes.set(xlabel="Channel", yticks=[])
        return
    options = {"contours": 4, "res": 48, "sensors": len(picks) <= 70, **options}
    with quiet():
        shown = mne.pick_info(info, picks)
        mne.viz.plot_topomap(values[picks], shown, axes=axes, show=False, **options)
