"""Draws a fit's panels with matplotlib."""

from __future__ import annotations

from string import ascii_lowercase
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._errors import SettingError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ._native import _Figure

# Frames further apart than this many usual steps have a gap between them.
GAP_STEPS = 1.5


def axes_of(axes: Any) -> list[Axes]:
    """One of matplotlib's axes, or any list or array of them."""
    found = list(np.ravel(np.asarray(axes, object)))
    if not found or not all(hasattr(one, "pcolorfast") for one in found):
        raise SettingError(f"axes is {axes!r}, but must be matplotlib's axes, one for each panel")
    return found


def draw(shown: _Figure, given: list[Axes] | None, colour_map: Any) -> Figure:
    try:
        import matplotlib
    except ImportError as error:
        raise ImportError("Fit.plot needs matplotlib: pip install matplotlib") from error
    maps = shown["maps"]
    if given is not None and len(given) != len(maps):
        raise SettingError(
            f"axes has {len(given)}, but must have one for each of {len(maps)} panels. Choose with panels="
        )
    try:
        names = {"grey": "gray", "grey-reversed": "gray_r"}
        colours = (
            matplotlib.colormaps[names.get(colour_map, colour_map)]
            if isinstance(colour_map, str)
            else colour_map
        )
    except KeyError:
        raise SettingError(
            f"colour_map is {colour_map!r}, but must be one of matplotlib's, such as 'jet'"
        ) from None

    all_axes = given or _new_axes(len(maps))
    (time_edges, frames), (doppler_edges, _) = _edges(shown["time_s"]), _edges(shown["doppler"])
    for letter, axes, panel in zip(ascii_lowercase, all_axes, maps, strict=False):
        levels = np.where(frames[:, None] < 0, np.nan, panel["levels_db"][frames])
        low, high = panel["span_db"]
        scale = matplotlib.colormaps["RdBu_r"] if panel["is_difference"] else colours
        image = axes.pcolorfast(
            time_edges, doppler_edges, levels.T, vmin=low, vmax=high, cmap=scale.with_extremes(bad="0.72")
        )
        axes.figure.colorbar(image, ax=axes, label=panel["label"], pad=0.02)
        axes.set(xlim=shown["time_span_s"], ylim=shown["doppler_span"], ylabel=shown["doppler_label"])
        if given or axes is all_axes[-1]:
            axes.set_xlabel("Time (s)")
        title = ": ".join(filter(None, [panel["title"], panel["remark"]]))
        axes.set_title(f"({letter}) {title}" if len(maps) > 1 else title, loc="left", fontsize="medium")
    if shown["synthetic"]:
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1.5}
        first = all_axes[0]
        first.text(
            0.99,
            0.96,
            "SYNTHETIC DATA",
            transform=first.transAxes,
            ha="right",
            va="top",
            color="#d55e00",
            size="small",
            bbox=box,
        )
    return all_axes[0].figure.figure


def _new_axes(count: int) -> list[Axes]:
    from matplotlib import pyplot

    size_in = (7.0, 0.8 + 1.9 * count)
    _, axes = pyplot.subplots(count, sharex=True, sharey=True, figsize=size_in, layout="constrained")
    return axes_of(axes)


def _edges(centres: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """The edges of the cells, and which centre each cell has. A gap is a cell of its own, with -1."""
    step = float(np.median(np.diff(centres))) if len(centres) > 1 else 1.0
    edges = np.concatenate(
        [[centres[0] - step / 2], (centres[:-1] + centres[1:]) / 2, [centres[-1] + step / 2]]
    )
    after = np.flatnonzero(np.diff(centres) > GAP_STEPS * step) + 1
    edges[after] = centres[after] - step / 2
    return np.insert(edges, after, centres[after - 1] + step / 2), np.insert(np.arange(len(centres)), after, -1)
