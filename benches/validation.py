#!/usr/bin/env python3
"""Time validation as whole processes, against xmllint, as Markdown."""

import argparse
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path

from report import hardware, table

# xmllint is faster with `--stream` on a document of more than this many bytes, and without it on a smaller one.
STREAMED_SIZE = 1 << 20


def elapsed_ms(command: Sequence[str | Path]) -> float:
    start = time.perf_counter()
    subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=True)
    return (time.perf_counter() - start) * 1000


def row(xq4: Path, schema: Path, instance: Path, rounds: int) -> list[str]:
    stream = ["--stream"] if instance.stat().st_size > STREAMED_SIZE else []
    commands: list[list[str | Path]] = [[xq4, "--validate"], ["xmllint", "--nonet", "--noout", *stream]]
    turns = [[elapsed_ms([*command, "--schema", schema, instance]) for command in commands] for _ in range(rounds)]
    own, peer = (min(times) for times in zip(*turns, strict=True))
    return [schema.name, f"{own:.1f}", f"{peer:.1f}", f"{peer / own:.2f}x"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+", metavar="SCHEMA INSTANCE", help="pairs; each must be valid")
    parser.add_argument("--xq4", type=Path, default=Path(__file__).parent.parent / "target/release/xq4")
    parser.add_argument("--rounds", type=int, default=7)
    args = parser.parse_args()
    if len(args.files) % 2:
        parser.error("each schema needs an instance")
    pairs = zip(args.files[::2], args.files[1::2], strict=True)
    rows = [row(args.xq4, schema, instance, args.rounds) for schema, instance in pairs]
    print(hardware(), table(["Schema", "xq4, ms", "xmllint, ms", "xmllint ÷ xq4"], rows), sep="\n\n")


if __name__ == "__main__":
    main()
