#!/usr/bin/env python3
"""Show how xq4's memory and time grow when its input grows tenfold, as Markdown. It writes up to 10 GB of data."""

import argparse
import functools
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from commands import Command
from make_data import auction, write_data
from report import hardware, table
from workloads import BENCHES
from xslt_workloads import STYLESHEETS

MIB = 2**20
LINE_BLOCK = ("INFO  the request was served from the cache in under a millisecond".ljust(99) + "\n") * 9
LINE_BLOCK += "ERROR the request failed".ljust(99) + "\n"
IDLE_RULES = 2_000
# N stands for the number of each rule.
IDLE_PATTERNS = ["absentN", "absentN[@id]", "item/absentN", "@absentN", "absentN/item", "absentN/text()"]
WITH_RULES = '<stylesheet version="1.0" xmlns="http://www.w3.org/1999/XSL/Transform"><import href="{}"/>{}</stylesheet>'


def sum_of_remainders(size: int) -> int:
    return size // 7 * 21 + sum(range(size % 7 + 1))


# For each query in queries/lazy: its smaller size, and its answer at any size.
FLAT: dict[str, tuple[int, Callable[[int], object]]] = {
    "generator-fold": (5_000_000, lambda size: size * (size + 1) // 2),
    "loop-sum": (100_000_000, sum_of_remainders),
    "range-head": (10_000_000_000, lambda size: 7),
    "recursion": (3, lambda size: f"{size} {size + 1} {size + 2}"),
    "elements": (3_000_000, lambda size: size * len('<row kind="odd"><cell>0</cell></row>')),
    "lines": (1_000_000_000, lambda size: size // len(LINE_BLOCK)),
}


@dataclass(frozen=True)
class Run:
    answer: str
    ms: float
    peak_bytes: int


def measure(xq4: Path, arguments: Command) -> Run:
    # GNU time stands between, since a child of Python would count Python's own peak as its own.
    command: Command = ["/usr/bin/time", "-f", "peak: %M", xq4, "--time", *arguments]
    run = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", check=False)
    figures = dict(re.findall(r"^(\w+): ([\d.]+)", run.stderr, re.MULTILINE))
    if run.returncode != 0:
        sys.exit(f"{' '.join(map(str, arguments))} failed: {run.stderr}")
    return Run(" ".join(run.stdout.split()), float(figures["run"]), int(figures["peak"]) * 1024)


def fastest_ms(xq4: Path, commands: list[Command]) -> list[float]:
    """The commands take turns, so that a disturbance does not fall on one."""
    rounds = [[measure(xq4, command).ms for command in commands] for _ in range(5)]
    return [min(times) for times in zip(*rounds, strict=True)]


def run_lazy(xq4: Path, name: str, size: int, repeats: int = 1) -> Run:
    query: Command = ["--repeat", str(repeats), "-f", BENCHES / f"queries/lazy/{name}.xq"]
    if name != "lines":
        return measure(xq4, [*query, "--var", f"size={size}"])
    with tempfile.NamedTemporaryFile("w", suffix=".log", encoding="utf-8") as log:
        log.writelines(LINE_BLOCK * 1000 for _ in range(size // len(LINE_BLOCK) // 1000))
        log.flush()
        return measure(xq4, [*query, "--var", f"file={log.name}"])


def flat_memory(xq4: Path) -> str:
    rows = []
    for name, (size, answer) in FLAT.items():
        runs = {n: run_lazy(xq4, name, n) for n in (size, size * 10)}
        if any(run.answer != str(answer(n)) for n, run in runs.items()):
            sys.exit(f"{name} gave a wrong answer: {runs}")
        rows.append([name, f"{size:,}", *(f"{run.peak_bytes / MIB:.1f}" for run in runs.values())])
    return table(["Query", "Size", "Peak, MiB", "At ten times the size, MiB"], rows)


def pipelines(xq4: Path) -> str:
    runs = {kind: run_lazy(xq4, f"pipeline-{kind}", 2_000_000, 5) for kind in ("sequence", "generator", "stepped")}
    if len({run.answer for run in runs.values()}) > 1:
        sys.exit(f"the pipelines disagree: {runs}")
    rows = [[kind, f"{run.ms:.0f}", f"{run.ms / runs['sequence'].ms:.2f}x"] for kind, run in runs.items()]
    return table(["Pipeline", "ms", "Time against sequences"], rows)


def load_memory(xq4: Path, document: Path) -> str:
    peak = measure(xq4, ["count(//*)", document]).peak_bytes
    return f"Loading {document.name} peaks at {peak / document.stat().st_size:.2f} times the size of the file."


def joins(xq4: Path, data: Path, suite: Path) -> str:
    with tempfile.NamedTemporaryFile("w", suffix=".xml", encoding="utf-8") as large:
        large.write(auction((suite / "app/XMark/XMarkAuction.xml").read_text(encoding="utf-8"), 100))
        large.flush()
        rows = []
        for name in ("q08", "q09", "q10"):
            query: Command = ["--repeat", "7", "-f", data / f"xmark/{name}.xq"]
            small_ms, large_ms = fastest_ms(xq4, [[*query, data / "auction.xml"], [*query, large.name]])
            rows.append([f"xmark/{name}", f"{small_ms:.1f}", f"{large_ms:.1f}", f"{large_ms / small_ms:.1f}x"])
    return table(["Join", "35 MB, ms", "350 MB, ms", "Growth"], rows)


def transformations(xq4: Path, data: Path, suite: Path, scratch: Path) -> str:
    small = scratch / "small.xml"
    small.write_text(auction((suite / "app/XMark/XMarkAuction.xml").read_text(encoding="utf-8"), 1), encoding="utf-8")
    rows = []
    for stylesheet in sorted(STYLESHEETS.glob("*.xsl")):
        if stylesheet.stem != "json":
            command: Command = ["--repeat", "3", "--xsl", stylesheet, "-o", scratch / "result"]
            small_ms, large_ms = fastest_ms(xq4, [[*command, small], [*command, data / "auction.xml"]])
            rows.append([stylesheet.stem, f"{small_ms:.1f}", f"{large_ms:.1f}", f"{large_ms / small_ms:.1f}x"])
    return table(["Stylesheet", "3.5 MB, ms", "35 MB, ms", "Growth"], rows)


def idle_rules(xq4: Path, document: Path, scratch: Path) -> str:
    """The rules of rules.xsl, with more that match nothing in the document."""
    rows = []
    for pattern in IDLE_PATTERNS:
        commands: list[Command] = []
        for count in (0, IDLE_RULES):
            rules = "".join(f'<template match="{pattern.replace("N", str(n))}">{n}</template>' for n in range(count))
            stylesheet = scratch / f"idle-{count}.xsl"
            stylesheet.write_text(WITH_RULES.format((STYLESHEETS / "rules.xsl").as_uri(), rules), encoding="utf-8")
            commands.append(["--repeat", "3", "--xsl", stylesheet, "-o", scratch / f"result-{count}", document])
        few_ms, many_ms = fastest_ms(xq4, commands)
        if (scratch / "result-0").read_bytes() != (scratch / f"result-{IDLE_RULES}").read_bytes():
            sys.exit(f"the rules for {pattern} changed the result")
        rows.append([f"`{pattern}`", f"{few_ms:.1f}", f"{many_ms:.1f}", f"{many_ms / few_ms:.2f}x"])
    return table(["Rules that cannot match", "None, ms", f"{IDLE_RULES:,} of them, ms", "Growth"], rows)


def main() -> None:
    target = BENCHES.parent / "target"
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--xq4", type=Path, default=target / "release/xq4", metavar="PATH", help="default: target/release/xq4")
    add("--data", type=Path, default=target / "bench-data", metavar="DIR", help="default: target/bench-data")
    add("--suite", type=Path, default=os.environ.get("QT4_SUITE"), metavar="DIR", help="default: $QT4_SUITE")
    add("--only", choices=["xquery", "xslt"], help="default: both")
    args = parser.parse_args()
    if not args.suite:
        parser.error("making the data needs the QT4 test suite: pass --suite or set QT4_SUITE")
    if not (args.data / "auction.xml").is_file():
        write_data(args.suite, args.data)
    document, show = args.data / "auction.xml", functools.partial(print, sep="\n\n", end="\n\n", flush=True)
    if args.only != "xslt":
        show(flat_memory(args.xq4), pipelines(args.xq4))
        show(joins(args.xq4, args.data, args.suite), load_memory(args.xq4, document))
    if args.only != "xquery":
        with tempfile.TemporaryDirectory() as scratch:
            show(transformations(args.xq4, args.data, args.suite, Path(scratch)))
            # The smaller document, which is there by now, shows as much in a tenth of the time.
            show(idle_rules(args.xq4, Path(scratch) / "small.xml", Path(scratch)))
    print(f"Measured on {hardware()}.")


if __name__ == "__main__":
    main()
