"""Takes xarray and pandas objects apart into named arrays, without importing either library."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from ._arrays import NUMERIC_KINDS, Arrays, Named, attributes_of, has_dates, is_pairs

# What xarray moves from a variable's attributes to its encoding as it decodes the values.
PACKING = ("scale_factor", "add_offset", "_Unsigned", "_FillValue")
LIMITS = ("valid_range", "valid_min", "valid_max")
AXIS_KINDS = NUMERIC_KINDS + "mM"
# No more than these are channels, not Doppler bins.
FEW_COLUMNS = 4


def is_xarray(values: Any) -> bool:
    return hasattr(values, "coords") and hasattr(values, "attrs")


def is_pandas(values: Any) -> bool:
    return hasattr(values, "iloc")


def of_labelled(values: Any, name: str = "data") -> Arrays:
    """Its data, axes and attributes. `name` serves for data that have none."""
    return _of_xarray(values, name) if is_xarray(values) else _of_pandas(values, name)


class Stored(Named):
    """A variable as its file stores it. xarray unpacks the values, but not their valid range or default fill."""

    def __init__(self, name: str, array: Any) -> None:
        packing = {key: array.encoding[key] for key in PACKING if key in array.encoding}
        super().__init__(name, array.variable, map(str, array.dims), array.attrs | packing)
        self.netcdf_type = np.dtype(array.encoding["dtype"]).name
        self.scale, self.offset = float(packing.get("scale_factor", 1)), float(packing.get("add_offset", 0))

    def slab(self, index: tuple[slice, ...]) -> Any:
        stored = (np.asarray(super().slab(index), float) - self.offset) / self.scale
        # Single precision leaves a stored integer this close. A value that was changed since stays as it is.
        return np.where(abs(stored - stored.round()) < 0.05, stored.round(), stored)


def _of_xarray(labelled: Any, name: str) -> Arrays:
    is_dataset = hasattr(labelled, "data_vars")
    data = dict(labelled.data_vars) if is_dataset else {labelled.name or name: labelled}
    attributes = attributes_of(labelled.attrs) if is_dataset else []
    arrays: list[Named] = []
    for key, array in data.items():
        if not is_dataset or ((array.dtype.kind in NUMERIC_KINDS or is_pairs(array.dtype)) and array.size):
            arrays += [_variable(label, part) for label, part in _channels(str(key), array).items()]
    for key, coordinate in labelled.coords.items():
        if coordinate.size and (coordinate.dtype.kind in AXIS_KINDS or has_dates(coordinate)):
            arrays.append(Named.axis(str(key), coordinate, {}))
    return Arrays(arrays, attributes)


def _channels(name: str, array: Any) -> dict[str, Any]:
    """A pair or polarisations along an axis that is labelled with words, such as I and Q, go by those."""
    for axis in array.dims:
        if array.sizes[axis] <= FEW_COLUMNS and _are_channels(array[axis].values):
            return {str(label): array.isel({axis: index}) for index, label in enumerate(array[axis].values)}
    return {name: array}


def _are_channels(labels: Any) -> bool:
    is_words = all(isinstance(label, str) for label in labels)
    return is_words and (len(labels) == 2 or all(label.upper() in ("HH", "HV", "VH", "VV") for label in labels))


def _variable(name: str, array: Any) -> Named:
    if np.dtype(array.encoding.get("dtype", float)).kind in "iu" and array.dtype.kind != "c":
        return Stored(name, array)
    # Limits are in stored units. Whole ones on floats are those of a packing that xarray has forgotten.
    scale, offset = array.encoding.get("scale_factor", 1), array.encoding.get("add_offset", 0)
    attrs = dict(array.attrs)
    for key in attrs.keys() & set(LIMITS):
        limit = np.asarray(attrs.pop(key))
        is_forgotten = "dtype" not in array.encoding and array.dtype.kind == "f" and limit.dtype.kind != "f"
        if limit.dtype.kind in "iuf" and not is_forgotten:
            attrs[key] = limit * scale + offset
    return Named(name, array.variable, map(str, array.dims), attrs)


def _of_pandas(table: Any, name: str) -> Arrays:
    """Columns with words for names are series, and numbered ones a matrix with its axis."""
    arrays = [Named.axis(str(table.index.name or "time"), table.index, {})] if _has_times(table) else []
    axes = [arrays[0].name if arrays else None]
    if table.ndim == 2 and table.shape[1] > FEW_COLUMNS and table.columns.inferred_type == "string":
        # `read_csv` leaves the numbers of a header as text.
        with suppress(TypeError, ValueError):
            table = table.set_axis(table.columns.astype(float), axis=1)
    if table.ndim == 1:
        arrays.append(Named(name, _numbers(table), axes))
    elif all(isinstance(column, str) for column in table.columns):
        for column, series in table.items():
            if series.dtype.kind in NUMERIC_KINDS:
                arrays.append(Named(column, _numbers(series), axes))
            elif series.dtype.kind in AXIS_KINDS:
                arrays.append(Named.axis(column, series, {}))
    else:
        columns = Named.axis(str(table.columns.name or "columns"), table.columns, {})
        arrays += [Named(name, _numbers(table), [*axes, columns.name]), columns]
    return Arrays(arrays, attributes_of(table.attrs))


def _has_times(table: Any) -> bool:
    """An index of integers without a name only counts the rows."""
    kind = table.index.dtype.kind
    return kind in "fmM" or (kind in "iu" and table.index.name is not None)


def _numbers(table: Any) -> Any:
    """pandas' own types of number come out as objects unless floats are asked for."""
    values = table.to_numpy()
    kinds = {dtype.kind for dtype in ([table.dtype] if table.ndim == 1 else table.dtypes)}
    return (
        table.to_numpy(float, na_value=np.nan) if values.dtype.kind == "O" and kinds <= set("biuf") else values
    )
