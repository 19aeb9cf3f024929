#!/usr/bin/env python3
"""Time the workloads on xq4 and on each installed peer, check every answer, and print the ratios as Markdown."""

import argparse
import math
import os
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import baselines
import compare_xslt
import embedding
import report
from commands import REPEAT_MS, Command, time_query, time_warm
from drivers import JIT_WARM_UP_SECONDS, Driver, installed_driver
from make_data import write_data
from make_xslt_data import write_xslt_data
from report import SYSTEM_ALLOCATOR, UNOPTIMIZED, XQ4, Row, record
from workloads import BENCHES, Workload, all_workloads

XQUERY_PEERS = ["saxon", "basex", "saxonc"]
OTHER_PEERS = ["libxml2", "pugixml", "xmllint", "lua", "xsltproc", "lxml"]
LOAD, STARTUP, XPATH, HOST = "load", "startup", "xpath1", "embedded"
VARIANTS = [UNOPTIMIZED, SYSTEM_ALLOCATOR]
# How many newly loaded documents each engine gets in a round, for the first run of an XMark query.
FIRST_RUNS = 2
# Each peer first gets only this long, so that a slow one does not use up the whole cap before a fast one has run.
FIRST_CAP_SECONDS = 5
# What --quick stands for. SaxonC is left out of XQuery because it is seldom the fastest peer.
QUICK = {"rounds": 1, "cap": 20, "warm_up": 1, "repeat_ms": 300, "peers": ",".join(["saxon", "basex", *OTHER_PEERS])}


