#!/usr/bin/env python3
"""Time the workloads on xq4 and on each installed peer, check every answer, and print the ratios as Markdown."""

import argparse
import os
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import baselines
import report
from commands import time_xq4
from drivers import installed_driver
from make_data import write_data
from report import XQ4, Row
from workloads import BENCHES, Outcome, Workload, all_workloads

# In running order. SaxonC is seldom the fastest, so it goes last, when the caps are tightest.
XQUERY_PEERS = ["saxon", "basex", "saxonc"]
OTHER_PEERS = ["libxml2", "pugixml", "xmllint", "lua"]
LOAD, STARTUP = "load", "startup"


@dataclass
class Comparison:
    xq4: Path | None
    peers: list[str]
    document: Path
    build: Path
    cap_seconds: float
    once: bool
    workloads: dict[str, Row] = field(default_factory=dict)
    others: dict[str, Row] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)

    def run_workloads(self, workloads: list[Workload]) -> None:
        if self.xq4:
            for workload in workloads:
                record(self.workloads, workload.name, XQ4, time_xq4(self.xq4, workload, self.document, self.once))
        for peer in XQUERY_PEERS:
            if workloads and peer in self.peers:
                self.run_driver(peer, workloads)

    def run_driver(self, peer: str, workloads: list[Workload]) -> None:
        driver = installed_driver(peer, self.document, self.build)
        if not driver:
            self.versions[peer] = "not installed"
            return
        try:
            for workload in workloads:
                record(self.workloads, workload.name, peer, driver.measure(workload, self.cap(workload), self.once))
        finally:
            driver.stop()
        self.versions[peer] = driver.version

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
            loader = baselines.build_loader(peer, self.build)
            record(self.others, LOAD, peer, baselines.time_load([loader], self.document, self.once))

    def run_startup(self) -> None:
        if self.xq4:
            record(self.others, STARTUP, XQ4, baselines.time_startup([self.xq4], self.build, self.once))
        if self.uses("xmllint"):
            outcome = baselines.time_startup(["xmllint", "--xpath"], self.build, self.once)
            record(self.others, STARTUP, "xmllint", outcome)

    def run_lua(self, workloads: list[Workload]) -> None:
        for workload in workloads:
            if baselines.has_lua_version(workload) and self.uses("lua"):
                if self.xq4:
                    self.others[workload.name] = {XQ4: self.workloads[workload.name][XQ4]}
                record(self.others, workload.name, "lua", baselines.time_lua(workload, self.once))

    def markdown(self, all_names: list[str]) -> str:
        parts = []
        if self.workloads:
            parts += [report.workload_table(self.workloads), report.means_table(self.workloads, all_names)]
        if self.others:
            parts.append(report.baseline_table(self.others))
        if problems := dict.fromkeys(report.problems(self.workloads) + report.problems(self.others)):
            parts += ["Missing figures:", "\n".join(problems)]
        parts.append(f"Measured on {report.hardware()}{', one cold run each' if self.once else ''}.")
        parts.append("\n".join(f"- {peer}: {version}" for peer, version in self.versions.items()))
        return "\n\n".join(parts).rstrip()

    def xq4_failed(self) -> bool:
        return any(row[XQ4].problem for row in [*self.workloads.values(), *self.others.values()] if XQ4 in row)


def record(rows: dict[str, Row], name: str, engine: str, outcome: Outcome) -> None:
    rows.setdefault(name, {})[engine] = outcome
    print(f"{engine:8}{name:11}{outcome.problem or report.time_cell(outcome) + ' ms'}", file=sys.stderr)


def argument_parser() -> argparse.ArgumentParser:
    target, peers = BENCHES.parent / "target", ",".join(XQUERY_PEERS + OTHER_PEERS)
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("filters", nargs="*", metavar="FILTER", help=f"part of a workload's name, {LOAD} or {STARTUP} (default: all)")
    add("--xq4", type=Path, default=target / "release/xq4", metavar="PATH", help="default: target/release/xq4")
    add("--no-xq4", action="store_true", help="run the peers alone")
    add("--peers", default=peers, metavar="LIST", help=f"some of {peers}, or none (default: all)")
    add("--data", type=Path, default=target / "bench-data", metavar="DIR", help="default: target/bench-data")
    add("--suite", type=Path, default=os.environ.get("QT4_SUITE"), metavar="DIR", help="default: $QT4_SUITE")
    add("--cap", type=float, default=20, metavar="SECONDS", help="the longest run of an XQuery peer (default: 20)")
    add("--once", action="store_true", help="one cold run each: checks the answers, but the times mean little")
    return parser


def main() -> int:
    parser = argument_parser()
    args = parser.parse_intermixed_args()
    data: Path = args.data.resolve()
    document, workloads = data / "auction.xml", all_workloads(data)
    names = [workload.name for workload in workloads]

    peers = [] if args.peers == "none" else args.peers.split(",")
    if unknown := set(peers) - {*XQUERY_PEERS, *OTHER_PEERS}:
        parser.error(f"unknown peer {min(unknown)!r}")
    chosen: set[str] = set()
    for part in args.filters or [""]:
        matches = [name for name in [*names, LOAD, STARTUP] if part in name]
        if not matches:
            parser.error(f"no workload's name contains {part!r}")
        chosen.update(matches)
    if not args.no_xq4 and not args.xq4.is_file():
        parser.error(f"{args.xq4} is missing: run `cargo build --release`, or pass --xq4 or --no-xq4")
    if not all(path.is_file() for path in [document, data / "orders.json", *(w.query for w in workloads)]):
        if not (args.suite and (args.suite / "app/XMark.xml").is_file()):
            parser.error(f"making the data in {data} needs the QT4 test suite: pass --suite or set QT4_SUITE")
        write_data(args.suite, data)

    workloads = [workload for workload in workloads if workload.name in chosen]
    with tempfile.TemporaryDirectory() as build:
        xq4 = None if args.no_xq4 else args.xq4.resolve()
        comparison = Comparison(xq4, peers, document, Path(build), args.cap, args.once)
        comparison.run_workloads(workloads)
        if LOAD in chosen:
            comparison.run_load()
        if STARTUP in chosen:
            comparison.run_startup()
        comparison.run_lua(workloads)
    print(comparison.markdown(names))
    return 1 if comparison.xq4_failed() else 0


if __name__ == "__main__":
    sys.exit(main())
