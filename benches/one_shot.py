#!/usr/bin/env python3
"""Time one-shot jobs against their peers, and print the table: one_shot.py XQ4 JOBS_TSV DATA_DIR [RUNS]

Each line of JOBS_TSV has an input (a pattern within DATA_DIR), a query, a peer (pugixml or duckdb) and the peer's query.
xq4 and pugixml are timed as whole processes, and DuckDB for its query alone. Each time is the fastest of RUNS (default
7), and the engines take turns. It needs a C++ compiler, pugixml, GNU time and Python's `duckdb`.
"""

import importlib
import math
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from baselines import build_driver, installed_version
from commands import Command

Timed = tuple[float, list[float]]


def process(command: Command, folder: Path) -> Timed:
    """The milliseconds that a command takes, and the numbers that it prints."""
    started = time.perf_counter()
    run = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, check=True)
    return (time.perf_counter() - started) * 1e3, [float(word) for word in run.stdout.split()]


def duckdb_query(query: str, file: Path) -> Timed:
    with importlib.import_module("duckdb").connect() as connection:
        started = time.perf_counter()
        rows = connection.execute(query, [str(file)]).fetchall()
        return (time.perf_counter() - started) * 1e3, [float(row[0]) for row in rows]


def peak_mib(command: Command, folder: Path) -> float:
    """GNU time measures it, since a child of this process would start out with all of this one's memory."""
    run = subprocess.run(["time", "-f", "%M", *command], cwd=folder, capture_output=True, check=True)
    return int(run.stderr.split()[-1]) / 1024


def measure(xq4: Path, pugixml: Path, job: str, data: Path, runs: int) -> tuple[str, float, float]:
    """The job's row, and how many times as fast as its peer xq4 is, with all cores and with one."""
    pattern, query, peer, peer_query = job.split("\t")
    files = sorted(str(path.relative_to(data)) for path in data.glob(pattern))
    if not files:
        sys.exit(f"{data} has no {pattern}")
    own: Command = [xq4, "--any-ns", query, *files]
    theirs: Command = [pugixml, peer_query, *files]
    engines: list[Callable[[], Timed]] = [
        lambda: process(own, data),
        lambda: process([*own, "-j", "1"], data),
        lambda: process(theirs, data) if peer == "pugixml" else duckdb_query(peer_query, data / files[0]),
    ]
    rounds = [[engine() for engine in engines] for _ in range(runs)]
    for _, answer in (timed for turn in rounds for timed in turn):
        expected = rounds[0][-1][1]
        if len(answer) != len(expected) or not all(map(math.isclose, answer, expected)):
            sys.exit(f"the answers for {pattern} differ: {answer[:5]} and {expected[:5]}")
    ms, alone_ms, peer_ms = (min(ms for ms, _ in turns) for turns in zip(*rounds, strict=True))
    peer_mib = f"{peak_mib(theirs, data):.0f}" if peer == "pugixml" else "-"
    times = f"{peer_ms:.1f} | {ms:.1f} | {peer_ms / ms:.2f} | {alone_ms:.1f} | {peer_ms / alone_ms:.2f}"
    return (
        f"| `{pattern}` | {peer} | {times} | {peak_mib(own, data):.0f} | {peer_mib} |",
        peer_ms / ms,
        peer_ms / alone_ms,
    )


def main(xq4: str, jobs: str, data: str, runs: str = "7") -> None:
    print(f"{installed_version('pugixml')}, DuckDB {importlib.import_module('duckdb').__version__}\n")
    print("| Input | Peer | Peer, ms | xq4, ms | Ratio | `-j 1`, ms | Ratio | xq4, MiB | Peer, MiB |")
    print("|---|---|--:|--:|--:|--:|--:|--:|--:|")
    ratios = []
    with tempfile.TemporaryDirectory() as build:
        pugixml = build_driver("one_shot", "pugixml", Path(build))
        for job in Path(jobs).read_text(encoding="utf-8").splitlines():
            row, *both = measure(Path(xq4).resolve(), pugixml, job, Path(data), int(runs))
            print(row, flush=True)
            ratios.append(both)
    mean, alone = (statistics.geometric_mean(column) for column in zip(*ratios, strict=True))
    print(f"| Geometric mean | | | | {mean:.2f} | | {alone:.2f} | | |")


if __name__ == "__main__":
    if len(sys.argv) not in (4, 5):
        sys.exit(__doc__)
    main(*sys.argv[1:])
