"""Whole runs of `fit`: the README's example, a synthetic minute in the band and aliased, and a synthetic hour."""

from __future__ import annotations

import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
from timing import ROOT, Job, reference, run, side_by_side


def write_turbines(out: Path) -> tuple[Path, Path]:
    """A minute of one whole turbine: in the band, and at 2.2 times the Nyquist limit."""
    maker = reference("make_turbines")
    visits = {"whole": maker.E82, "aliased": maker.NAMED["working"]["e82-at-the-papers-prf"]}
    for name, visit in visits.items():
        maker.write(out, "turbine", name, replace(visit, seconds=60))
    return out / "turbine" / "whole.h5", out / "turbine" / "aliased.h5"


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
            run([program, "simulate", *turbine.split(), *radar.split(), "--seed", str(first), "--out", str(piece)])
            with h5py.File(piece) as short:
                for row in range(0, min(12_500, frames - first), 625):
                    data[first + row : first + row + 625] = short["spectrogram"][row : row + 625]
                if not first:
                    long["doppler"] = short["doppler"][:]
                    long.attrs.update(short.attrs)


def write_stop(hour: Path, path: Path) -> None:
    """That hour with eight minutes of noise alone, at the level of the band's edge."""
    shutil.copy(hour, path)
    with h5py.File(path, "r+") as stopped:
        data = stopped["spectrogram"]
        noise = np.median(10 ** (data[:1000, :20] / 10)) / np.log(2)
        data[10_000:13_750] = 10 * np.log10(np.random.default_rng(1).exponential(noise, (3750, 1024)))


def table(programs: list[str], out: Path) -> None:
    (whole, aliased), hour, stop = write_turbines(out), out / "hour.h5", out / "stop.h5"
    write_long(programs[0], hour, 1)
    write_stop(hour, stop)
    e82, bare = ["--blade-length", "41"], ["--no-report"]
    jobs = [
        Job("the README's example, with its report", ROOT / "data" / "e82-idling.h5", e82),
        Job("a minute in the band", whole, e82 + bare),
        Job("a minute aliased", aliased, e82 + bare),
        Job("an hour", hour, ["--blade-length", "30", *bare]),
        Job("an hour, with its report", hour, ["--blade-length", "30"]),
        Job("one with a stop, and its report", stop, ["--blade-length", "30"]),
    ]
    side_by_side(programs, jobs, 5, out)
