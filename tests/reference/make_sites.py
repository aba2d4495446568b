#!/usr/bin/env python3
"""Write recordings of one turbine under each effect of a real site, and their cases.json.

make_sites.py FOLDER [--seed N]      the groups `site` and `wrapped`
make_sites.py FOLDER --empty 200     the group `empty`: the same sites with no rotor
make_sites.py FOLDER --faint         the group `faint`: the same turbine at falling SNR
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from echoes import Bundle, Real, SurfaceBlade
from scenes import Case, Scene, save, save_index
from sites import Site

E82 = Scene(SurfaceBlade(41), 0.105, 52, wavelength_m=0.0904, seconds=70, snr_db=45, bins=128)
NEIGHBOUR = replace(E82, rotation_hz=0.083, azimuth_deg=35, snr_db=35, tower_db=None)

SITES: dict[str, tuple[Scene, Site]] = {
    "drift": (replace(E82, wander=0.1, seconds=150), Site()),
    "rain": (replace(E82, rain_db=30), Site()),
    "one-side-missing": (E82, Site(lost_side=-1)),
    "one-side-and-no-tower": (replace(E82, tower_db=None), Site(lost_side=-1)),
    "offset": (E82, Site(offset_hz=83)),
    "offset-and-no-tower": (replace(E82, tower_db=None), Site(offset_hz=-61)),
    "offset-across-the-band-edge": (E82, Site(offset_hz=-230)),
    "hum": (E82, Site(hum_db=35)),
    "spur-over-the-tower": (replace(E82, tower_db=-10), Site(spur_db=50)),
    "mirror-image": (E82, Site(image_db=-20)),
    "strong-mirror-image": (E82, Site(image_db=-10)),
    "clutter-filter": (E82, Site(notch_hz=40, slope_db=12)),
    "other-radar": (E82, Site(pulses_per_s=0.8)),
    "scanning-radar": (E82, Site(scan_s=4.8)),
    "fading": (E82, Site(fading_db=8)),
    "tower-shadow": (E82, Site(shadow_db=20)),
    "unequal-blades": (E82, Site(unequal_db=5)),
    "dropped-frames": (replace(E82, wander=0.04), Site(dropped=0.1, gap_s=9)),
    "second-turbine": (E82, Site(neighbour=NEIGHBOUR)),
    "all-at-once": (
        replace(E82, wander=0.05, rain_db=15, seconds=120),
        Site(offset_hz=35, hum_db=20, image_db=-25, pulses_per_s=0.2, fading_db=4, unequal_db=2, dropped=0.03),
    ),
}
WIRE = Scene(Bundle(41), 0.1, 30, snr_db=58, burst=64, hop=32, bins=64, seconds=25)
FAN = replace(WIRE, blade=Bundle(41, 3, 20, 0.5, 0))


def case(folder: Path, group: str, name: str, scene: Scene, site: Site) -> Case:
    power, time = site.record(scene)
    return write(folder, group, name, scene, power, time) | {"expect": scene.expected(0.005, 0.03)}


def write(folder: Path, group: str, name: str, scene: Scene, power: Real, time: Real) -> Case:
    file = f"{group}/{name}.h5"
    save(folder / file, scene, power, time)
    return {"group": group, "name": name, "file": file, "arguments": scene.arguments()}


def site_cases(folder: Path, seed: int) -> Iterator[Case]:
    for index, (name, (scene, site)) in enumerate(SITES.items()):
        warning = {"warning": "second_rotor"} if site.neighbour else {}
        yield case(folder, "site", name, replace(scene, seed=100 * seed + index), site) | warning


def wrapped_cases(folder: Path, seed: int) -> Iterator[Case]:
    """Tips at up to three and a half times the Nyquist limit."""
    rotors = [(WIRE, 1.3), (WIRE, 2.4), (WIRE, 3.0), (WIRE, 3.5), (FAN, 1.6), (FAN, 3.1)]
    rotors += [(replace(WIRE, blades=2), 1.2), (replace(WIRE, blades=2), 2.7), (replace(WIRE, wander=0.05), 2.6)]
    for index, (scene, limits) in enumerate(rotors):
        rotation = scene.rotation_hz * limits * scene.prf_hz / 2 / scene.max_doppler_hz
        fast = replace(scene, rotation_hz=rotation, seed=100 * seed + index)
        yield case(folder, "wrapped", f"{limits}-nyquist", fast, Site()) | {"warning": "aliased"}


def empty_cases(folder: Path, count: int, seed: int) -> Iterator[Case]:
    """A parked turbine at a random site."""
    for index in range(1000 * seed, 1000 * seed + count):
        rng = np.random.default_rng([index, 4])

        def sometimes(low: float, high: float, rng: np.random.Generator = rng) -> float | None:
            return rng.uniform(low, high) if rng.random() < 0.35 else None

        burst = int(rng.choice([64, 128]))
        scene = replace(
            E82,
            seed=index,
            seconds=rng.uniform(10, 90),
            tower_db=rng.choice([None, rng.uniform(-20, 25)]),
            rain_db=sometimes(5, 35),
            burst=burst,
            hop=burst // int(rng.choice([1, 2])),
            bins=burst * int(rng.choice([1, 2])),
            window=str(rng.choice(["hamming", "hann", "blackman"])),
            looks=int(rng.choice([1, 5])),
        )
        site = Site(
            parked=True,
            offset_hz=sometimes(-100, 100) or 0,
            hum_db=sometimes(10, 40),
            spur_db=sometimes(10, 50),
            image_db=sometimes(-35, -15),
            notch_hz=sometimes(10, 50),
            pulses_per_s=sometimes(0.05, 1.5) or 0,
            fading_db=sometimes(2, 10) or 0,
            dropped=sometimes(0.01, 0.15) or 0,
            aircraft_db=sometimes(15, 45),
        )
        yield write(folder, "empty", f"drawn-{index}", scene, *site.record(scene)) | {"exit": 3}


def faint_cases(folder: Path, seed: int) -> Iterator[Case]:
    blades = {"wire": replace(E82, blade=Bundle(41, 5, 24, 0.7, 1)), "surface": E82}
    for kind, base in blades.items():
        for snr_db in (0, 3, 6, 9, 12, 16, 20, 25, 30, 35, 40, 45):
            for repeat in range(5):
                scene = replace(base, snr_db=snr_db, tower_db=40 - snr_db, seconds=120, seed=100 * seed + repeat)
                yield case(folder, "faint", f"{kind}-{snr_db}-{repeat}", scene, Site())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--empty", type=int, default=0)
    parser.add_argument("--faint", action="store_true")
    options = parser.parse_args()
    if options.empty:
        cases = [*empty_cases(options.folder, options.empty, options.seed)]
    elif options.faint:
        cases = [*faint_cases(options.folder, options.seed)]
    else:
        cases = [*site_cases(options.folder, options.seed), *wrapped_cases(options.folder, options.seed)]
    save_index(options.folder, cases)


if __name__ == "__main__":
    main()
