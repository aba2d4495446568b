#!/usr/bin/env python3
"""Time a redraw with another blade beside the earlier release's fit of the same synthetic recording.

    redraw.py PROGRAM EARLIER         with the Python package installed

Times are medians of interleaved runs. The fit is without its report.
"""

from __future__ import annotations

import statistics
import sys
import tempfile
import time
from pathlib import Path

from timing import ROOT, run

import bladefit

ROUNDS = 7
LENGTHS_M = {"e82-idling": 41, "e82-as-published": 82, "e82-working": 41, "e82-mesh": 41.39}


def redraw_s(fit: bladefit.Fit) -> float:
    start = time.perf_counter()
    fit.with_blade(wires=6, spread_deg=10)
    return time.perf_counter() - start


def main() -> None:
    program, earlier = sys.argv[1:]
    print("| recording | earlier fit | `with_blade` | ratio | `plot` with that blade, to PDF | ratio |")
    print("|---|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as scratch:
        for name, length_m in LENGTHS_M.items():
            arguments = ["fit", str(ROOT / "data" / f"{name}.h5"), "--blade-length", str(length_m), "--out"]
            folder = Path(scratch, name)
            run([program, *arguments, str(folder)])
            fit, plot = bladefit.open(folder), [program, "plot", str(folder), "--wires", "6", "--spread", "10"]
            refit = [earlier, *arguments, f"{scratch}/earlier", "--no-report"]
            rounds = [(run(refit).seconds, redraw_s(fit), run(plot).seconds) for _ in range(ROUNDS)]
            fit_s, *others_s = map(statistics.median, zip(*rounds, strict=True))
            cells = " | ".join(f"{seconds:.3f} s | {seconds / fit_s:.2f}" for seconds in others_s)
            print(f"| `{name}` | {fit_s:.3f} s | {cells} |")


if __name__ == "__main__":
    main()
