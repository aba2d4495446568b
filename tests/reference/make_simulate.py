#!/usr/bin/env python3
"""Write the spectrograms of echoes.py that `bladefit simulate` is tested against.

make_simulate.py tests/fixtures/simulate/reference.json
"""

from __future__ import annotations

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np

from echoes import Bundle, rotor_angle, rotor_echo
from scenes import Scene

# Each scene with a phase that puts flashes into its few frames.
SCENES: dict[str, tuple[Scene, float]] = {
    "e82-as-published": (Scene(Bundle(82, 6, 15, 0.8, -1), 0.03, 30, seconds=1.8), 87.0),
    "one-wire": (Scene(Bundle(30), 0.1, 0, blades=1, seconds=1.1, bins=128), 250.0),
    "two-blades-tail-first": (
        Scene(Bundle(15, 4, -18, 0.6, 0.5), 0.2, 40, 2, seconds=0.6, burst=64, hop=24, bins=75, window="hann"),
        60.0,
    ),
    "aliased-x-band": (
        Scene(
            Bundle(9, 3, 10, 0.5, 1),
            0.9,
            -20,
            blades=5,
            seconds=0.15,
            wavelength_m=0.032,
            prf_hz=4000,
            burst=33,
            hop=20,
            bins=64,
            window="blackman",
        ),
        10.0,
    ),
}


def case(name: str, scene: Scene, phase_deg: float) -> dict[str, Any]:
    blade = scene.blade
    assert isinstance(blade, Bundle)
    time = np.arange(round(scene.seconds * scene.prf_hz)) / scene.prf_hz
    angle = rotor_angle(time, scene.rotation_hz, phase_deg, 0, np.random.default_rng(0))
    power = scene.spectrogram(rotor_echo(blade, scene.blades, angle, scene.azimuth_deg, scene.wavelength_m))
    flags = {
        "blade-length": blade.length_m,
        "wires": blade.wires,
        "spread": blade.spread_deg,
        "taper": blade.taper,
        "curvature": blade.curvature,
        "blades": scene.blades,
        "rotation-hz": scene.rotation_hz,
        "azimuth": scene.azimuth_deg,
        "phase": phase_deg,
        "duration": scene.seconds,
        "wavelength": scene.wavelength_m,
        "prf": scene.prf_hz,
        "burst": scene.burst,
        "hop": scene.hop,
        "fft": scene.bins,
        "window": scene.window,
    }
    return {
        "name": name,
        "flags": " ".join(f"--{flag} {value}" for flag, value in flags.items()),
        "time_s": scene.frame_times(len(power)).round(9).tolist(),
        "doppler_hz": scene.doppler_hz.round(6).tolist(),
        "level_db": (10 * np.log10(power)).round(2).ravel().tolist(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    file = parser.parse_args().file
    file.parent.mkdir(parents=True, exist_ok=True)
    lines = (json.dumps(case(name, *entry), separators=(",", ":")) for name, entry in SCENES.items())
    file.write_text("[\n" + ",\n".join(lines) + "\n]\n")


if __name__ == "__main__":
    main()
