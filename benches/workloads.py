"""The workloads, their right answers, and the outcome of timing one."""

import hashlib
import xml.etree.ElementTree as ET
from dataclasses import dataclass
from pathlib import Path

BENCHES = Path(__file__).resolve().parent


@dataclass(frozen=True)
class Outcome:
    """The time of a right answer, or the reason why there is none."""

    ms: float | None = None
    problem: str = ""
    wrong: bool = False
    # Whether the run was cut short for taking too long.
    stopped: bool = False


def checked(ms: float, output: str, expected: str) -> Outcome:
    """`expected` is the hash of canonical XML, or text in which all whitespace is alike, or the hash of such text."""
    answer = " ".join(output.split())
    if expected.startswith("sha256:"):
        try:
            right = expected == "sha256:" + hashlib.sha256(ET.canonicalize(output).encode()).hexdigest()
        except ET.ParseError:
            right = False
    else:
        right = expected in (answer, "text-sha256:" + hashlib.sha256(answer.encode()).hexdigest())
    return Outcome(ms) if right else Outcome(problem=f"wrong answer {answer[:60]!r}", wrong=True)


@dataclass(frozen=True)
class Workload:
    name: str
    query: Path
    expected: str
    variables: dict[str, str]

    @property
    def is_xmark(self) -> bool:
        return self.name.startswith("xmark/")


def all_workloads(data: Path) -> list[Workload]:
    workloads = []
    for line in (BENCHES / "expected.tsv").read_text(encoding="utf-8").splitlines():
        name, expected = line.split("\t")
        folder = data if name.startswith(("xmark/", "demos/")) else BENCHES / "queries"
        variables = {"orders": str(data / "orders.json")} if name == "json" else {}
        workloads.append(Workload(name, folder / f"{name}.xq", expected, variables))
    return workloads
