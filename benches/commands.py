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
LONG_RUN_MS = 4000


def reported(command: Command, figure: str, expected: str) -> Outcome:
    """Runs a command that prints its answer, and `figure: X ms` on standard error."""
    try:
        run = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", timeout=CAP_SECONDS, check=False
        )
    except subprocess.TimeoutExpired:
        return Outcome(problem=f"stopped after {CAP_SECONDS} s")
    if run.returncode != 0:
        return Outcome(problem=f"exit status {run.returncode}: {' '.join(run.stderr.split())[:120]}")
    time = re.search(rf"^{figure}: ([\d.]+) ms", run.stderr, re.MULTILINE)
    return checked(float(time[1]), run.stdout, expected) if time else Outcome(problem=f"printed no {figure} time")


def fastest(outcomes: list[Outcome]) -> Outcome:
    """One bad run spoils the measurement."""
    return min(outcomes, key=lambda outcome: -1 if outcome.ms is None else outcome.ms)


def time_xq4(binary: Path, workload: Workload, document: Path, once: bool) -> Outcome:
    variables = [word for name, value in workload.variables.items() for word in ("--var", f"{name}={value}")]

    def run(repeats: int) -> Outcome:
        command: Command = [binary, "--time", "--repeat", str(repeats), *variables, "-f", workload.query, document]
        return reported(command, "run", workload.expected)

    first = run(1)
    if once or first.ms is None or first.ms > LONG_RUN_MS:
        return first
    return fastest([first, run(max(2, int(REPEAT_MS / max(first.ms, 0.1))))])
