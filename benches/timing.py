"""Times commands side by side, for the tables of `speed.py`."""

from __future__ import annotations

import importlib
import re
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

ROOT = Path(__file__).resolve().parent.parent
REFERENCE = ROOT / "tests" / "reference"


@dataclass
class Cost:
    seconds: float
    peak_mb: float

    def __str__(self) -> str:
        return f"{self.seconds:#.3g} s, {self.peak_mb:.0f} MB"


@dataclass
class Job:
    """One row of a table: `bladefit COMMAND FILE FLAGS`."""

    label: str
    file: Path
    flags: list[str]
    command: str = "fit"
    exit_status: int = 0


def reference(script: str) -> ModuleType:
    sys.path.insert(0, str(REFERENCE))
    return importlib.import_module(script)


def run(command: list[str], exit_status: int = 0) -> Cost:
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
    return Cost(time.perf_counter() - start, peak_kb * 1024 / 1e6)


def median(costs: tuple[Cost, ...]) -> Cost:
    return Cost(statistics.median(cost.seconds for cost in costs), max(cost.peak_mb for cost in costs))


def side_by_side(programs: list[str], jobs: list[Job], rounds: int, out: Path) -> list[Cost]:
    """Prints each job's cost with this program and the earlier one, and that of only reading its file. Returns the first."""
    print("| | now | earlier | times faster | only reading the file |\n|---|--:|--:|--:|--:|")
    costs = []
    for index, job in enumerate(jobs):
        # Each has its own folder, since the earlier one does not know a later one's files.
        arguments = [job.command, str(job.file), *job.flags, "--out"]
        folders = [str(out / f"{job.command}-{index}-{side}") for side in range(len(programs))]
        commands = [([one, *arguments, folder], job.exit_status) for one, folder in zip(programs, folders, strict=True)]
        commands.append(([programs[0], "inspect", str(job.file), "--no-report"], 0))
        interleaved = [[run(*command) for command in commands] for _ in range(rounds)]
        now, earlier, reading = map(median, zip(*interleaved, strict=True))
        print(f"| {job.label} | {now} | {earlier} | {earlier.seconds / now.seconds:.1f} | {reading} |", flush=True)
        costs.append(now)
    return costs
