#!/usr/bin/env python3
"""Measure bladefit on synthetic recordings with known truth, and print Markdown tables.

    accuracy.py PROGRAM errors FOLDER...            errors by group, beside the baseline's
    accuracy.py PROGRAM coverage FOLDER... --out D  how often the error bars hold, with a plot; exits 1 if
                                                    the motion's are too narrow or too wide
    accuracy.py PROGRAM faint FOLDER                what is still found at each SNR

The folders come from `make_meshes.py`, `make_turbines.py` and `make_rotors.py` with `--draw`, and the last from
`make_sites.py --faint`.
"""

from __future__ import annotations

import argparse
import contextlib
import io
import json
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import matplotlib.pyplot as plt
import numpy as np
from scipy import special

import baseline
from scenes import Case

Parameters = dict[str, dict[str, Any]]

GROUPS = ("mesh", "turbine", "wire", "surface", "field")
HONEST_SHARE = (0.90, 0.99)  # of the truths within two sigma
LEAST_MEDIAN = 0.3  # of error / sigma; less means a padded bar
NO_ROTOR = 3
MOTION = {"rotation_hz": "rotation", "max_doppler_hz": "maximum Doppler", "azimuth_deg": "azimuth"}
BUNDLE = {"spread_deg": "spread", "taper": "taper"}


def cases(folders: list[Path], groups: tuple[str, ...]) -> Iterator[tuple[Case, list[str]]]:
    """Each case, with the arguments that fit it."""
    for folder in folders:
        for case in json.loads((folder / "cases.json").read_text()):
            if case["group"] in groups:
                yield case, ["fit", str(folder / case["file"]), *case["arguments"]]


def by_bladefit(program: str, arguments: list[str]) -> Parameters:
    """Empty if no rotor was found. A crash misses every value, by more than any error bar."""
    with tempfile.TemporaryDirectory() as out:
        command = [program, *arguments, "--json", "--no-report", "--out", out]
        run = subprocess.run(command, capture_output=True, check=False)
    if run.returncode == 0:
        return json.loads(run.stdout)["parameters"]
    missed = {"value": sys.float_info.max**0.5, "sigma": 1.0}
    return {} if run.returncode == NO_ROTOR else dict.fromkeys([*MOTION, *BUNDLE, "blades"], missed)


def by_baseline(arguments: list[str]) -> Parameters:
    printed = io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["baseline.py", *arguments, "--motion-only"]),
        contextlib.redirect_stdout(printed),
        contextlib.redirect_stderr(io.StringIO()),
        contextlib.suppress(SystemExit),
    ):
        baseline.main()
    return json.loads(printed.getvalue())["parameters"] if printed.getvalue() else {}


def error(case: Case, found: Parameters, name: str) -> float:
    """NaN if the parameter has no value."""
    value = found.get(name, {}).get("value")
    return np.nan if value is None else abs(value - case["expect"][name][0])


def sigmas_off(case: Case, found: Parameters, name: str) -> float:
    """Where there is an interval, its arm on the truth's side stands for two sigmas."""
    parameter, truth = found.get(name, {}), case["expect"][name][0]
    sigma = parameter.get("sigma")
    if parameter.get("interval") and parameter["value"] is not None:
        sigma = abs(parameter["interval"][truth > parameter["value"]] - parameter["value"]) / 2 or sigma
    return error(case, found, name) / (sigma or np.nan)


def errors(program: str, folders: list[Path]) -> None:
    table = defaultdict(list)
    for case, arguments in cases(folders, GROUPS):
        results = by_bladefit(program, arguments), by_baseline(arguments)
        for name in MOTION.keys() & case["expect"].keys():
            scale = 1 if name == "azimuth_deg" else 100 / case["expect"][name][0]
            table[case["group"], name].append([scale * error(case, found, name) for found in results])
    print("| group | error in | median | 95 % | worst | no value | baseline: median | 95 % | worst | no value |")
    print("|---|---|" + "--:|" * 8)
    for group in GROUPS:
        for name, label in MOTION.items():
            if (group, name) not in table:
                continue
            cells = [f"`{group}` ({len(table[group, name])})", f"{label}, {'°' if name == 'azimuth_deg' else '%'}"]
            for column in np.array(table[group, name]).T:
                levels = np.nanpercentile(column, [50, 95, 100])
                cells += [np.format_float_positional(level, 2, fractional=False, trim="-") for level in levels]
                cells.append(str(np.isnan(column).sum()))
            print("| " + " | ".join(cells) + " |")


