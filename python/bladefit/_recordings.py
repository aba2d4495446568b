"""Recordings in memory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ._arrays import Arrays, Named, as_numbers, attributes_of
from ._errors import InputError
from ._labelled import is_pandas, is_xarray, of_labelled

if TYPE_CHECKING:
    from ._native import _Recording

# With this attribute, the arrays are read as those of bladefit's own HDF5 layout.
OWN_LAYOUT = {"bladefit_format": 1}


@dataclass(eq=False, repr=False)
class Pulses:
    """One sample a pulse, from one range cell or several. The array is not copied.

    Attributes:
        iq: [pulse] or [pulse, range cell], of any real or complex type. NaN or a mask marks a missing pulse.
            An xarray or pandas object keeps its own times and names.
        prf_hz: Pulses a second.
        wavelength_m: Without it or `carrier_hz`, lengths and the azimuth stay undetermined.
        carrier_hz: In place of the wavelength.
        range_m: The range of each cell, for `farm`.
        start_s: The time of the first pulse.
        origin: A note of where it came from. "synthetic" in it labels the results so.
        attrs: Further attributes, as an HDF5 file would have them, such as `start_time`.
        assumed: What `load` had to assume. A fit lists it again.
    """

    iq: Any
    prf_hz: float
    wavelength_m: float | None = None
    _: KW_ONLY
    carrier_hz: float | None = None
    range_m: Any = None
    start_s: float = 0.0
    origin: str | None = None
    attrs: dict[str, Any] = field(default_factory=dict)
    assumed: Sequence[str] = ()

    def __post_init__(self) -> None:
        self.iq = self.iq if is_pandas(self.iq) else as_numbers("iq", self.iq)
        self._arrays()

    def __repr__(self) -> str:
        return f"<bladefit.Pulses {self.iq.shape} at {self.prf_hz:g} Hz>"

    def _arrays(self) -> Arrays:
        shape = self.iq.shape
        if len(shape) not in (1, 2) or shape[0] < shape[-1]:
            raise InputError(
                f"iq has shape {shape}. Give [pulse], or [pulse, range cell] with more pulses than cells"
            )
        if not is_number(self.start_s):
            raise InputError(f"start_s is {self.start_s!r}, but must be a number of seconds")
        is_labelled = is_xarray(self.iq) or is_pandas(self.iq)
        arrays = of_labelled(self.iq, "iq").arrays if is_labelled else [Named("iq", self.iq, ["time"])]
        if self.range_m is not None:
            for array in arrays:
                array.axes[1:] = ["range"] * (len(array.shape) - 1)
            arrays = [array for array in arrays if array.name != "range"]
            arrays.append(_axis("range", "m", self.range_m, shape[1] if len(shape) == 2 else 1))
        settings = _positive(prf_hz=self.prf_hz) | _radar(self) | {"first_pulse_s": self.start_s}
        return Arrays(arrays, attributes_of(OWN_LAYOUT | self.attrs | settings), self.assumed)


@dataclass(eq=False, repr=False)
class Spectrogram:
    """Linear power against time and Doppler. The array is not copied.

    A setting that is left out is found as it would be for a file, and the fit lists it as assumed.

    Attributes:
        power: [time, Doppler] or [time, range cell, Doppler]. NaN or a mask marks a missing cell. Complex values
            are taken for the transform itself.
        time_s: The centre of each frame, in seconds or as `datetime64`.
        doppler_hz: Each bin's Doppler, ascending, descending or in the FFT's order. Positive is approaching.
        wavelength_m: Without it or `carrier_hz`, lengths and the azimuth stay undetermined.
        carrier_hz: In place of the wavelength.
        prf_hz: Pulses a second.
        burst: Pulses in a frame, before zero-padding.
        window: The burst's taper, such as "hamming".
        scale: "db" or "amplitude", for real values that are not linear power.
        range_m: The range of each cell, for `farm`.
        origin: A note of where it came from. "synthetic" in it labels the results so.
        attrs: Further attributes, as an HDF5 file would have them.
        assumed: What `load` had to assume. A fit lists it again.
    """

    power: Any
    time_s: Any
    doppler_hz: Any
    wavelength_m: float | None = None
    _: KW_ONLY
    carrier_hz: float | None = None
    prf_hz: float | None = None
    burst: int | None = None
    window: str | None = None
    scale: Literal["power", "db", "amplitude"] = "power"
    range_m: Any = None
    origin: str | None = None
    attrs: dict[str, Any] = field(default_factory=dict)
    assumed: Sequence[str] = ()

    def __post_init__(self) -> None:
        self.power = as_numbers("power", self.power)
        self._arrays()

    def __repr__(self) -> str:
        return f"<bladefit.Spectrogram {self.power.shape}>"

    def _arrays(self) -> Arrays:
        power = as_numbers("power", self.power)
        axes = {2: ["time", "doppler"], 3: ["time", "range", "doppler"]}.get(len(power.shape))
        if axes is None:
            raise InputError(
                f"power has shape {power.shape}. Give [time, Doppler] or [time, range cell, Doppler]"
            )
        if self.scale not in ("power", "db", "amplitude"):
            raise InputError(f"scale is {self.scale!r}, but must be one of db, power, amplitude")
        if self.burst is not None and not (is_number(self.burst) and self.burst % 1 == 0):
            raise InputError(f"burst is {self.burst!r}, but must be a whole number of pulses")
        if not isinstance(self.window, str | None):
            raise InputError(f'window is {self.window!r}, but must be a name, such as "hann"')
        own_units = getattr(power, "attrs", {}).get("units") if self.scale == "power" else None
        arrays = [
            Named(
                "spectrogram",
                power,
                axes,
                {} if power.dtype.kind == "c" else {"units": own_units or self.scale},
            ),
            _axis("time", "s", self.time_s, power.shape[0]),
            _axis("doppler", "Hz", self.doppler_hz, power.shape[-1]),
        ]
        if self.range_m is not None:
            arrays.append(_axis("range", "m", self.range_m, power.shape[1] if "range" in axes else 1))
        settings = _radar(self) | _positive(**_given(prf_hz=self.prf_hz, burst_length=self.burst))
        settings |= _given(window=self.window)
        return Arrays(arrays, attributes_of(OWN_LAYOUT | self.attrs | settings), self.assumed)


def _axis(name: str, unit: str, values: Any, length: int) -> Named:
    axis = Named.axis(name, values, {"units": unit})
    if axis.shape != (length,) or axis.is_complex:
        raise InputError(
            f"the {name} axis has shape {axis.shape}, where the array needs {length} real values. "
            "Time runs along its first axis, so it may need transposing"
        )
    return axis


def _given(**settings: Any) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if value is not None}


def is_number(value: Any) -> bool:
    return np.ndim(value) == 0 and np.asarray(value).dtype.kind in "iuf" and bool(np.isfinite(value))


def _positive(**settings: Any) -> dict[str, Any]:
    """A file's attribute that makes no sense is passed over, but an argument must be refused."""
    for name, value in settings.items():
        if not (is_number(value) and value > 0):
            raise InputError(f"{name} is {value!r}, but must be a positive number")
    return settings


