"""Loading, fitting and simulating."""

from __future__ import annotations

import json
import os
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from . import _native
from ._arrays import Arrays, Named
from ._errors import BladefitWarning, SettingError
from ._fit import Fit
from ._labelled import is_pandas, is_xarray, of_labelled
from ._recordings import Pulses, Spectrogram, from_native
from ._wording import in_keywords

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from typing_extensions import Unpack

    from ._keywords import FarmKeywords, FitKeywords, LoadKeywords, SimulateKeywords

FilePath = str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Simulated:
    """A synthetic recording. `fit` takes it as it is, or either of its parts.

    Attributes:
        spectrogram: Power over the noise; without noise, in square metres of wire.
        pulses: The pulses behind it.
        assumed: Values that were not given, each with how it was chosen.
        warnings: Settings that had no effect, and the like.
        dwell: How the burst and the PRF suit the rotor.
    """

    spectrogram: Spectrogram
    pulses: Pulses
    assumed: list[str]
    warnings: list[BladefitWarning]
    dwell: dict[str, Any]


def fit(
    recording: FilePath | Pulses | Spectrogram | Simulated | ArrayLike,
    *,
    config: FilePath | None = None,
    **keywords: Unpack[FitKeywords],
) -> Fit:
    """Find a turbine's rotation, azimuth and blade.

    Args:
        recording: A file, `Pulses`, a `Spectrogram`, or an xarray or pandas object with its coordinates
            and attributes. A bare array is read as a `.npy` file would be.
        config: A config file, which the keywords override.
        **keywords: The config's keys, such as `blade_length_m=41`, `blades="auto"` or `burst=128`. A table is a
            dict, as in `bounds={"rotation_hz": (0.1, 0.3)}`, and `reference` may be the path of the turbine's log.
            A value of the turbine or the blade that is given is held.

    Raises:
        NoRotorError: Nothing in the recording turns.
        InputError: The recording cannot be used.
        SettingError: A keyword is unknown, or its value is wrong.
    """
    fitted = Fit(_native.fit(_input(recording), _settings(config, keywords)))
    _warn(fitted.warnings)
    return fitted


def farm(
    recording: FilePath | Pulses | Spectrogram | Simulated | ArrayLike,
    *,
    out: FilePath | None = None,
    config: FilePath | None = None,
    **keywords: Unpack[FarmKeywords],
) -> list[Fit]:
    """Find and fit every turbine in a recording by range cell, in order of range.

    It takes and raises what `fit` does. With `out`, it writes that folder as the command does.
    """
    source = recording.pulses if isinstance(recording, Simulated) else recording
    folder = None if out is None else os.fspath(out)
    fits = [Fit(native) for native in _native.farm(_input(source), _settings(config, keywords), folder)]
    _warn(
        BladefitWarning(warning.code, f"turbine {number}: {warning.message}")
        for number, fitted in enumerate(fits, 1)
        for warning in fitted.warnings
    )
    return fits


def clean(
    recording: FilePath | Pulses | Spectrogram | Simulated | ArrayLike,
    *,
    out: FilePath | None = None,
    config: FilePath | None = None,
    **keywords: Unpack[FitKeywords],
) -> Any:
    """The recording with its turbines taken out: `Pulses` for pulses, and a `Spectrogram` for a spectrogram.

    It takes and raises what `fit` does, and an `InputError` where the rotor's period or track is in doubt. Every
    range cell is kept. With `channels`, it returns a dict of them by name. `attrs` holds `suppression_db` and
    `hidden_share`. With `out`, it also keeps the HDF5 file, which has the predicted clutter and the gain.
    """
    source = _input(recording.pulses if isinstance(recording, Simulated) else recording)
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "cleaned.h5") if out is None else os.fsdecode(out)
        done = json.loads(_native.clean(source, _settings(config, keywords), path))
        scores = {name: done[name] for name in ("suppression_db", "hidden_share")}
        names = done["channels"]
        count = max(len(names), 1)
        cells = _native.load_cells(path, _settings(None, {"channels": names} if count > 1 else {}))
    each = [_whole(cells[channel::count], scores) for channel in range(count)]
    _warn(BladefitWarning("not_cleaned", message) for message in done["warnings"])
    return dict(zip(names, each, strict=True)) if names else each[0]


