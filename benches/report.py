"""The comparison as Markdown."""

import os
import platform
import re
import statistics
import sys
from pathlib import Path

from commands import fastest
from workloads import Outcome

# One workload's outcome on each engine that ran it.
Row = dict[str, Outcome]

XQ4, UNOPTIMIZED, SYSTEM_ALLOCATOR = "xq4", "no-optimize", "system-allocator"
# Two times whose ratio is between this and 1 differ by no more than noise.
DRAW = 0.9
JOINS = {f"xmark/q{number:02}" for number in range(8, 13)}


def fastest_peer_ms(row: Row) -> float | None:
    return min((outcome.ms for engine, outcome in row.items() if engine != XQ4 and outcome.ms), default=None)


def ratio(row: Row) -> float | None:
    ours, theirs = row.get(XQ4, Outcome()).ms, fastest_peer_ms(row)
    return theirs / ours if ours and theirs else None


def time_cell(outcome: Outcome | None) -> str:
    if outcome is None or outcome.ms is None:
        return "wrong" if outcome and outcome.wrong else "–"
    return f"{outcome.ms:,.0f}" if outcome.ms >= 100 else f"{outcome.ms:#.3g}"


def record(rows: dict[str, Row], name: str, engine: str, outcome: Outcome) -> None:
    """Keeps the fastest round. A peer that is stopped in a later one keeps its figure."""
    row = rows.setdefault(name, {})
    if engine not in row or engine == XQ4 or outcome.ms is not None or outcome.wrong:
        row[engine] = fastest([row.get(engine, outcome), outcome])
    print(f"{engine:17}{name:24} {outcome.problem or time_cell(outcome) + ' ms'}", file=sys.stderr)


def ratio_cell(value: float | None) -> str:
    return "–" if value is None else f"{value:.2f}x"


def table(header: list[str], rows: list[list[str]], labels: int = 1) -> str:
    """The first `labels` columns hold words, and the others figures."""
    rule = ["---"] * labels + ["--:"] * (len(header) - labels)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [header, rule, *rows])


def workload_table(rows: dict[str, Row]) -> str:
    engines = list(dict.fromkeys(engine for row in rows.values() for engine in row))
    lines = [[name, *(time_cell(row.get(e)) for e in engines), ratio_cell(ratio(row))] for name, row in rows.items()]
    return table(["Workload", *(f"{engine}, ms" for engine in engines), "Fastest peer ÷ xq4"], lines)


def means_table(warm: dict[str, Row], first_runs: dict[str, Row], all_names: list[str]) -> str:
    def starting(*folders: str) -> list[str]:
        return [name for name in all_names if name.startswith(folders)]

    xmark = starting("xmark/")
    without_joins = [name for name in xmark if name not in JOINS]
    groups = [
        ("All general workloads", warm, [name for name in all_names if name not in xmark]),
        ("General: basic operations", warm, [name for name in all_names if "/" not in name]),
        ("General: programs", warm, starting("programs/")),
        ("General: other styles and demos", warm, starting("more/", "demos/")),
        ("XMark, first run", first_runs, xmark),
        ("XMark without Q8 to Q12, first run", first_runs, without_joins),
        ("XMark, warm", warm, xmark),
        ("XMark without Q8 to Q12, warm", warm, without_joins),
    ]
    lines = []
    for title, rows, names in groups:
        ratios = [value for name in names if (value := ratio(rows.get(name, {})))]
        mean, lowest = (statistics.geometric_mean(ratios), min(ratios)) if ratios else (None, None)
        lines.append([title, f"{len(ratios)} of {len(names)}", ratio_cell(mean), ratio_cell(lowest)])
    return table(["Group", "Workloads with a ratio", "Geometric mean", "Lowest"], lines)


def variants_table(warm: dict[str, Row], variants: dict[str, Row]) -> str:
    """The other ways to run xq4 against the command, and a line that sums each up."""
    ways = list(dict.fromkeys(way for row in variants.values() for way in row))
    factors: dict[str, dict[str, float]] = {way: {} for way in ways}
    lines = []
    for name, row in variants.items():
        usual = warm[name][XQ4]
        lines.append([name, time_cell(usual)])
        for way in ways:
            outcome = row.get(way, Outcome())
            if outcome.ms and usual.ms:
                factors[way][name] = outcome.ms / usual.ms
            lines[-1] += [time_cell(outcome), "slower" if outcome.stopped else ratio_cell(factors[way].get(name))]
    parts = [table(["Workload", "xq4, ms", *(cell for way in ways for cell in (f"{way}, ms", "÷ xq4"))], lines)]
    if UNOPTIMIZED in factors:
        faster = [f"{name} ({factor:.2f}x)" for name, factor in factors[UNOPTIMIZED].items() if factor < DRAW]
        parts.append(f"Under {DRAW} times as long without the optimiser: {', '.join(faster) or 'none'}.")
    if system := factors.get(SYSTEM_ALLOCATOR):
        worst = max(system, key=lambda name: system[name])
        parts.append(
            f"On the system allocator, {len(system)} workloads take {statistics.geometric_mean(system.values()):.2f} "
            f"times as long in the geometric mean, and {worst} the most, at {system[worst]:.2f} times."
        )
    return "\n\n".join(parts)


def baseline_table(rows: dict[str, Row]) -> str:
    lines = []
    for name, row in rows.items():
        ours = row.get(XQ4, Outcome())
        for peer in [engine for engine in row if engine != XQ4] or ["–"]:
            theirs = row.get(peer, Outcome())
            lines.append([name, peer, time_cell(ours), time_cell(theirs), ratio_cell(ratio({XQ4: ours, peer: theirs}))])
    return table(["Work", "Peer", "xq4, ms", "Peer, ms", "Peer ÷ xq4"], lines, labels=2)


def problems(rows: dict[str, Row]) -> list[str]:
    return [
        f"- {name}, {engine}: {outcome.problem}"
        for name, row in rows.items()
        for engine, outcome in row.items()
        if outcome.problem
    ]


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"^model name\s*: (.*)", cpuinfo.read_text(), re.MULTILINE) if cpuinfo.exists() else None
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()}"
