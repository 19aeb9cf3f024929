"""The library inside a host: XPath 1.0 against C and C++ engines, JSON against serde_json, overheads and threads."""

import json
import subprocess
from pathlib import Path

from commands import Command
from workloads import BENCHES, Outcome, checked


def measurements(command: Command, expected: list[str]) -> list[Outcome]:
    """Runs a driver that prints a line for each measurement: milliseconds, a tab, and the answer."""
    run = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    lines = [line.split("\t") for line in run.stdout.splitlines()]
    if run.returncode != 0 or len(lines) != len(expected):
        return [Outcome(problem=f"exit status {run.returncode}: {run.stderr.strip()[:120]}")] * len(expected)
    return [checked(float(ms), answer, right) for (ms, answer), right in zip(lines, expected, strict=True)]


def time_xpath(command: Command, document: Path) -> dict[str, Outcome]:
    lines = (BENCHES / "xpath1.tsv").read_text(encoding="utf-8").splitlines()
    answers = {expression: answer for expression, _, answer in (line.partition("\t") for line in lines)}
    return dict(zip(answers, measurements([*command, document, *answers], list(answers.values())), strict=True))


def time_json(host: Path, orders: Path) -> list[Outcome]:
    """xq4, then serde_json."""
    return measurements([host, "json", orders], [str(len(json.loads(orders.read_bytes())))] * 2)


def time_compiling(host: Path, queries: list[Path]) -> list[Outcome]:
    return measurements([host, "compile", *queries], ["1"] * len(queries))


def time_million_trivial_runs(host: Path) -> Outcome:
    return measurements([host, "trivial"], ["1000000"])[0]


def time_threads(host: Path, document: Path, query: Path) -> list[Outcome]:
    """The same hundred runs on one thread, then on two."""
    return measurements([host, "threads", document, query], ["100"] * 2)
