#!/usr/bin/env python3
"""Time whole runs of bladefit beside the baseline script, on an aliased turbine, and on long recordings.

    whole_fit.py PROGRAM ROTORS            ROTORS is a folder that make_rotors.py wrote
    whole_fit.py PROGRAM ROTORS --hours 1 10

Times are wall-clock medians, with each command's runs interleaved with the others'.
"""

from __future__ import annotations

import argparse
import importlib
import json
import re
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

REFERENCE = Path(__file__).resolve().parent.parent / "tests" / "reference"
CASES = {"wire/concave-fan": "30", "surface/e82-light-wind": "41", "wire/e82-as-published": "82"}
ROUNDS = 7


def run(command: list[str], exit_status: int = 0) -> tuple[float, float]:
    """Seconds, and peak memory in MB."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    # The kernel's own figure for a child starts at the size of this script, so the program's is read as it runs.
    peak_kb = 0
    while process.poll() is None:
        status = Path(f"/proc/{process.pid}/status").read_text()
        peak_kb = max([peak_kb, *map(int, re.findall(r"VmHWM:\s*(\d+)", status))])
        time.sleep(0.002)
    if process.returncode != exit_status:
        sys.exit(f"failed: {' '.join(command)}")
    return time.perf_counter() - start, peak_kb * 1024 / 1e6


def write_turbines(out: Path) -> tuple[Path, Path]:
    """A minute of one synthetic whole turbine: in the band, and at 2.2 times the Nyquist limit."""
    sys.path.insert(0, str(REFERENCE))
    maker = importlib.import_module("make_turbines")
    visits = {"whole": maker.E82, "aliased": maker.NAMED["working"]["e82-at-the-papers-prf"]}
    for name, visit in visits.items():
        maker.write(out, "turbine", name, replace(visit, seconds=60))
    return out / "turbine" / "whole.h5", out / "turbine" / "aliased.h5"


def aliased_beside_whole(program: str, files: tuple[Path, Path], out: Path) -> None:
    commands = [
        [program, "fit", str(file), "--blade-length", "41", "--out", str(out / "bare"), "--no-report"]
        for file in files
    ]
    rounds = [[run(command)[0] for command in commands] for _ in range(ROUNDS)]
    whole, aliased = (statistics.median(times) for times in zip(*rounds, strict=True))
    print("\n| a minute in the band | a minute aliased | ratio |\n|--:|--:|--:|")
    print(f"| {whole:.2f} s | {aliased:.2f} s | {aliased / whole:.1f} |")


def beside_baseline(program: str, rotors: Path, turbine: Path, out: Path) -> None:
    print(
        "| case | baseline's motion step | `fit --no-report` | ratio | the report adds |\n|---|--:|--:|--:|--:|"
    )
    files = {case: (rotors / f"{case}.h5", length) for case, length in CASES.items()}
    for case, (file, length) in (files | {"turbine/e82, 60 s": (turbine, "41")}).items():
        fit = ["fit", str(file), "--blade-length", length]
        commands = [
            [sys.executable, str(REFERENCE / "baseline.py"), *fit, "--motion-only"],
            [program, *fit, "--out", str(out / "bare"), "--no-report"],
            [program, *fit, "--out", str(out / "report")],
        ]
        rounds = [[run(command)[0] for command in commands] for _ in range(ROUNDS)]
        baseline, bare, whole = (statistics.median(times) for times in zip(*rounds, strict=True))
        print(
            f"| `{case}` | {baseline:.2f} s | {bare:.3f} s | 1/{baseline / bare:.1f} | {whole - bare:.2f} s |"
        )


def write_long(program: str, path: Path, hours: float) -> None:
    """A synthetic recording at the paper's settings, simulated 1,600 s (160 turns) at a time."""
    piece = path.with_name("piece.h5")
    turbine = "--blade-length 30 --rotation-hz 0.1 --azimuth 35 --wires 5 --spread 24 --taper 0.7 --snr 45"
    radar = "--burst 128 --hop 128 --fft 1024 --duration 1600 --no-pulses --no-picture"
    frames = round(hours * 3600 / 0.128)
    with h5py.File(path, "w") as long:
        data = long.create_dataset("spectrogram", (frames, 1024), "f4", chunks=(125, 1024))
        data.attrs["units"] = "dB"
        long["time"] = 0.0635 + 0.128 * np.arange(frames)
        for first in range(0, frames, 12_500):
            run(
                [
                    program,
                    "simulate",
                    *turbine.split(),
                    *radar.split(),
                    "--seed",
                    str(first),
                    "--out",
                    str(piece),
                ]
            )
            with h5py.File(piece) as short:
                for row in range(0, min(12_500, frames - first), 625):
                    data[first + row : first + row + 625] = short["spectrogram"][row : row + 625]
                if not first:
                    long["doppler"] = short["doppler"][:]
                    long.attrs.update(short.attrs)


def long_recordings(program: str, lengths: list[float], out: Path) -> None:
    print(
        "\n| recording | `fit --no-report` | with the report | rotation, for a true 0.1 Hz |\n|---|--:|--:|--:|"
    )
    for hours in lengths:
        write_long(program, out / "long.h5", hours)
        fit = [program, "fit", str(out / "long.h5"), "--blade-length", "30", "--out", str(out / "long")]
        costs = " | ".join("{:.1f} s, {:.0f} MB".format(*run(fit + extra)) for extra in (["--no-report"], []))
        rotation = json.loads((out / "long" / "result.json").read_text())["parameters"]["rotation_hz"]["value"]
        print(f"| {hours:g} h | {costs} | {rotation:.8f} Hz |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("program")
    parser.add_argument("rotors", type=Path)
    parser.add_argument("--hours", type=float, nargs="*", default=[])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as out:
        turbines = write_turbines(Path(out))
        beside_baseline(options.program, options.rotors, turbines[0], Path(out))
        aliased_beside_whole(options.program, turbines, Path(out))
        if options.hours:
            long_recordings(options.program, options.hours, Path(out))


if __name__ == "__main__":
    main()
