#!/usr/bin/env python3
"""Time each operation on sequences, arrays, maps, strings and trees at two sizes, and print its growth as Markdown.

An operation is repeated as often as its value is large, so ten times the size should take about ten times as long, and
a quadratic case takes a hundred times. Each is written as a loop and as a recursive function, with and without declared
types, and with the old value dropped and kept. operations.toml has the cases.
"""

import argparse
import itertools
import math
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from commands import Command, fastest, reported
from operation_cases import Case, all_cases
from report import hardware, table, time_cell
from workloads import BENCHES, Outcome

FACTOR = 10
MAX_GROWTH = 15
RETRIES = 4
FUNCTIONS = 500
# Compiling gets this many times the cap, since its larger size takes about a second even if it is linear.
COMPILE_CAP_FACTOR = 10
# A short case is run again and again for this long, and its fastest run counts.
REPEAT_MS = 25
CLOCK_STEP_MS = 0.001


@dataclass(frozen=True)
class Result:
    case: Case
    small: Outcome
    large: Outcome

    @property
    def failure(self) -> str:
        return next((run.problem for run in (self.small, self.large) if run.problem and not run.stopped), "")

    @property
    def growth(self) -> float:
        """Infinite for a case that was stopped or failed."""
        if self.small.ms is None or self.large.ms is None:
            return math.inf
        return self.large.ms / max(self.small.ms, CLOCK_STEP_MS)

    def growth_cell(self) -> str:
        return "failed" if self.failure else "stopped" if math.isinf(self.growth) else f"{self.growth:.1f}x"


@dataclass(frozen=True)
class Bench:
    xq4: Command
    folder: Path
    size: int
    cap_seconds: float

    def time(self, case: Case, size: int) -> Outcome:
        query = self.folder / "case.xq"
        query.write_text(case.text(size), encoding="utf-8")
        cap = self.cap_seconds * (COMPILE_CAP_FACTOR if case.figure == "compile" else 1)

        def run(repeats: int) -> Outcome:
            return reported([*self.xq4, "--time", "--repeat", str(repeats), "-f", query], case.figure, "true", cap)

        first = run(1)
        if first.ms is None or first.ms > REPEAT_MS:
            return first
        again = run(max(2, int(REPEAT_MS / max(first.ms, 0.25))))
        return first if again.stopped else fastest([first, again])

    def measure(self, case: Case) -> Result:
        size = FUNCTIONS if case.figure == "compile" else self.size
        small = self.time(case, size)
        result = Result(case, small, small if small.ms is None else self.time(case, size * FACTOR))
        # A long run is more often disturbed than a short one, so a case over the limit gets more tries.
        for _ in range(RETRIES):
            if MAX_GROWTH < result.growth < math.inf:
                result = Result(case, small, fastest([result.large, self.time(case, size * FACTOR)]))
        times = f"{time_cell(result.small):>8} {time_cell(result.large):>8} ms"
        print(f"{case.name:62}{times} {result.growth_cell():>8} {result.failure}", file=sys.stderr)
        return result


def markdown(results: list[Result]) -> str:
    """One row for each operation, which shows the form that grows most."""
    rows = []
    for operation, group in itertools.groupby(results, lambda result: result.case.operation):
        forms = list(group)
        worst = max(forms, key=lambda result: result.growth)
        over = f"{sum(result.growth > MAX_GROWTH for result in forms)} of {len(forms)}"
        times = [time_cell(worst.small), time_cell(worst.large)]
        rows.append([operation, worst.case.form or "–", *times, worst.growth_cell(), over])
    header = ["Operation", "Worst form", "ms", "At ten times the size, ms", "Growth", f"Forms over {MAX_GROWTH}x"]
    within = sum(result.growth <= MAX_GROWTH for result in results)
    parts = [
        table(header, rows, labels=2),
        f"{within} of {len(results)} cases take at most {MAX_GROWTH} times as long at ten times the size.",
        "\n".join(f"- {result.case.name}: {result.failure}" for result in results if result.failure),
        f"Measured on {hardware()}.",
    ]
    return "\n\n".join(filter(None, parts))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("filters", nargs="*", metavar="FILTER", help="part of a name, such as `array/insert`; `map+kept` needs both")
    add("--xq4", type=Path, default=BENCHES.parent / "target/release/xq4", help="default: target/release/xq4")
    add("--size", type=int, default=4000, metavar="N", help="the smaller size, a multiple of 40 (default: 4000)")
    add("--cap", type=float, default=0.5, metavar="SECONDS", help="the longest run of a case (default: 0.5)")
    add("--no-optimize", action="store_true", help="pass that option to xq4")
    add("--show", action="store_true", help="print the queries, at the smaller size, and run nothing")
    args = parser.parse_intermixed_args()
    if args.size <= 0 or args.size % 40:
        parser.error("the answers hold only for a size that is a multiple of 40")
    filters = [text.split("+") for text in args.filters or [""]]
    cases = [case for case in all_cases() if any(all(part in case.name for part in parts) for parts in filters)]
    if not cases:
        parser.error("no case has such a name")
    if args.show:
        for case in cases:
            print(f"(: {case.name} :)\n{case.text(FUNCTIONS if case.figure == 'compile' else args.size)}\n")
        return 0
    if not args.xq4.is_file():
        parser.error(f"{args.xq4} is missing: run `cargo build --release`")
    with tempfile.TemporaryDirectory() as folder:
        xq4: Command = [args.xq4.resolve(), *(["--no-optimize"] if args.no_optimize else [])]
        bench = Bench(xq4, Path(folder), args.size, args.cap)
        results = [bench.measure(case) for case in cases]
    print(markdown(results))
    return 1 if any(result.failure for result in results) else 0


if __name__ == "__main__":
    sys.exit(main())