@dataclass
class Comparison:
    xq4: Path | None
    peers: list[str]
    document: Path
    build: Path
    cap_seconds: float
    warm_up_seconds: float
    repeat_ms: float
    variant_names: list[str]
    once: bool
    xslt: compare_xslt.XsltComparison
    workloads: dict[str, Row] = field(default_factory=dict)
    first_runs: dict[str, Row] = field(default_factory=dict)
    variants: dict[str, Row] = field(default_factory=dict)
    others: dict[str, Row] = field(default_factory=dict)
    expressions: dict[str, Row] = field(default_factory=dict)
    overheads: dict[str, Row] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)

    def run_workloads(self, workloads: list[Workload]) -> None:
        """The engines take each workload one after another, so that a slow spell of the machine falls on all."""
        installed = {
            peer: installed_driver(peer, self.document, self.build, self.warm_up_seconds)
            for peer in XQUERY_PEERS
            if peer in self.peers
        }
        drivers = {peer: driver for peer, driver in installed.items() if driver}
        try:
            for workload in workloads:
                self.run_workload(workload, drivers)
        finally:
            for driver in drivers.values():
                driver.stop()
        for peer, found in installed.items():
            self.versions.setdefault(peer, found.version if found else "not installed")

    def run_workload(self, workload: Workload, drivers: dict[str, Driver]) -> None:
        if self.xq4:
            record(self.workloads, workload.name, XQ4, time_warm([self.xq4], workload, self.document, self.repeat_ms))
            self.run_variants(self.xq4, workload)
        self.run_lua(workload)
        # The peer that is likely to be fastest goes first, since its time caps the others.
        order = sorted(drivers, key=lambda peer: peer != ("saxon" if workload.is_xmark else "basex"))
        peers = [peer for peer in order if self.may_be_fastest(peer, workload)]
        for peer in peers:
            self.run_peer(workload, peer, drivers[peer], min(self.cap(workload), FIRST_CAP_SECONDS))
        for peer in reversed(peers):
            if self.workloads[workload.name][peer].stopped and self.cap(workload) > FIRST_CAP_SECONDS:
                self.run_peer(workload, peer, drivers[peer], self.cap(workload))
        if workload.is_xmark:
            self.run_first(workload, drivers)

    def run_peer(self, workload: Workload, peer: str, driver: Driver, cap_seconds: float) -> None:
        rival_ms = report.fastest_peer_ms(self.workloads.get(workload.name, {}))
        record(self.workloads, workload.name, peer, driver.measure(workload, cap_seconds, self.once, rival_ms))

    def run_variants(self, xq4: Path, workload: Workload) -> None:
        usual_ms = self.workloads[workload.name][XQ4].ms
        if usual_ms is None:
            return
        if UNOPTIMIZED in self.variant_names:
            # Only whether it is faster matters, so it is stopped once it cannot be. The margin is for loading.
            cap = 1.5 * usual_ms / 1000 + 0.5
            outcome = time_warm([xq4, "--no-optimize"], workload, self.document, self.repeat_ms, cap)
            record(self.variants, workload.name, UNOPTIMIZED, outcome)
        if SYSTEM_ALLOCATOR in self.variant_names and not workload.is_xmark:
            outcome = time_warm([on_system_allocator(xq4)], workload, self.document, self.repeat_ms)
            record(self.variants, workload.name, SYSTEM_ALLOCATOR, outcome)

    def run_first(self, workload: Workload, drivers: dict[str, Driver]) -> None:
        """Times the query on a newly loaded document: xq4 in a new process, and each peer in its warm one."""
        row = self.workloads[workload.name]
        warm_peers = sorted((ms, peer) for peer in drivers if (ms := row[peer].ms) is not None)
        for _ in range(1 if self.once else FIRST_RUNS):
            if self.xq4:
                record(self.first_runs, workload.name, XQ4, time_query([self.xq4], workload, self.document, 1))
            for warm_ms, peer in warm_peers:
                # Loading is slow, so it is spared for a peer whose warm run already loses to another's first.
                if warm_ms < (report.fastest_peer_ms(self.first_runs.get(workload.name, {})) or math.inf):
                    outcome = drivers[peer].measure_first_run(workload, self.cap_seconds)
                    record(self.first_runs, workload.name, peer, outcome)

    def may_be_fastest(self, peer: str, workload: Workload) -> bool:
        """Later rounds leave out a peer that failed, or that was far behind another."""
        row = self.workloads.get(workload.name, {})
        if peer not in row:
            return True
        own_ms, best_ms = row[peer].ms, report.fastest_peer_ms(row)
        return own_ms is not None and best_ms is not None and own_ms < 2.5 * best_ms

    def cap(self, workload: Workload) -> float:
        """A peer far behind another cannot change the ratio. The margin allows for a cold first run."""
        best_ms = report.fastest_peer_ms(self.workloads.get(workload.name, {}))
        return self.cap_seconds if best_ms is None else min(self.cap_seconds, 1.5 * best_ms / 1000 + 2)

    def uses(self, peer: str) -> bool:
        if peer not in self.peers:
            return False
        version = baselines.installed_version(peer)
        self.versions[peer] = version or "not installed"
        return bool(version)

    def run_load(self) -> None:
        if self.xq4:
            outcome = baselines.time_load([self.xq4, "--time", "count(//*)"], self.document, self.once)
            record(self.others, LOAD, XQ4, outcome)
        for peer in filter(self.uses, baselines.LOADERS):
            loader = baselines.build_driver("load", peer, self.build)
            record(self.others, LOAD, peer, baselines.time_load([loader], self.document, self.once))

    def run_startup(self) -> None:
        if self.xq4:
            record(self.others, STARTUP, XQ4, baselines.time_startup([self.xq4], self.build, self.once))
        if self.uses("xmllint"):
            outcome = baselines.time_startup(["xmllint", "--xpath"], self.build, self.once)
            record(self.others, STARTUP, "xmllint", outcome)

    def run_xpath(self) -> None:
        drivers: dict[str, Command] = {XQ4: [host_of(self.xq4), "xpath"]} if self.xq4 else {}
        for peer in filter(self.uses, baselines.LOADERS):
            drivers[peer] = [baselines.build_driver("xpath", peer, self.build)]
        for engine, command in drivers.items():
            for expression, outcome in embedding.time_xpath(command, self.document).items():
                record(self.expressions, "`" + expression.replace("|", "\\|") + "`", engine, outcome)

    def run_embedded(self, host: Path) -> None:
        data = self.document.parent
        for engine, outcome in zip([XQ4, "serde_json"], embedding.time_json(host, data / "orders.json"), strict=True):
            record(self.others, "parse orders.json", engine, outcome)
        compiling = embedding.time_compiling(host, sorted(data.glob("xmark/*.xq")))
        compiling.sort(key=lambda outcome: outcome.ms or math.inf)
        one, two = embedding.time_threads(host, self.document, data / "xmark/q03.xq")
        overheads = {
            "Compiling the median XMark query": compiling[len(compiling) // 2],
            "Compiling the slowest XMark query": compiling[-1],
            "A million runs of `$n + 1`": embedding.time_million_trivial_runs(host),
            "100 runs of XMark Q3 on one thread": one,
            "The same runs shared by two threads": two,
        }
        for work, outcome in overheads.items():
            record(self.overheads, work, XQ4, outcome)

    def run_lua(self, workload: Workload) -> None:
        if baselines.has_lua_version(workload) and self.uses("lua"):
            if self.xq4:
                self.others.setdefault(workload.name, {})[XQ4] = self.workloads[workload.name][XQ4]
            record(self.others, workload.name, "lua", baselines.time_lua(workload, self.once))

    def markdown(self, all_names: list[str]) -> str:
        parts = []
        if self.workloads:
            parts.append(report.means_table(self.workloads, self.first_runs, all_names))
            parts += [
                "Warm runs, which use any indexes that earlier runs built:",
                report.workload_table(self.workloads),
            ]
        if self.first_runs:
            parts += ["First runs, on a newly loaded document:", report.workload_table(self.first_runs)]
        if self.variants:
            parts.append(report.variants_table(self.workloads, self.variants))
        if self.others:
            parts.append(report.baseline_table(self.others))
        if self.expressions:
            parts.append(report.workload_table(self.expressions))
        if self.overheads:
            lines = [[work, report.time_cell(row[XQ4])] for work, row in self.overheads.items()]
            parts.append(report.table(["Work", "xq4, ms"], lines))
        if self.xslt.warm:
            parts += self.xslt.markdown()
        if problems := report.problems(self.all_rows()):
            parts += ["Missing figures:", "\n".join(problems)]
        parts.append(f"Measured on {report.hardware()}{', one cold run each' if self.once else ''}.")
        parts.append(
            "\n".join(f"- {peer}: {version}" for peer, version in (self.xslt.versions | self.versions).items())
        )
        return "\n\n".join(parts).rstrip()

    def all_rows(self) -> dict[str, Row]:
        rows = self.expressions | self.overheads | self.others | self.xslt.all_rows()
        rows |= {f"{name}, first run": row for name, row in self.first_runs.items()}
        for name, row in self.variants.items():
            rows |= {
                f"{name}, {way}": {XQ4: run} for way, run in row.items() if not (way == UNOPTIMIZED and run.stopped)
            }
        return rows | {name: rows.get(name, {}) | row for name, row in self.workloads.items()}

    def xq4_failed(self) -> bool:
        return any(row[XQ4].problem for row in self.all_rows().values() if XQ4 in row)


def host_of(xq4: Path) -> Path:
    return xq4.with_name("xq4-embedded")


def on_system_allocator(xq4: Path) -> Path:
    return xq4.with_name("xq4-system-allocator")


def argument_parser() -> argparse.ArgumentParser:
    target, peers = BENCHES.parent / "target", ",".join(XQUERY_PEERS + OTHER_PEERS)
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add(
        "filters",
        nargs="*",
        metavar="FILTER",
        help=f"part of a workload's name, or xslt, xslt/NAME, {LOAD}, {STARTUP}, {XPATH}, {HOST}",
    )
    add("--xq4", type=Path, default=target / "release/xq4", metavar="PATH", help="default: target/release/xq4")
    add("--no-xq4", action="store_true", help="run the peers alone")
    add("--peers", default=peers, metavar="LIST", help=f"some of {peers}, or none (default: all)")
    add("--data", type=Path, default=target / "bench-data", metavar="DIR", help="default: target/bench-data")
    add("--suite", type=Path, default=os.environ.get("QT4_SUITE"), metavar="DIR", help="default: $QT4_SUITE")
    add("--cap", type=float, default=60, metavar="SECONDS", help="the longest run of a peer (default: 60)")
    add("--rounds", type=int, default=3, metavar="N", help="how often the engines take turns (default: 3)")
    add(
        "--warm-up",
        type=float,
        default=JIT_WARM_UP_SECONDS,
        metavar="SECONDS",
        help="for each query on a JVM (default: 1.5)",
    )
    add("--repeat-ms", type=float, default=REPEAT_MS, metavar="MS", help="how long xq4 repeats a query (default: 1500)")
    add("--variants", default=",".join(VARIANTS), metavar="LIST", help="other ways to run xq4: %(default)s, or none")
    quick = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in QUICK.items())
    add("--quick", action="store_true", help=f"short for {quick}")
    add("--once", action="store_true", help="one cold run each: checks the answers, but the times mean little")
    return parser


