"""`bladefit farm` on five synthetic turbines, two of which share range cells, and on longer files made of them."""

from __future__ import annotations

from pathlib import Path

import h5py
import numpy as np
from timing import Job, reference, side_by_side

SEED = 4
# Multiples of the range cells, and whether the turbines are multiplied too.
LENGTHS = ((1, True), (10, False), (10, True), (100, False))


def write_longer(source: Path, path: Path, times: int, is_full: bool) -> None:
    """The farm repeated along the range if `is_full`, and otherwise followed by noise."""
    rng = np.random.default_rng(SEED)
    with h5py.File(source) as short, h5py.File(path, "w") as long:
        long.attrs.update(short.attrs)
        (pulses, cells), range_m = short["iq"].shape, short["range"][:]
        iq = long.create_dataset("iq", (pulses, times * cells), np.complex64)
        for first in range(0, pulses, 1000):
            piece = np.tile(short["iq"][first : first + 1000], times)
            if not is_full:
                piece[:, cells:] = rng.normal(0, 0.5**0.5, (*piece[:, cells:].shape, 2)) @ [1, 1j]
            iq[first : first + 1000] = piece
        long["range"] = range_m[0] + (range_m[1] - range_m[0]) * np.arange(times * cells)
        long["range"].attrs["units"] = "m"


def table(programs: list[str], out: Path) -> None:
    maker = reference("make_turbines")
    case = next(maker.farm_cases(out, "farm", "farm", maker.drawn_farm(SEED)))
    with h5py.File(out / case["file"]) as short:
        (pulses, cells), size_mb = short["iq"].shape, short["iq"].nbytes / 1e6
        recorded_s = pulses / short.attrs["prf_hz"]
    counts = [len(case["turbines"]) * (times if is_full else 1) for times, is_full in LENGTHS]
    jobs = []
    for index, ((times, is_full), count) in enumerate(zip(LENGTHS, counts, strict=True)):
        label = f"{count} turbines in {times * cells:,} range cells, {times * size_mb:,.0f} MB"
        jobs.append(Job(label, out / f"longer-{index}.h5", case["arguments"], "farm"))
        write_longer(out / case["file"], jobs[-1].file, times, is_full)
    costs = side_by_side(programs, jobs, 3, out)
    found = [len(list((out / f"farm-{index}-0" / "turbines").iterdir())) for index in range(len(jobs))]
    speeds = ", ".join(f"{recorded_s / cost.seconds:.1f}" for cost in costs)
    print(f"\nEach file is {recorded_s:.0f} s long, so these are {speeds} times real time. Turbines found: {found}.")
