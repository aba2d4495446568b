#!/usr/bin/env python3
"""Time `bladefit farm` beside its turbines fitted one by one, and on more range cells.

    farm.py PROGRAM

The farm is synthetic: five whole turbines, of which two share range cells. The longer ones add noise, or
repeat it along the range. Times are wall-clock medians of interleaved runs.
"""

from __future__ import annotations

import argparse
import csv
import importlib
import statistics
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
from whole_fit import REFERENCE, run

SEED = 4
ROUNDS = 3
# Multiples of the range cells, and whether the turbines are multiplied too.
LENGTHS = ((1, True), (10, False), (10, True), (100, False))


def write_farm(out: Path) -> tuple[Path, list[str]]:
    """The file, and the flags that describe its turbines."""
    sys.path.insert(0, str(REFERENCE))
    maker = importlib.import_module("make_turbines")
    case = next(maker.farm_cases(out, "farm", "farm", maker.drawn_farm(SEED)))
    return out / case["file"], case["arguments"]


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


def turbines(folder: Path) -> list[dict[str, str]]:
    with (folder / "summary.csv").open(encoding="utf-8") as table:
        return list(csv.DictReader(table))


def beside_single_fits(program: str, file: Path, flags: list[str], out: Path) -> None:
    common = [str(file), *flags, "--no-report", "--out"]
    farm = [program, "farm", *common, str(out / "found")]
    run(farm)
    fits = [
        [program, "fit", *common, str(out / "one"), "--range-cells", f"{row['first_cell']}:{row['last_cell']}"]
        for row in turbines(out / "found")
    ]
    rounds = [(run(farm)[0], sum(run(fit)[0] for fit in fits)) for _ in range(ROUNDS)]
    together, apart = (statistics.median(times) for times in zip(*rounds, strict=True))
    print(f"| `farm` | its {len(fits)} turbines one by one | ratio |\n|--:|--:|--:|")
    print(f"| {together:.2f} s | {apart:.2f} s | {together / apart:.2f} |")


def longer_farms(program: str, file: Path, flags: list[str], out: Path) -> None:
    files = [out / f"longer-{index}.h5" for index in range(len(LENGTHS))]
    for path, (times, is_full) in zip(files, LENGTHS, strict=True):
        write_longer(file, path, times, is_full)
    commands = [[program, "farm", str(path), *flags, "--out", str(path.with_suffix(""))] for path in files]
    rounds = [[run(command) for command in commands] for _ in range(ROUNDS)]
    seconds = [statistics.median(cost[0] for cost in costs) for costs in zip(*rounds, strict=True)]
    print(
        "\n| range cells | file | turbines found | with reports | ratio | memory |\n|--:|--:|--:|--:|--:|--:|"
    )
    for path, time_s, (_, memory_mb) in zip(files, seconds, rounds[0], strict=True):
        with h5py.File(path) as saved:
            size = f"{saved['iq'].shape[1]} | {saved['iq'].nbytes / 1e6:.0f} MB"
        found = len(turbines(path.with_suffix("")))
        print(f"| {size} | {found} | {time_s:.1f} s | {time_s / seconds[0]:.1f} | {memory_mb:.0f} MB |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("program")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as out:
        file, flags = write_farm(Path(out))
        beside_single_fits(options.program, file, flags, Path(out))
        longer_farms(options.program, file, flags, Path(out))


if __name__ == "__main__":
    main()
