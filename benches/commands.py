"""Engines that start once for each measurement and report their own time, xq4 among them."""

import re
import subprocess
from collections.abc import Sequence
from pathlib import Path

from workloads import Outcome, Workload, checked

Command = Sequence[str | Path]

CAP_SECONDS = 60
# As long as a peer on the JVM gets.
REPEAT_MS = 1500
# A run that takes this many times the time for repeating is not repeated.
LONG_RUN_FACTOR = 3


def reported(command: Command, figure: str, expected: str, cap_seconds: float = CAP_SECONDS) -> Outcome:
    """Runs a command that prints its answer, and `figure: X ms` on standard error."""
    try:
        run = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", timeout=cap_seconds, check=False
        )
    except subprocess.TimeoutExpired:
        return Outcome(problem=f"stopped after {cap_seconds:.1f} s", stopped=True)
    if run.returncode != 0:
        return Outcome(problem=f"exit status {run.returncode}: {' '.join(run.stderr.split())[:120]}")
    time = re.search(rf"^{figure}: ([\d.]+) ms", run.stderr, re.MULTILINE)
    return checked(float(time[1]), run.stdout, expected) if time else Outcome(problem=f"printed no {figure} time")


def fastest(outcomes: list[Outcome]) -> Outcome:
    """One bad run spoils the measurement."""
    return min(outcomes, key=lambda outcome: -1 if outcome.ms is None else outcome.ms)


def time_query(xq4: Command, workload: Workload, document: Path, repeats: int, cap: float = CAP_SECONDS) -> Outcome:
    """The fastest of some runs in one new process. The first of them finds the document with no indexes."""
    variables = [word for name, value in workload.variables.items() for word in ("--var", f"{name}={value}")]
    command: Command = [*xq4, "--time", "--repeat", str(repeats), *variables, "-f", workload.query, document]
    return reported(command, "run", workload.expected, cap)


def time_warm(xq4: Command, workload: Workload, document: Path, repeat_ms: float, cap: float = CAP_SECONDS) -> Outcome:
    """The fastest of the runs that fit in `repeat_ms`, of which there are at least two unless that is zero."""
    first = time_query(xq4, workload, document, 1, cap)
    if first.ms is None or not repeat_ms or first.ms > LONG_RUN_FACTOR * repeat_ms:
        return first
    return fastest([first, time_query(xq4, workload, document, max(2, int(repeat_ms / max(first.ms, 0.1))))])
