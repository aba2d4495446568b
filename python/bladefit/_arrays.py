"""Hands arrays to the library in slabs, whatever their type and order, so that none is copied whole."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Attributes = list[tuple[str, str | list[float]]]
NUMERIC_KINDS = "biufc"


def is_pairs(dtype: Any) -> bool:
    """Whether these are records of a real and an imaginary part, as h5py gives complex integers."""
    return " ".join(getattr(dtype, "names", None) or ()).lower() in ("r i", "re im", "real imag", "i q")


def has_dates(values: Any) -> bool:
    """Whether these are dates as objects, such as cftime's."""
    return values.dtype.kind == "O" and values.size > 0 and hasattr(np.asarray(values).flat[0], "microsecond")


def as_numbers(name: str, values: Any) -> Any:
    """A non-empty array of numbers. One that is read lazily, as h5py's, dask's and xarray's are, stays so."""
    try:
        array = values if hasattr(values, "chunks") else np.asanyarray(values)
    except ValueError as error:
        raise InputError(f"{name} is no array ({error}). Give rows of equal length") from None
    if is_pairs(array.dtype):
        records = np.asanyarray(array)
        array = records[array.dtype.names[0]] + 1j * records[array.dtype.names[1]]
    if array.dtype.kind not in NUMERIC_KINDS:
        raise InputError(f"{name} holds values of type {array.dtype}. Give an array of real or complex numbers")
    if array.size == 0:
        raise InputError(f"{name} is empty, with shape {array.shape}. Give the values of a recording")
    return array


def attributes_of(items: Mapping[Any, Any]) -> Attributes:
    """The text and the real numbers among `items`."""
    kept: Attributes = []
    for key, value in items.items():
        is_even = not isinstance(value, list | tuple) or all(np.isscalar(item) for item in value)
        if isinstance(value, bytes):
            kept.append((str(key), value.decode(errors="replace")))
        elif isinstance(value, str) or hasattr(value, "isoformat") or isinstance(value, np.datetime64):
            kept.append((str(key), str(value)))
        elif is_even and np.asarray(value).dtype.kind in "biuf":
            kept.append((str(key), np.ravel(value).tolist()))
    return kept


class Named:
    """An array with its name, the names of its axes, and its attributes."""

    def __init__(
        self, name: str, values: Any, axes: Iterable[str | None] = (), attrs: Mapping[Any, Any] | None = None
    ) -> None:
        self.name = name
        self.values = as_numbers(name, values)
        self.shape: tuple[int, ...] = self.values.shape
        self.is_complex: bool = self.values.dtype.kind == "c"
        self.axes = list(axes)
        self.attributes = attributes_of(attrs or {})
        self.netcdf_type: str | None = None

    @classmethod
    def axis(cls, name: str, values: Any, attrs: Mapping[Any, Any]) -> Named:
        """The values along an axis, which may be dates or durations. Their own units come first."""
        attrs = {**attrs, **getattr(values, "attrs", {})}
        if getattr(getattr(values, "dtype", None), "tz", None) is not None:
            # pandas gives such dates in UTC.
            values = (values.to_index() if hasattr(values, "to_index") else values).to_numpy("datetime64[ns]")
        values = np.asanyarray(values)
        if has_dates(values):
            first = values.flat[0]
            attrs = {"units": f"seconds since {first.isoformat()}", "calendar": getattr(first, "calendar", "")}
            values = np.reshape([(date - first).total_seconds() for date in values.flat], values.shape)
        elif values.dtype.kind in "mM":
            known = values[~np.isnat(values)]
            is_dated = values.dtype.kind == "M" and known.size > 0
            zero = known.flat[0] if is_dated else np.zeros((), values.dtype)
            attrs = {"units": f"seconds since {zero}" if is_dated else "s"}
            values = (values - zero) / np.timedelta64(1, "s")
        return cls(name, values, attrs=attrs)

    def slab(self, index: tuple[slice, ...]) -> Any:
        return self.values[index] if self.shape else self.values

    def read(self, axis: int, start: int, stop: int) -> NDArray[np.float64]:
        """One slab in row-major order, with real and imaginary parts in turn and NaN where it is masked."""
        slab = np.asanyarray(self.slab((slice(None),) * axis + (slice(start, stop),)))
        numbers = np.array(slab, complex if self.is_complex else float, order="C")
        if np.ma.is_masked(slab):
            numbers[np.ma.getmaskarray(slab)] = np.nan
        return numbers.reshape(-1).view(np.float64)


@dataclass
class Arrays:
    """What the library reads as it would a file."""

    arrays: list[Named]
    attributes: Attributes
    assumed: Sequence[str] = ()
