"""The keywords of each function, for editors and type checkers. They are the keys of a config file."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, Literal, TypedDict

Span = Sequence[float] | None
Table = Mapping[str, Any] | None


class _Radar(TypedDict, total=False):
    wavelength_m: float | None
    carrier_hz: float | None
    prf_hz: float | None
    burst: int | None
    hop: int | None
    fft: int | None
    window: str | None
    radar: Table


class _Rotor(_Radar, total=False):
    blade_length_m: float | None
    rotor_diameter_m: float | None
    blade_length_sigma_m: float | None
    azimuth_deg: float | None
    blades: int | Literal["auto"] | None
    rotation_hz: float | None
    max_doppler_hz: float | None
    doppler_offset_hz: float | None
    phase_deg: float | None
    turbine: Table
    range_m: float | None
    hub_height_m: float | None
    radar_height_m: float | None
    tilt_deg: float | None
    bearing_deg: float | None
    site: Table
    model: Literal["single", "parallel", "bundle", "profile"] | None
    wires: int | None
    spread_deg: float | None
    taper: float | None
    curvature: float | None
    gain_approaching_db: float | None
    gain_receding_db: float | None
    blade: Table
    seed: int | None


class LoadKeywords(_Radar, total=False):
    dataset: str | None
    scale: Literal["db", "power", "amplitude"] | None
    range_cells: Sequence[int] | None
    from_s: float | None
    to_s: float | None
    time_span_s: Span
    doppler_span_hz: Span
    level_span_db: Span
    bandwidth_hz: float | None
    chirp_slope_hz_s: float | None
    sample_rate_hz: float | None
    channels: str | Sequence[str] | None
    radar_constant_db: float | None
    read: Table


class FitKeywords(_Rotor, LoadKeywords, total=False):
    bounds: Table
    log: str | os.PathLike[str] | None
    turbine_id: str | None
    time_column: str | None
    speed_column: str | None
    direction_column: str | None
    zone: str | None
    stamp: Literal["start", "middle", "end"] | None
    dates: Literal["dmy", "mdy"] | None
    recording_start: str | datetime | None
    time_from_name: str | None
    clock_offset_s: float | None
    reference: str | os.PathLike[str] | Table


class FarmKeywords(_Rotor, LoadKeywords, total=False):
    bounds: Table
    range_span_m: Span
    farm: Table


class SimulateKeywords(_Rotor, total=False):
    structure: Literal["blades", "centred", "dipole"] | None
    yaw_deg: float | None
    duration_s: float | None
    snr_db: float | None
    tower_db: float | None
    speed_variation: float | None
    speed_period_s: float | None
    range_cells: int | None
    bandwidth_hz: float | None
    receding_gain_db: float | None
    image_db: float | None
    polarisation: Literal["HH", "HV", "VV"] | None
    match_power: bool | None
    parallel_lengths: Span
    wire: Sequence[Mapping[str, float]] | None
    profile: Table
    simulate: Table
