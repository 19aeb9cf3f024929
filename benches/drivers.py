"""The XQuery peers. Each stays warm in a driver process that holds the document.

A driver takes the document's path as its argument and replies once it is loaded. It then reads one request a line,
with tabs between the fields:

    prepare QUERY_FILE [NAME VALUE]...   compile the query and bind its variables
    reload                               load the document again, without what earlier runs have left on it
    run                                  evaluate and serialize it; reply with the nanoseconds taken
    answer                               reply with the output of the last run

Each reply is a line `ok LENGTH` or `error LENGTH`, then that many bytes of UTF-8. The first holds the peer's version.
"""

import importlib.util
import shutil
import subprocess
import sys
import threading
import time
from dataclasses import dataclass
from pathlib import Path

from commands import Command
from workloads import BENCHES, Outcome, Workload, checked

JARS = Path("/usr/share/java")
JVM_OPTIONS = ["-Xss256m", "-Xms2g", "-Xmx6g", "-XX:+UseParallelGC"]
START_SECONDS = 60
# What the first query of a new process gets beyond its cap.
COLD_START_SECONDS = 1
JIT_WARM_UP_SECONDS = 1.5
NATIVE_WARM_UP_SECONDS = 0.3
# A query gets MIN_RUNS runs, unless that would take longer than LONG_SECONDS.
MIN_RUNS = 3
LONG_SECONDS = 7
# A peer that is still this many times behind another after MIN_RUNS runs and part of its warm-up gets no more.
FAR_BEHIND = 5
MIN_WARM_UP_SECONDS = 0.5


class DriverError(Exception):
    pass


class TooSlowError(DriverError):
    pass


@dataclass
class Driver:
    command: Command
    warm_up_seconds: float
    version: str = "did not start"
    process: subprocess.Popen[bytes] | None = None

    def measure(self, workload: Workload, cap_seconds: float, once: bool, rival_ms: float | None) -> Outcome:
        """The fastest run of those that fit in the warm-up time. `rival_ms` is the best time of the other peers."""
        times: list[float] = []
        try:
            # A new JVM has the engine itself to compile, besides this query's hot paths.
            warm_up = self.warm_up_seconds * (1 if self.process else 2)
            if not self.process:
                cap_seconds += COLD_START_SECONDS
                self.process = subprocess.Popen(self.command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
                self.version = self.request([], START_SECONDS)
            self.prepare(workload)
            started = time.monotonic()
            while not times or (not once and wants_another(times, time.monotonic() - started, warm_up, rival_ms)):
                # The cap judges the first run; a pause in a later one must not cost the peer its figure.
                times.append(int(self.request(["run"], cap_seconds * (3 if times else 1))) / 1e6)
            return checked(min(times), self.request(["answer"], START_SECONDS), workload.expected)
        except DriverError as error:
            return Outcome(problem=str(error), stopped=isinstance(error, TooSlowError))

    def measure_first_run(self, workload: Workload, cap_seconds: float) -> Outcome:
        """One run on a newly loaded document. It follows `measure`, so the engine's own code is warm."""
        try:
            self.request(["reload"], START_SECONDS)
            self.prepare(workload)
            ms = int(self.request(["run"], cap_seconds)) / 1e6
            return checked(ms, self.request(["answer"], START_SECONDS), workload.expected)
        except DriverError as error:
            return Outcome(problem=str(error), stopped=isinstance(error, TooSlowError))

    def prepare(self, workload: Workload) -> None:
        bindings = [field for binding in workload.variables.items() for field in binding]
        self.request(["prepare", str(workload.query), *bindings], START_SECONDS)

    def request(self, fields: list[str], seconds: float) -> str:
        process = self.process
        if not (process and process.stdin and process.stdout):
            raise DriverError("the driver is not running")
        deadline = time.monotonic() + seconds
        watchdog = threading.Timer(seconds, process.kill)
        watchdog.daemon = True
        watchdog.start()
        try:
            if fields:
                process.stdin.write("\t".join(fields).encode() + b"\n")
                process.stdin.flush()
            status, length = process.stdout.readline().split()
            reply = process.stdout.read(int(length)).decode()
        except (OSError, ValueError):
            late = time.monotonic() >= deadline
            self.stop()
            raise (TooSlowError(f"stopped after {seconds:.1f} s") if late else DriverError("the driver died")) from None
        finally:
            watchdog.cancel()
        if status != b"ok":
            raise DriverError(" ".join(reply.split())[:120])
        return reply

    def stop(self) -> None:
        if self.process:
            self.process.kill()
            self.process.communicate()
            self.process = None


def wants_another(times_ms: list[float], elapsed: float, warm_up: float, rival_ms: float | None) -> bool:
    is_far_behind = rival_ms is not None and min(times_ms) > FAR_BEHIND * rival_ms
    if is_far_behind and len(times_ms) >= MIN_RUNS and elapsed > MIN_WARM_UP_SECONDS:
        return False
    return elapsed < warm_up or (len(times_ms) < MIN_RUNS and elapsed + times_ms[-1] / 1000 < LONG_SECONDS)


def java_driver(main_class: str, jar: Path, document: Path, build: Path, jit_warm_up: float) -> Driver | None:
    if not (jar.is_file() and shutil.which("javac")):
        return None
    sources = [BENCHES / "peers/Driver.java", BENCHES / f"peers/{main_class}.java"]
    subprocess.run(["javac", "-cp", jar, "-d", build, *sources], check=True)
    return Driver(["java", *JVM_OPTIONS, "-cp", f"{build}:{jar}", main_class, document], jit_warm_up)


def installed_driver(peer: str, document: Path, build: Path, jit_warm_up: float = JIT_WARM_UP_SECONDS) -> Driver | None:
    if peer == "saxon":
        return java_driver("SaxonDriver", JARS / "Saxon-HE.jar", document, build, jit_warm_up)
    if peer == "basex":
        return java_driver("BaseXDriver", JARS / "basex.jar", document, build, jit_warm_up)
    if peer == "saxonc" and importlib.util.find_spec("saxonche"):
        return Driver([sys.executable, BENCHES / "peers/saxonc_driver.py", document], NATIVE_WARM_UP_SECONDS)
    return None