def coverage(program: str, folders: list[Path], out: Path) -> None:
    scores = defaultdict(list)
    for case, arguments in cases(folders, GROUPS):
        found = by_bladefit(program, arguments)
        for name in case["expect"].keys() & (MOTION | BUNDLE).keys():
            scores[case["group"], name].append(sigmas_off(case, found, name))

    print("| group | parameter | recordings | no value | within 2 sigma | median error / sigma |")
    print("|---|---|--:|--:|--:|--:|")
    figure, panels = plt.subplots(1, len(GROUPS), figsize=(16, 4.2), sharey=True, layout="constrained")
    sigmas = np.linspace(0, 4, 201)
    for panel, group in zip(panels, GROUPS, strict=True):
        panel.plot(sigmas, 100 * special.erf(sigmas / np.sqrt(2)), "k--", label="Gaussian")
        panel.vlines(2, 90, 99, "0.75", linewidth=8, label="target at 2 sigma")
        for name, label in (MOTION | BUNDLE).items():
            every = np.array(scores[group, name])
            known = every[np.isfinite(every)]
            if known.size:
                counts = f"{every.size} | {every.size - known.size}"
                print(f"| `{group}` | {label} | {counts} | {100 * np.mean(known <= 2):.0f} % | {np.median(known):.2f} |")
                panel.plot(sigmas, 100 * np.mean(known <= sigmas[:, None], axis=1), label=label)
        panel.set(title=group, xlabel="Error / sigma", xlim=(0, 4), ylim=(0, 101))
        panel.grid(alpha=0.3)
        panel.legend(loc="lower right")
    panels[0].set_ylabel("Recordings within that error (%)")
    figure.suptitle("How often the error bars hold (synthetic recordings)")
    figure.savefig(out / "coverage.png", dpi=100)

    faults = []
    for name, label in MOTION.items():
        every = np.concatenate([scores[group, name] for group in GROUPS])
        known = every[np.isfinite(every)]
        share, median = np.mean(known <= 2), np.median(known)
        print(f"| all | {label} | {every.size} | {every.size - known.size} | {100 * share:.0f} % | {median:.2f} |")
        if not (HONEST_SHARE[0] <= share <= HONEST_SHARE[1] and median >= LEAST_MEDIAN):
            faults.append(label)
    if faults:
        sys.exit(f"dishonest error bars: {', '.join(faults)}")


def faint(program: str, folders: list[Path]) -> None:
    outcomes = defaultdict(list)
    for case, arguments in cases(folders, ("faint",)):
        kind, snr_db, _ = case["name"].split("-")
        found, counted = by_bladefit(program, arguments), by_bladefit(program, [*arguments, "--blades", "auto"])
        judged = [error(case, found, name) / case["expect"][name][1] for name in ("rotation_hz", "max_doppler_hz")]
        count = counted.get("blades", {}).get("value")
        outcomes[int(snr_db), kind].append([*judged, np.nan if count is None else 2.0 * (count != 3)])
    print("| peak SNR, dB | wires: rotation | Doppler | count | surface: rotation | Doppler | count |")
    print("|--:|" + "--:|" * 6)
    for snr_db in sorted({snr_db for snr_db, _ in outcomes}):
        columns = [column for kind in ("wire", "surface") for column in np.array(outcomes[snr_db, kind]).T]
        wrong = [f" ({np.sum(column > 1)} wrong)" if np.any(column > 1) else "" for column in columns]
        print(f"| {snr_db} | " + " | ".join(f"{np.sum(c <= 1)}{w}" for c, w in zip(columns, wrong, strict=True)) + " |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("program")
    parser.add_argument("table", choices=["errors", "coverage", "faint"])
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--out", type=Path, default=Path())
    options = parser.parse_args()
    if options.table == "coverage":
        coverage(options.program, options.folders, options.out)
    else:
        {"errors": errors, "faint": faint}[options.table](options.program, options.folders)


if __name__ == "__main__":
    main()
