"""The scorecard's processor time for a fit on one thread, in each group of synthetic recordings and on published figures."""

from __future__ import annotations

import json
import os
import re
import resource
import statistics
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

from timing import REFERENCE, ROOT

# Each group, and the script that draws it.
DRAWS = {"turbine": "turbines", "mesh": "meshes", "working": "turbines", "mesh-working": "meshes", "impostor": "doubtful"}
TURBINES = ["turbine", "mesh", "working", "mesh-working"]
# Other people's, so they are timed only where this folder is.
FIGURES, FIGURE_FOLDER = "outside-figure", ROOT.parent / "shared" / "cases" / "outside"
NO_ROTOR = 3


def processor_s(*command: str | Path) -> float:
    def used_s() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before_s = used_s()
    done = subprocess.run(command, capture_output=True, env=os.environ | {"RAYON_NUM_THREADS": "1"}, check=False)
    if done.returncode not in (0, NO_ROTOR):
        sys.exit(done.stderr.decode())
    return used_s() - before_s


def reading_flags(arguments: list[str], inspect_help: str) -> list[str]:
    """Those of a fit's flags that `inspect` takes too, with their values."""
    known, kept, is_known = set(re.findall(r"^ +(?:-\w, )?(--[\w-]+)", inspect_help, re.MULTILINE)), [], False
    for word in arguments:
        if word.startswith("--"):
            is_known = word.split("=")[0] in known
        if is_known:
            kept.append(word)
    return kept


def table(programs: list[str], out: Path) -> None:
    for group, script in DRAWS.items():
        chosen = [] if script == "doubtful" else [group]
        draw = [sys.executable, str(REFERENCE / f"make_{script}.py"), str(out / group), *chosen]
        subprocess.run([*draw, "--draw", "20", "--seed", "1"], stdout=subprocess.DEVNULL, check=True)
    inspect_help = subprocess.run([programs[0], "inspect", "--help"], capture_output=True, text=True, check=True).stdout

    times_s: dict[str, list[list[float]]] = defaultdict(list)
    for index in [*out.rglob("cases.json"), *FIGURE_FOLDER.glob("cases.json")]:
        for case in json.loads(index.read_text()):
            if case["group"] not in (*DRAWS, FIGURES):
                continue
            file, flags = index.parent / case["file"], case["arguments"]
            fit = ["fit", file, *flags, "--json", "--no-report", "--out", out / "fit"]
            read = ["inspect", file, *reading_flags(flags, inspect_help), "--no-report"]
            commands = [[programs[0], *fit], [programs[1], *fit], [programs[0], *read]]
            times_s[case["group"]].append([processor_s(*command) for command in commands])

    rows = {f"`{group}`": times_s[group] for group in TURBINES}
    rows["those four together"] = [case for group in TURBINES for case in times_s[group]]
    rows |= {f"`{group}`": times_s[group] for group in ("impostor", FIGURES) if times_s[group]}
    print("| group | recordings | now | earlier | times faster | only reading the file |\n|---|--:|--:|--:|--:|--:|")
    for label, cases in rows.items():
        now, earlier, reading = map(statistics.mean, zip(*cases, strict=True))
        print(f"| {label} | {len(cases)} | {now:.2f} s | {earlier:.2f} s | {earlier / now:.1f} | {reading:.3f} s |")
