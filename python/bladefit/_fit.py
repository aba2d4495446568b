"""What a fit found."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _native, _plot
from ._errors import BladefitWarning, SettingError
from ._recordings import is_number
from ._wording import in_keywords

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure

Span = Sequence[float] | None


@dataclass(frozen=True)
class Parameter:
    """One number, and how well it is known.

    Attributes:
        value: None where it is undetermined.
        sigma: The standard uncertainty.
        status: Where the value came from.
        interval: The two-sigma interval where it is not symmetric; for a count, those that fit as well.
        at_least: What an undetermined value is known to exceed.
        alternatives: Other, separate values that the recording allows.
        reason: Why it is undetermined or at a bound.
    """

    value: float | None
    sigma: float | None
    status: Literal["fitted", "given", "derived", "at_bound", "undetermined"]
    interval: list[float] | None = None
    at_least: float | None = None
    alternatives: list[float] = field(default_factory=list)
    reason: str | None = None

    def __repr__(self) -> str:
        shown = (
            f"{key}={value!r}"
            for key, value in asdict(self).items()
            if key == "value" or value not in (None, [])
        )
        return f"Parameter({', '.join(shown)})"


@dataclass(frozen=True, eq=False)
class Track:
    """Speed and azimuth against time, as in `rotation.csv`. NaN marks where the rotor stands or is lost."""

    time_s: NDArray[np.float64]
    rotation_hz: NDArray[np.float64]
    rotation_hz_sigma: NDArray[np.float64]
    pattern_rate_hz: NDArray[np.float64]
    pattern_rate_hz_sigma: NDArray[np.float64]
    azimuth_deg: NDArray[np.float64]
    azimuth_deg_sigma: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class FoldedPeriod:
    """One period of the pattern, averaged on the track: [time, Doppler], in dB over each bin's floor.

    Where the tip aliases, the Doppler axis goes on round the band.
    """

    time_s: NDArray[np.float64]
    doppler_hz: NDArray[np.float64]
    measured_db: NDArray[np.float32]
    model_db: NDArray[np.float32]


class Fit:
    """The result of `fit`, `open`, or one turbine of `farm`. It pickles, and is equal to a fit with the same numbers and pictures.

    Attributes:
        parameters: By their names in `result.json`, such as "rotation_hz" and "azimuth_deg".
        verdict: A sentence or two on what can be trusted.
        trusted: Whether every value given for the motion can be relied on within its error bar.
        quality: `explained` and the other scores.
        warnings: What to know before trusting the numbers.
        assumed: Values that neither the keywords nor the recording gave, each with how it was chosen.
        blade: The fitted blade's wires or stations, with lengths as fractions of the tip radius.
    """

    __module__ = "bladefit"

    def __init__(self, native: _native.Fit) -> None:
        self._native = native
        result = self.to_dict()
        for parameter in result["parameters"].values():
            parameter["reason"] = parameter.get("reason") and in_keywords(parameter["reason"])
        self.parameters = {name: Parameter(**parameter) for name, parameter in result["parameters"].items()}
        self.verdict = in_keywords(result["verdict"])
        self.quality: dict[str, Any] = result["quality"]
        self.trusted: bool = self.quality["trusted"]
        self.warnings = [BladefitWarning(**warning) for warning in result["warnings"]]
        self.assumed = [in_keywords(line) for line in result["assumed"]]
        self.blade: dict[str, Any] | None = result["blade"]

    @cached_property
    def time_s(self) -> NDArray[np.float64]:
        """The centre of each frame."""
        return self._native.time_s()

    @cached_property
    def doppler_hz(self) -> NDArray[np.float64]:
        """The Doppler of each bin, ascending."""
        return self._native.doppler_hz()

    @cached_property
    def measured_db(self) -> NDArray[np.float32]:
        """The spectrogram that was fitted, [time, Doppler]. NaN marks a missing cell."""
        return self._native.measured_db()

    @cached_property
    def model_db(self) -> NDArray[np.float32]:
        """The model's echo over the measured floor, without noise, on the same grid."""
        return self._native.model_db()

    @cached_property
    def track(self) -> Track:
        """Speed and azimuth against time."""
        moments = json.loads(self._native.track_json())
        columns = {"time_s": [moment["time_s"] for moment in moments]}
        for name in ("rotation_hz", "pattern_rate_hz", "azimuth_deg"):
            for column, part in ((name, "value"), (f"{name}_sigma", "sigma")):
                columns[column] = [moment[name] and moment[name][part] for moment in moments]
        return Track(**{name: np.array(values, float) for name, values in columns.items()})

    @cached_property
    def folded(self) -> FoldedPeriod | None:
        """One period of the recording and of the model; None where the burst is too long to show flashes."""
        folded = self._native.folded()
        return FoldedPeriod(**folded) if folded else None

    def with_blade(
        self,
        *,
        wires: int | None = None,
        spread_deg: float | None = None,
        taper: float | None = None,
        curvature: float | None = None,
    ) -> Fit:
        """Another bundle on the same motion, with its gains fitted again and its own `quality["explained"]`.

        A value that is left out stays as it is. This fit does not change.
        """
        if wires is not None and not (is_number(wires) and wires % 1 == 0 and 0 <= wires < 2**31):
            raise SettingError(f"wires is {wires!r}, but must be a whole number from 1 to 64")
        shape = {"spread_deg": spread_deg, "taper": taper, "curvature": curvature}
        for name, value in shape.items():
            if value is not None and not is_number(value):
                raise SettingError(f"{name} is {value!r}, but must be a number")
        return Fit(self._native.with_blade(None if wires is None else int(wires), list(shape.values())))

    def plot(
        self,
        axes: Any = None,
        *,
        panels: str | Sequence[str] | None = None,
        time_span_s: Span = None,
        doppler_span: Span = None,
        level_span_db: Span = None,
        doppler_unit: Literal["hz", "m/s"] = "hz",
        zero_db: Literal["noise", "peak", "file"] = "noise",
        colour_map: Any = "viridis",
    ) -> Figure:
        """Draw the recording and its models as `bladefit plot` does, and return the figure. This needs matplotlib.

        Args:
            axes: matplotlib's axes, one for each panel. Without them a new figure is made.
            panels: Any of "measured", "single", "parallel", "bundle", "profile" and "residual". Given axes for
                fewer than the usual panels, one shows the fit's model, and two the recording and that model.
            time_span_s: The left and right edges; the clearest few periods if left out.
            doppler_span: The bottom and top edges, in `doppler_unit`.
            level_span_db: The ends of the colour bar.
            doppler_unit: Of the Doppler axis.
            zero_db: What lies at 0 dB: the noise, the strongest moving cell, or the file's own 0 dB.
            colour_map: One of matplotlib's, or its name.
        """
        given = None if axes is None else _plot.axes_of(axes)
        names = panels.split(",") if isinstance(panels, str) else [str(name) for name in panels or []]
        if given and self.blade and not names and len(given) <= 2:
            names = ["measured", self.blade["model"]][-len(given) :]
        spans = {"time_span_s": time_span_s, "doppler_span": doppler_span, "level_span_db": level_span_db}
        for name, span in spans.items():
            if span is not None and not (np.shape(span) == (2,) and all(map(is_number, span))):
                raise SettingError(f"{name} is {span!r}, but must be two numbers")
        ends = [None if span is None else list(span) for span in spans.values()]
        return _plot.draw(self._native.figure(names, ends, str(doppler_unit), str(zero_db)), given, colour_map)

    def to_dict(self) -> dict[str, Any]:
        """The content of `result.json`."""
        result: dict[str, Any] = json.loads(self._native.result_json())
        return result

    def to_xarray(self) -> xarray.Dataset:
        """The pictures on `time` and `doppler`, and the track on `track_time`. This needs xarray.

        Where the recording had dates, `date` and `track_date` give those times in UTC.
        """
        import xarray

        pictures = {"measured_db": self.measured_db, "model_db": self.model_db}
        track = asdict(self.track)
        coordinates: dict[str, Any] = {
            "time": ("time", self.time_s, {"units": "s"}),
            "doppler": ("doppler", self.doppler_hz, {"units": "Hz"}),
            "track_time": ("track_time", track.pop("time_s"), {"units": "s"}),
        }
        if (start_unix_s := self._native.start_unix_s()) is not None:
            start = np.datetime64(round(1e6 * start_unix_s), "us")
            for name, axis in (("date", "time"), ("track_date", "track_time")):
                coordinates[name] = (
                    axis,
                    start + np.round(1e6 * coordinates[axis][1]).astype("timedelta64[us]"),
                )
        result = self.to_dict()
        radar = result["radar"] | {"origin": (result["input"] or {}).get("origin")}
        attrs = {key: value for key, value in radar.items() if value is not None}
        variables: dict[str, Any] = {
            name: (("time", "doppler"), levels, attrs | {"units": "dB"}) for name, levels in pictures.items()
        }
        for name, values in track.items():
            variables[name] = ("track_time", values, {"units": "degree" if "_deg" in name else "Hz"})
        return xarray.Dataset(variables, coordinates, attrs | {"verdict": self.verdict})

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> list[Path]:
        """Write what the command writes, and return the paths. No file of your own is replaced.

        Without `report`, only `result.json` and `config.toml` are written, and an earlier fit's report is removed.
        """
        return [Path(folder, name) for name in self._native.save(os.fspath(folder), report)]

    def __eq__(self, other: object) -> bool:
        return self._native.equals(other._native) if isinstance(other, Fit) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._native.result_json())

    def __getstate__(self) -> tuple[str, bytes | None]:
        return self._native.result_json(), self._native.pickled()

    def __setstate__(self, state: tuple[str, bytes | None]) -> None:
        Fit.__init__(self, _native.Fit.unpickled(*state))

    def __repr__(self) -> str:
        return in_keywords(self._native.text().rstrip())

    def _repr_html_(self) -> str | None:
        html = self._native.html()
        return html and in_keywords(html)