def _radar(recording: Pulses | Spectrogram) -> dict[str, Any]:
    carrier = _positive(**_given(wavelength_m=recording.wavelength_m, carrier_hz=recording.carrier_hz))
    if len(carrier) > 1:
        raise InputError("both wavelength_m and carrier_hz are given. Give one")
    return carrier | _given(origin=recording.origin)


def from_native(native: _Recording) -> Pulses | Spectrogram:
    """What the library has loaded or simulated."""
    attrs: dict[str, Any] = {
        key: value if isinstance(value, str) else value[0] for key, value in native["attributes"].items()
    }
    shared: dict[str, Any] = {name: attrs.pop(name, None) for name in ("prf_hz", "wavelength_m")}
    shared |= {"origin": native["origin"], "attrs": attrs, "assumed": tuple(native["assumed"])}
    values, ranges_m = native["values"], native["ranges_m"]
    if ranges_m is not None:
        # A spectrogram is the mean of its cells.
        shared["range_m"] = np.mean(ranges_m, keepdims=True) if native["axes"] else np.resize(ranges_m, len(values))
    if not native["axes"]:
        return Pulses(values[0] if len(values) == 1 else values.T, start_s=attrs.pop("first_pulse_s"), **shared)
    time_s, doppler_hz = native["axes"]
    burst, window = int(attrs.pop("burst_length")), attrs.pop("window")
    return Spectrogram(values, time_s, doppler_hz, burst=burst, window=window, **shared)
