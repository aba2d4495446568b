#!/usr/bin/env python3
"""Time `bladefit farm` beside its turbines fitted one by one, and on ten times the range cells.

    farm.py PROGRAM [--times 10 100]

The farm is synthetic: five whole turbines, of which two share range cells. The longer ones repeat it along the
range, so they hold as many times the turbines too. Times are wall-clock medians of interleaved runs.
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
ROUNDS = 5


def write_farm(out: Path) -> tuple[Path, list[str]]:
    """The file, and the flags that describe its turbines."""
    sys.path.insert(0, str(REFERENCE))
    maker = importlib.import_module("make_turbines")
    case = next(maker.farm_cases(out, "farm", "farm", maker.drawn_farm(SEED)))
    return out / case["file"], case["arguments"]


def write_repeated(source: Path, path: Path, times: int) -> None:
    with h5py.File(source) as short, h5py.File(path, "w") as long:
        long.attrs.update(short.attrs)
        (pulses, cells), range_m = short["iq"].shape, short["range"][:]
        iq = long.create_dataset("iq", (pulses, times * cells), np.complex64)
        for first in range(0, pulses, 1000):
            iq[first : first + 1000] = np.tile(short["iq"][first : first + 1000], times)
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


def longer_farms(program: str, file: Path, flags: list[str], out: Path, lengths: list[int]) -> None:
    for times in lengths:
        write_repeated(file, out / f"{times}.h5", times)
    commands = [[program, "farm", str(out / f"{times}.h5"), *flags, "--out", str(out / str(times))] for times in lengths]
    rounds = [[run(command) for command in commands] for _ in range(ROUNDS if max(lengths) <= 10 else 1)]
    seconds = [statistics.median(cost[0] for cost in costs) for costs in zip(*rounds, strict=True)]
    print("\n| range cells | file | turbines found | with reports | ratio | memory |\n|--:|--:|--:|--:|--:|--:|")
    for times, time_s, (_, memory_mb) in zip(lengths, seconds, rounds[0], strict=True):
        with h5py.File(out / f"{times}.h5") as saved:
            cells, size_mb = saved["iq"].shape[1], saved["iq"].nbytes / 1e6
        found = len(turbines(out / str(times)))
        print(f"| {cells} | {size_mb:.0f} MB | {found} | {time_s:.1f} s | {time_s / seconds[0]:.1f} | {memory_mb:.0f} MB |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("program")
    parser.add_argument("--times", type=int, nargs="*", default=[10], help="multiples of the range cells")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as out:
        file, flags = write_farm(Path(out))
        beside_single_fits(options.program, file, flags, Path(out))
        longer_farms(options.program, file, flags, Path(out), [1, *options.times])


if __name__ == "__main__":
    main()
