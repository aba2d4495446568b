#!/usr/bin/env python3
"""Write reports/cleaning.md: a synthetic aircraft and a shower behind a working turbine.

report_cleaning.py PROGRAM [--out reports]
"""

from __future__ import annotations

import argparse
import json
import shutil
import subprocess
import tempfile
from pathlib import Path

import h5py
import numpy as np

from check_cleaning import THRESHOLD, frame_starts, power, spectra
from echoes import Complex, noise
from make_turbines import Visit

VISIT = Visit(wavelength_m=0.0904, prf_hz=1000, burst=64, hop=32, seconds=16.5, snr_db=55, seed=3)
SHOWER_HZ, SHOWER_FROM_S = -300, 6

PAGE = """# An aircraft and a shower behind a working turbine

**The recording is synthetic.** An Enercon E82 turns at 14 rpm before a radar of 9 cm and 1 kHz, so its Doppler aliases and every flash
fills the band. An aircraft crosses from 450 to 150 Hz, 22 dB over the noise. After 6 s a shower sets in at -300 Hz, 15 dB over it.

    bladefit clean behind-a-turbine.h5 --blade-length 41 --burst 64

![The recording before and after](figures/cleaning.png)

It reports {suppression_db:.0f} dB of suppression, and that a target would still be hidden in {hidden_share:.0%} of time and Doppler.

| | with no turbine | before | after |
|---|--:|--:|--:|
{rows}

A detection is a cell 13 dB over the noise. False alarms are counted away from the aircraft, the shower and the hub.
The aircraft is turned down while a flash covers it. Before, the flash itself was detected there, with its own phase.
[The manual](../docs/cleaning.md) has the method and the rates on drawn turbines.

`tests/reference/report_cleaning.py` writes this page; do not edit it.
"""


def measures(iq: Complex, aircraft: Complex) -> list[str]:
    burst, starts = VISIT.burst, frame_starts(iq.size, VISIT.burst)
    doppler_hz, cells, own = np.fft.fftfreq(burst, 1 / VISIT.prf_hz), power(iq, burst), power(aircraft, burst)
    path = np.arange(starts.size), own.argmax(axis=1)
    is_seen = cells[path] > THRESHOLD
    phase_deg = np.angle(spectra(iq, starts, burst)[path] / spectra(aircraft, starts, burst)[path], deg=True)
    is_free = (own < 0.3) & (np.abs(doppler_hz) > 120) & (np.abs(doppler_hz - SHOWER_HZ) > 110)
    band = np.abs(doppler_hz - SHOWER_HZ) < 90
    shower = cells[starts > SHOWER_FROM_S * VISIT.prf_hz][:, band].mean(axis=0)
    return [
        f"{np.mean(cells[is_free] > THRESHOLD):.2%}",
        f"{is_seen.mean():.0%}",
        f"{np.median(np.abs(phase_deg[is_seen])):.0f}°, {np.sqrt(np.mean(phase_deg[is_seen] ** 2)):.0f}°",
        f"{10 * np.log10(shower.mean()):.1f} dB",
        f"{shower @ doppler_hz[band] / shower.sum():.0f} Hz",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("program")
    parser.add_argument("--out", type=Path, default=Path("reports"))
    options, time_s = parser.parse_args(), VISIT.time_s
    aircraft = np.exp(2j * np.pi * np.cumsum(np.linspace(450, 150, time_s.size)) / VISIT.prf_hz)
    aircraft *= np.sqrt(10**2.2 / power(aircraft, VISIT.burst).max())
    band = np.exp(-(((np.fft.fftfreq(time_s.size, 1 / VISIT.prf_hz) - SHOWER_HZ) / 30) ** 2) / 4)
    shower = np.fft.ifft(np.fft.fft(noise(time_s.size, np.random.default_rng(1))) * band) * 10**0.75
    scene = VISIT.scene().surroundings() + aircraft + shower * np.clip(time_s - SHOWER_FROM_S + 1, 0, 1)
    given = scene + VISIT.rotor()[:, 0]
    with tempfile.TemporaryDirectory() as folder:
        path, out = Path(folder, "behind-a-turbine.h5"), Path(folder, "out.h5")
        with h5py.File(path, "w") as file:
            file["iq"] = given.astype(np.complex64)
            file.attrs.update(wavelength_m=VISIT.wavelength_m, prf_hz=VISIT.prf_hz, origin="synthetic")
        job = [options.program, "clean", str(path), "--blade-length=41", "--burst=64", "--json", f"--out={out}"]
        done = json.loads(subprocess.run(job, stdout=subprocess.PIPE, check=True).stdout)
        shutil.copy(Path(folder, "out-cleaning.png"), options.out / "figures" / "cleaning.png")
        with h5py.File(out) as file:
            columns = [measures(iq, aircraft) for iq in (scene, given, file["iq"][:])]
    names = ["False alarms", "Frames in which the aircraft is detected", "Its phase error there: median, RMS"]
    names += ["The shower's mean power", "The shower's mean Doppler"]
    rows = "\n".join(f"| {' | '.join(row)} |" for row in zip(names, *columns, strict=True))
    (options.out / "cleaning.md").write_text(PAGE.format(rows=rows, **done))


if __name__ == "__main__":
    main()