def _whole(cells: list[_native._Recording], attrs: dict[str, float]) -> Pulses | Spectrogram:
    """One recording of all these range cells."""
    each, range_m = [from_native({**cell, "ranges_m": None}) for cell in cells], cells[0]["ranges_m"]
    name = "iq" if isinstance(each[0], Pulses) else "power"
    values = [getattr(one, name) for one in each]
    changes: dict[str, Any] = {name: values[0] if len(values) == 1 else np.stack(values, axis=1)}
    return replace(each[0], **changes, range_m=range_m, attrs=each[0].attrs | attrs)


def load(
    recording: FilePath | Pulses | Spectrogram | ArrayLike,
    *,
    config: FilePath | None = None,
    **keywords: Unpack[LoadKeywords],
) -> Pulses | Spectrogram:
    """Read a file, or an xarray object, as `fit` would. The keywords are those of `[radar]` and `[read]`.

    Of a recording by range cell, it gives the cells of one rotor; `range_cells` chooses them. Their ranges are
    kept as `range_m`.
    """
    return from_native(_native.load(_input(recording), _settings(config, keywords)))


def open(folder: FilePath) -> Fit:
    """The fit that `Fit.save` or the command wrote into `folder`. The recording is not needed.

    A folder of an earlier release holds one model, and cannot be redrawn. One without a report holds only the numbers.

    Raises:
        InputError: The folder holds no fit.
    """
    return Fit(_native.Fit.open(os.fsdecode(folder)))


def simulate(
    result: Fit | FilePath | None = None,
    *,
    config: FilePath | None = None,
    **keywords: Unpack[SimulateKeywords],
) -> Simulated:
    """Make a synthetic recording.

    Args:
        result: A fit or its `result.json`, whose turbine and radar are the starting point. What neither that nor a
            keyword gives comes from the paper, and is listed as assumed.
        config: A config file, which the keywords override.
        **keywords: The config's keys, such as `rotation_hz=0.2`, `duration_s=30`, `snr_db=40` and `seed=1`.
    """
    replay = result._native if isinstance(result, Fit) else None if result is None else os.fspath(result)
    spectrogram, pulses, notes = _native.simulate(replay, _settings(config, keywords))
    assumed, doubts, dwell = json.loads(notes)
    simulated = Simulated(
        cast(Spectrogram, from_native(spectrogram)),
        cast(Pulses, from_native(pulses)),
        [in_keywords(line) for line in assumed],
        [BladefitWarning(**doubt) for doubt in doubts],
        dwell,
    )
    _warn(simulated.warnings)
    return simulated


def _input(recording: Any) -> str | Arrays:
    if isinstance(recording, str | bytes | os.PathLike):
        return os.fsdecode(recording)
    if isinstance(recording, Simulated):
        return recording.spectrogram._arrays()
    if isinstance(recording, Pulses | Spectrogram):
        return recording._arrays()
    if is_xarray(recording) or is_pandas(recording):
        return of_labelled(recording)
    return Arrays([Named("recording", recording, attrs=getattr(recording, "attrs", None))], [])


def _settings(config: FilePath | None, keywords: Mapping[str, Any]) -> tuple[str | None, list[tuple[str, Any]]]:
    return None if config is None else os.fspath(config), list(_plain("keywords", keywords).items())


def _plain(name: str, value: Any) -> Any:
    """As a config file could hold it. A key whose value is None is left out."""
    if isinstance(value, Mapping):
        return {str(key): _plain(str(key), item) for key, item in value.items() if item is not None}
    if hasattr(value, "__array__") and np.asarray(value).dtype.kind in "iuf":
        return np.asarray(value).tolist()
    if isinstance(value, list | tuple):
        return [_plain(name, item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if hasattr(value, "isoformat") or isinstance(value, np.datetime64):
        return str(value)
    if (isinstance(value, bool) and name != "match_power") or not isinstance(value, int | float | str):
        raise SettingError(f"{name} is {value!r}, but must be a number, a word, a list or a dict")
    return value


def _warn(doubts: Iterable[BladefitWarning]) -> None:
    for doubt in doubts:
        # Past this function and the one that the user called.
        warnings.warn(doubt, stacklevel=3)