def main() -> int:
    parser = argument_parser()
    args = parser.parse_intermixed_args()
    names_peers = args.peers != parser.get_default("peers")
    if args.quick:
        parser.set_defaults(**QUICK)
        args = parser.parse_intermixed_args()
    data: Path = args.data.resolve()
    document, workloads = data / "auction.xml", all_workloads(data)
    names = [workload.name for workload in workloads]

    peers = [] if args.peers == "none" else args.peers.split(",")
    if unknown := set(peers) - {*XQUERY_PEERS, *OTHER_PEERS}:
        parser.error(f"unknown peer {min(unknown)!r}")
    variants = [] if args.variants == "none" else args.variants.split(",")
    if unknown := set(variants) - set(VARIANTS):
        parser.error(f"unknown variant {min(unknown)!r}")
    chosen: set[str] = set()
    for part in args.filters or [""]:
        matches = [name for name in [*names, LOAD, STARTUP, XPATH, HOST] if part in name]
        # Only a filter that says so picks stylesheets, since some have the names of queries.
        matches += [name for name in compare_xslt.NAMES if part in name and (not part or part.startswith("xslt"))]
        if not matches:
            parser.error(f"no workload's name contains {part!r}")
        chosen.update(matches)
    programs = [args.xq4, *([host_of(args.xq4)] if chosen & {XPATH, HOST} else [])]
    programs += [on_system_allocator(args.xq4)] if SYSTEM_ALLOCATOR in variants and chosen & set(names) else []
    for program in [] if args.no_xq4 else programs:
        if not program.is_file():
            parser.error(f"{program} is missing: run `cargo build --release -p xq4-cli -p xq4-benches`")
    if not all(path.is_file() for path in [document, data / "orders.json", *(w.query for w in workloads)]):
        if not (args.suite and (args.suite / "app/XMark.xml").is_file()):
            parser.error(f"making the data in {data} needs the QT4 test suite: pass --suite or set QT4_SUITE")
        write_data(args.suite, data)

    workloads = [workload for workload in workloads if workload.name in chosen]
    stylesheets = [name for name in compare_xslt.NAMES if name in chosen]
    if stylesheets:
        write_xslt_data(data / "xslt")
    with tempfile.TemporaryDirectory() as build:
        xq4 = None if args.no_xq4 else args.xq4.resolve()
        repeat_ms = 0 if args.once else args.repeat_ms
        xslt_peers, warm_up = peers if names_peers else compare_xslt.PEERS, 0 if args.once else args.warm_up
        xslt = compare_xslt.XsltComparison(
            xq4, xslt_peers, data, Path(build), args.cap, warm_up, repeat_ms, args.quick or args.once
        )
        comparison = Comparison(
            xq4, peers, document, Path(build), args.cap, args.warm_up, repeat_ms, variants, args.once, xslt
        )
        for _ in range(1 if args.once else args.rounds):
            if workloads:
                comparison.run_workloads(workloads)
            for name in stylesheets:
                xslt.run(name)
            if LOAD in chosen:
                comparison.run_load()
            if STARTUP in chosen:
                comparison.run_startup()
            if XPATH in chosen:
                comparison.run_xpath()
            if HOST in chosen and xq4:
                comparison.run_embedded(host_of(xq4))
    print(comparison.markdown(names))
    return 1 if comparison.xq4_failed() else 0


if __name__ == "__main__":
    sys.exit(main())
