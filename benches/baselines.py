"""Comparisons with programs that are not XQuery engines: loading, start-up, and plain computation."""

import re
import shutil
import subprocess
import time
from pathlib import Path

from commands import CAP_SECONDS, Command, fastest, reported
from workloads import BENCHES, Outcome, Workload, checked

LOADERS = {"libxml2": "libxml-2.0", "pugixml": "pugixml"}
LUA = "lua5.4"
LOAD_RUNS = 5
STARTUP_RUNS = 200
LUA_RUNS = 5


def output_of(command: Command) -> str:
    """What a command prints on either stream, or nothing if it is missing or fails."""
    if not shutil.which(command[0]):
        return ""
    run = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8", check=False)
    return run.stdout.strip() if run.returncode == 0 else ""


def installed_version(peer: str) -> str:
    """The peer's name and version, or nothing if it cannot be run here."""
    if peer in LOADERS:
        version = output_of(["pkg-config", "--modversion", LOADERS[peer]])
        return f"{peer} {version}" if version and shutil.which("c++") else ""
    if peer == "xmllint":
        return output_of(["xmllint", "--version"]).partition("\n")[0].replace(":", "")
    return " ".join(output_of([LUA, "-v"]).split()[:2])


def build_driver(work: str, peer: str, build: Path) -> Path:
    flags = output_of(["pkg-config", "--cflags", "--libs", LOADERS[peer]]).split()
    name = f"{work}_{peer}"
    subprocess.run(["c++", "-O2", BENCHES / f"peers/{name}.cpp", "-o", build / name, *flags], check=True)
    return build / name


def time_load(command: Command, document: Path, once: bool) -> Outcome:
    """Every load is the first of a new process, so that all engines pay alike for fresh memory."""
    elements = str(len(re.findall(rb"<\w", document.read_bytes())))
    return fastest([reported([*command, document], "load", elements) for _ in range(1 if once else LOAD_RUNS)])


def time_startup(command: Command, build: Path, once: bool) -> Outcome:
    """`command` lacks only the expression and the file."""
    tiny = build / "tiny.xml"
    tiny.write_text("<list><item>one</item><item>two</item></list>", encoding="utf-8")
    command = [*command, "count(//item)", tiny]
    try:
        output = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=CAP_SECONDS, check=True).stdout
    except subprocess.SubprocessError as error:
        return Outcome(problem=str(error))

    def run() -> float:
        # No timeout here: with one, Python polls for the exit and rounds the time up.
        started = time.perf_counter()
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
        return (time.perf_counter() - started) * 1000

    return checked(min(run() for _ in range(1 if once else STARTUP_RUNS)), output, "2")


def has_lua_version(workload: Workload) -> bool:
    return (BENCHES / f"peers/{workload.name}.lua").is_file()


def time_lua(workload: Workload, once: bool) -> Outcome:
    command: Command = [LUA, BENCHES / "peers/time.lua", BENCHES / f"peers/{workload.name}.lua"]
    return fastest([reported(command, "run", workload.expected) for _ in range(1 if once else LUA_RUNS)])
