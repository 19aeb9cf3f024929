"""The comparison as Markdown."""

import os
import platform
import re
import statistics
from pathlib import Path

from workloads import Outcome

# One workload's outcome on each engine that ran it.
Row = dict[str, Outcome]

XQ4 = "xq4"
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


def ratio_cell(value: float | None) -> str:
    return "–" if value is None else f"{value:.2f}x"


def table(header: list[str], rows: list[list[str]], labels: int = 1) -> str:
    """The first `labels` columns hold words, and the others figures."""
    rule = ["---"] * labels + ["--:"] * (len(header) - labels)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [header, rule, *rows])


def workload_table(rows: dict[str, Row]) -> str:
    engines = list(next(iter(rows.values())))
    lines = [[name, *(time_cell(row[e]) for e in engines), ratio_cell(ratio(row))] for name, row in rows.items()]
    return table(["Workload", *(f"{engine}, ms" for engine in engines), "Fastest peer ÷ xq4"], lines)


def means_table(rows: dict[str, Row], all_names: list[str]) -> str:
    xmark = [name for name in all_names if name.startswith("xmark/")]
    groups = {
        "General": [name for name in all_names if "/" not in name],
        "XMark without Q8 to Q12": [name for name in xmark if name not in JOINS],
        "All XMark": xmark,
        "Other styles and demos": [name for name in all_names if name.startswith(("more/", "demos/"))],
    }
    lines = []
    for title, names in groups.items():
        ratios = [value for name in names if (value := ratio(rows.get(name, {})))]
        mean, lowest = (statistics.geometric_mean(ratios), min(ratios)) if ratios else (None, None)
        lines.append([title, f"{len(ratios)} of {len(names)}", ratio_cell(mean), ratio_cell(lowest)])
    return table(["Group", "Workloads with a ratio", "Geometric mean", "Lowest"], lines)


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
