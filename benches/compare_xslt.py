"""The XSLT part of compare.py: whole processes, and warm runs.

A peer's driver takes `STYLESHEET SOURCE OUTPUT SECONDS [NAME VALUE]...`. It compiles and loads, and then transforms and
serializes again and again for that many seconds. It prints the fastest time as `run: X ms` on standard error.
"""

import importlib.metadata
import re
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import report
from commands import Command
from drivers import JARS, JVM_OPTIONS
from report import XQ4, Row, record
from workloads import BENCHES, Outcome
from xslt_answers import is_right
from xslt_workloads import NOT_FOR_LIBXSLT, NOT_FOR_SAXON, MissingPackageError, Step, expected_answers, steps

PEERS = ["xsltproc", "lxml", "saxon", "saxonc"]
PREFIX = "xslt/"
NAMES = [PREFIX + name for name in expected_answers()]
# A JVM has the engine itself to compile in each new process, so it gets this many times the usual warm-up.
JVM_FACTOR = 3

# The command for one step, which is to write its principal result to a file.
CommandFor = Callable[[Step, Path], Command]


@dataclass(frozen=True)
class Times:
    process: Outcome
    run: Outcome


@dataclass
class XsltComparison:
    xq4: Path | None
    peers: list[str]
    data: Path
    build: Path
    cap_seconds: float
    warm_up_seconds: float
    repeat_ms: float
    # Whether SaxonC runs each workload only once, and libxslt is left out where xsltproc was stopped.
    is_quick: bool
    processes: dict[str, Row] = field(default_factory=dict)
    warm: dict[str, Row] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)

    def run(self, full_name: str) -> None:
        name = full_name.removeprefix(PREFIX)
        if self.xq4:
            self.run_xq4(self.xq4, name)
        if name not in NOT_FOR_SAXON:
            self.run_saxons(name)
        if name not in NOT_FOR_LIBXSLT:
            self.run_libxslt(name)

    def run_xq4(self, xq4: Path, name: str) -> None:
        def repeating(count: int) -> CommandFor:
            return lambda step, output: [
                *(xq4, "--xsl", step.stylesheet, "--time", "--repeat", str(count), "-o", output, step.source),
                *(word for binding in step.variables.items() for word in ("--var", "=".join(binding))),
            ]

        first = self.measure(name, repeating(1), self.cap_seconds)
        record(self.processes, name, XQ4, first.process)
        record(self.warm, name, XQ4, first.run)
        if first.run.ms and self.repeat_ms:
            count = max(3, int(self.repeat_ms / first.run.ms))
            record(self.warm, name, XQ4, self.measure(name, repeating(count), self.cap_seconds).run)

    def run_saxons(self, name: str) -> None:
        saxonc: Command = [sys.executable, BENCHES / "peers/xslt_saxonc.py"]
        if self.uses("saxonc"):
            first = self.measure(name, driven(saxonc, 0), self.cap_seconds)
            record(self.processes, name, "saxonc", first.process)
            record(self.warm, name, "saxonc", first.run)
            if not self.is_quick:
                self.run_warm(name, "saxonc", saxonc, self.warm_up_seconds)
        if self.uses("saxon"):
            java: Command = ["java", *JVM_OPTIONS, "-cp", f"{self.build}:{JARS / 'Saxon-HE.jar'}", "SaxonXslt"]
            self.run_warm(name, "saxon", java, JVM_FACTOR * self.warm_up_seconds)

    def run_libxslt(self, name: str) -> None:
        def xsltproc(step: Step, output: Path) -> Command:
            parameters = [word for binding in step.variables.items() for word in ("--stringparam", *binding)]
            return ["xsltproc", "--nonet", *parameters, "-o", output, step.stylesheet, step.source]

        if self.uses("xsltproc"):
            # Once it is well behind SaxonC it cannot change the ratio.
            rival_ms = self.processes.get(name, {}).get("saxonc", Outcome()).ms
            cap = min(self.cap_seconds, 1.5 * rival_ms / 1000 + 1) if rival_ms else self.cap_seconds
            process = self.measure(name, xsltproc, cap).process
            record(self.processes, name, "xsltproc", process)
            if process.stopped and self.is_quick:
                return
        if self.uses("lxml"):
            self.run_warm(name, "lxml", [sys.executable, BENCHES / "peers/xslt_lxml.py"], self.warm_up_seconds)

    def run_warm(self, name: str, peer: str, driver: Command, seconds: float) -> None:
        record(self.warm, name, peer, self.measure(name, driven(driver, seconds), self.cap_seconds + seconds).run)

    def measure(self, name: str, command_for: CommandFor, cap_seconds: float) -> Times:
        """The sums over the steps of a workload, if its answer is right."""
        out, process_ms, run_ms = self.build / "xslt", 0.0, 0.0
        shutil.rmtree(out, ignore_errors=True)
        (out / "files").mkdir(parents=True)
        try:
            for step in steps(name, self.data, out):
                command, started = command_for(step, out / step.output), time.perf_counter()
                run = subprocess.run(
                    command, stdin=subprocess.DEVNULL, capture_output=True, timeout=cap_seconds, check=True
                )
                process_ms += (time.perf_counter() - started) * 1000
                run_ms += sum(map(float, re.findall(rb"^run: ([\d.]+) ms", run.stderr, re.MULTILINE)))
        except MissingPackageError as install:
            failure = Outcome(problem=f"needs `{install}`")
        except subprocess.TimeoutExpired:
            failure = Outcome(problem=f"stopped after {cap_seconds:.1f} s", stopped=True)
        except subprocess.CalledProcessError as error:
            reason = " ".join(error.stderr.decode(errors="replace").split())[-120:]
            failure = Outcome(problem=f"exit status {error.returncode}: {reason}")
        else:
            if is_right(expected_answers()[name], out):
                return Times(Outcome(process_ms), Outcome(run_ms or None))
            failure = Outcome(problem="wrong answer", wrong=True)
        return Times(failure, failure)

    def uses(self, peer: str) -> bool:
        if peer in self.peers and peer not in self.versions:
            self.versions[peer] = installed_version(peer, self.build) or "not installed"
        return self.versions.get(peer, "not installed") != "not installed"

    def markdown(self) -> list[str]:
        lines = []
        for title, rows in [("XSLT, whole processes", self.processes), ("XSLT, warm", self.warm)]:
            ratios = [ratio for row in rows.values() if (ratio := report.ratio(row))]
            mean, lowest = (statistics.geometric_mean(ratios), min(ratios)) if ratios else (None, None)
            lines.append([title, f"{len(ratios)} of {len(NAMES)}", report.ratio_cell(mean), report.ratio_cell(lowest)])
        return [
            report.table(["Group", "Workloads with a ratio", "Geometric mean", "Lowest"], lines),
            "XSLT as whole processes, which start, compile, load, transform and write:",
            report.workload_table(self.processes),
            "XSLT warm, with the stylesheet compiled and the source loaded:",
            report.workload_table(self.warm),
        ]

    def all_rows(self) -> dict[str, Row]:
        processes = {f"{PREFIX}{name}, whole process": row for name, row in self.processes.items()}
        return processes | {PREFIX + name: row for name, row in self.warm.items()}


def driven(driver: Command, seconds: float) -> CommandFor:
    return lambda step, output: [
        *(*driver, step.stylesheet, step.source, output, str(seconds)),
        *(word for binding in step.variables.items() for word in binding),
    ]


def installed_version(peer: str, build: Path) -> str | None:
    """For Saxon-HE this also compiles the driver."""
    if peer == "xsltproc":
        return subprocess.getoutput("xsltproc --version").splitlines()[0] if shutil.which(peer) else None
    if peer == "saxon":
        jar = JARS / "Saxon-HE.jar"
        if not (jar.is_file() and shutil.which("javac")):
            return None
        subprocess.run(["javac", "-cp", jar, "-d", build, BENCHES / "peers/SaxonXslt.java"], check=True)
        return jar.resolve().stem
    try:
        return importlib.metadata.version("saxonche" if peer == "saxonc" else peer)
    except importlib.metadata.PackageNotFoundError:
        return None
