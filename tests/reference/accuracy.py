#!/usr/bin/env python3
"""Measure bladefit on synthetic recordings with known truth, and print Markdown tables.

    accuracy.py PROGRAM errors FOLDER...            errors by group, beside the baseline's
    accuracy.py PROGRAM coverage FOLDER... --out D  how often the error bars hold, with a plot; exits 1 if
                                                    the motion's are too narrow or too wide
    accuracy.py PROGRAM working FOLDER              the aliased turbines that are recovered
    accuracy.py PROGRAM faint FOLDER                what is still found at each SNR

The folders come from `make_rotors.py --draw` and `make_turbines.py --draw`, and the last from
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
from itertools import pairwise
from pathlib import Path
from typing import Any
from unittest import mock

import matplotlib.pyplot as plt
import numpy as np
from scipy import special

import baseline
import make_turbines
from echoes import Real
from scenes import Case

Parameters = dict[str, dict[str, Any]]

GROUPS = ("turbine", "wire", "surface", "field")
HONEST_SHARE = (0.90, 0.99)  # of the truths within two sigma
LEAST_MEDIAN = 0.3  # of error / sigma; less means a padded bar
NYQUIST_MULTIPLES = (1, 2, 3, 5)
SNRS_DB = (45, 50, 55, 60)
MOTION = {"rotation_hz": "rotation", "max_doppler_hz": "maximum Doppler", "azimuth_deg": "azimuth"}
BUNDLE = {"spread_deg": "spread", "taper": "taper"}


def cases(folders: list[Path], groups: tuple[str, ...]) -> Iterator[tuple[Case, list[str]]]:
    """Each case, with the arguments that fit it."""
    for folder in folders:
        for case in json.loads((folder / "cases.json").read_text()):
            if case["group"] in groups:
                yield case, ["fit", str(folder / case["file"]), *case["arguments"]]


def by_bladefit(program: str, arguments: list[str]) -> Parameters:
    """Empty if no rotor was found."""
    with tempfile.TemporaryDirectory() as out:
        command = [program, *arguments, "--json", "--no-report", "--out", out]
        run = subprocess.run(command, capture_output=True, check=False)
    return json.loads(run.stdout)["parameters"] if run.returncode == 0 else {}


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


def errors(program: str, folders: list[Path]) -> None:
    table = defaultdict(list)
    for case, arguments in cases(folders, GROUPS):
        results = by_bladefit(program, arguments), by_baseline(arguments)
        for name in MOTION:
            scale = 1 if name == "azimuth_deg" else 100 / case["expect"][name][0]
            table[case["group"], name].append([scale * error(case, found, name) for found in results])
    print("| group | error in | median | 95 % | worst | no value | baseline: median | 95 % | worst | no value |")
    print("|---|---|" + "--:|" * 8)
    for group in GROUPS:
        for name, label in MOTION.items():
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
            scores[case["group"], name].append(error(case, found, name) / (found.get(name, {}).get("sigma") or np.nan))

    print("| group | parameter | recordings | no value | within 2 sigma | median error / sigma |")
    print("|---|---|--:|--:|--:|--:|")
    figure, panels = plt.subplots(1, len(GROUPS), figsize=(14, 4.2), sharey=True, layout="constrained")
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


def working(program: str, folders: list[Path]) -> None:
    rows = []
    for case, arguments in cases(folders, ("working",)):
        visit, found = make_turbines.drawn("working", int(case["name"].split("-")[1])), by_bladefit(program, arguments)
        worst = np.max([error(case, found, name) / case["expect"][name][1] for name in MOTION])
        rows.append([2 * case["expect"]["max_doppler_hz"][0] / visit.prf_hz, visit.snr_db, worst])
    multiples, snrs_db, worst = np.array(rows).T

    def bands(values: Real, edges: tuple[int, ...], unit: str) -> dict[str, Any]:
        inner = {f"{low} to {high}{unit}": (low <= values) & (values < high) for low, high in pairwise(edges)}
        return inner | {"all": np.isfinite(values)}

    def cell(chosen: Any) -> str:
        wrong = np.sum(worst[chosen] > 1)
        return f"{np.sum(worst[chosen] <= 1)} of {chosen.sum()}" + (f" ({wrong} wrong)" if wrong else "")

    columns = bands(snrs_db, SNRS_DB, " dB")
    print("| tip over the Nyquist limit | " + " | ".join(columns) + " |\n|---|" + "--:|" * len(columns))
    for label, row in bands(multiples, NYQUIST_MULTIPLES, "").items():
        print(f"| {label} | " + " | ".join(cell(row & column) for column in columns.values()) + " |")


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
    parser.add_argument("table", choices=["errors", "coverage", "working", "faint"])
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--out", type=Path, default=Path())
    options = parser.parse_args()
    if options.table == "coverage":
        coverage(options.program, options.folders, options.out)
    else:
        {"errors": errors, "working": working, "faint": faint}[options.table](options.program, options.folders)


if __name__ == "__main__":
    main()
