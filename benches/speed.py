#!/usr/bin/env python3
"""Print every table of docs/speed.md, with an earlier release beside each figure. All the recordings are synthetic.

    speed.py                  a quarter to half an hour
    speed.py fits farms       only these tables
    speed.py fits --programs NOW EARLIER      with two programs that are built already

It builds both versions twice, in empty folders. Times are wall-clock medians of interleaved runs. It needs git, cargo and
the packages of tests/reference/requirements.txt.
"""

from __future__ import annotations

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import cleaning
import farm
import groups
import shapes
import sweeps
import whole_fit
from timing import ROOT

EARLIER = "9b7c559"


def first_build_s(source: Path, target: Path) -> float:
    shutil.rmtree(target, ignore_errors=True)
    subprocess.run(["cargo", "fetch", "-q", "--locked"], cwd=source, check=True)
    start = time.perf_counter()
    subprocess.run(["cargo", "build", "-q", "--release", "--target-dir", target], cwd=source, check=True)
    return time.perf_counter() - start


def build(scratch: Path) -> list[str]:
    """This program and the earlier one."""
    earlier = scratch / EARLIER
    earlier.mkdir()
    archive = subprocess.run(["git", "archive", EARLIER], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
    subprocess.run(["tar", "-x"], cwd=earlier, input=archive, check=True)
    sources = [ROOT, earlier]
    targets = [scratch / "target-now", scratch / "target-earlier"]
    print("\n## The first build\n\n| now | earlier | ratio |\n|--:|--:|--:|")
    # In both orders, since a shared machine's speed drifts.
    for order in ((0, 1), (1, 0)):
        seconds = {side: first_build_s(sources[side], targets[side]) for side in order}
        print(f"| {seconds[0]:.0f} s | {seconds[1]:.0f} s | {seconds[0] / seconds[1]:.2f} |", flush=True)
    return [str(target / "release" / "bladefit") for target in targets]


def from_python(programs: list[str], out: Path) -> None:
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", out, ROOT], check=True)
    for script in ("from_python.py", "redraw.py"):
        command = [sys.executable, str(ROOT / "benches" / script), *programs]
        subprocess.run(command, env=os.environ | {"PYTHONPATH": str(out)}, check=True)
        print(flush=True)


def kernel(_programs: list[str], _out: Path) -> None:
    subprocess.run(["cargo", "bench", "-q", "--bench", "kernel"], cwd=ROOT, check=True)


TABLES: dict[str, Callable[[list[str], Path], None]] = {
    "fits": whole_fit.table,
    "groups": groups.table,
    "farms": farm.table,
    "shapes": shapes.table,
    "sweeps": sweeps.table,
    "cleaning": cleaning.table,
    "python": from_python,
    "kernel": kernel,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("tables", nargs="*", default=list(TABLES), help=", ".join(TABLES))
    parser.add_argument("--programs", nargs=2, metavar=("NOW", "EARLIER"))
    options = parser.parse_args()
    if unknown := set(options.tables) - set(TABLES):
        parser.error(f"no table is called {', '.join(sorted(unknown))}; choose from {', '.join(TABLES)}")
    with tempfile.TemporaryDirectory() as scratch:
        programs = options.programs or build(Path(scratch))
        for name in options.tables:
            print(f"\n## {name}\n", flush=True)
            with tempfile.TemporaryDirectory() as out:
                TABLES[name](programs, Path(out))


if __name__ == "__main__":
    main()
