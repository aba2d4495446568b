"""`clean` beside `fit` or `farm` of the same synthetic pulses."""

from __future__ import annotations

from pathlib import Path

import h5py
from timing import median, reference, run


def table(programs: list[str], out: Path) -> None:
    program, turbines = programs[0], reference("make_turbines")
    jobs = []
    for label, name in (("E82, 25 s at 3 kHz", "e82"), ("aliased, 25 s at 1 kHz", "e82-at-the-papers-prf")):
        visit = (turbines.NAMED["turbine"] | turbines.NAMED["working"])[name]
        with h5py.File(out / f"{name}.h5", "w") as file:
            file["iq"] = (visit.rotor()[:, 0] + visit.scene().surroundings()).astype("c8")
            file.attrs.update(wavelength_m=visit.wavelength_m, prf_hz=visit.prf_hz, origin="synthetic")
        jobs.append((label, "fit", [str(out / f"{name}.h5"), "--blade-length=41", f"--burst={visit.burst}"], 9))
    turbine = "--blade-length 30 --rotation-hz 0.1 --azimuth 35 --snr 45 --tower 10 --speed-variation 0.03 --hop 64 --fft 256"
    run([program, "simulate", *turbine.split(), "--duration=3600", "--no-picture", f"--out={out}/hour.h5"])
    jobs.append(("an hour at 1 kHz", "fit", [f"{out}/hour.h5", "--dataset=iq", "--blade-length=30"], 3))
    case = next(turbines.farm_cases(out, "farm", "farm", turbines.drawn_farm(1)))
    jobs.append((f"a farm of {len(case['turbines'])}", "farm", [str(out / case["file"]), *case["arguments"]], 3))
    print("| | clean | fit or farm | ratio | only reading |\n|---|--:|--:|--:|--:|")
    for label, command, arguments, rounds in jobs:
        commands = [[program, "clean", *arguments, f"--out={out}/clean.h5"], [program, command, *arguments, f"--out={out}/{command}"]]
        commands.append([program, "inspect", arguments[0], *(flag for flag in arguments if flag.startswith("--dataset")), "--no-report"])
        cleaning, fitting, reading = map(median, zip(*([run(one) for one in commands] for _ in range(rounds)), strict=True))
        print(f"| {label} | {cleaning} | {fitting} | {cleaning.seconds / fitting.seconds:.2f} | {reading.seconds:.2f} s |", flush=True)
