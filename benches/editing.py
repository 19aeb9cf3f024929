#!/usr/bin/env python3
"""Time edits as whole processes, against `xmlstarlet ed`, and show how the time grows with their number, as Markdown."""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from report import hardware, table

TARGET = "/site/people/person[last()]/name"
EDIT = f"replace value of node {TARGET} with 'Edited'"
MANY_EDITS = """
    for $b in /a/b
    return (replace value of node $b/@n with $b/@n + 1, rename node $b as 'c', insert node <d/> into $b, delete node $b/e)
"""
EDITS_PER_ELEMENT = 4

Arguments = Sequence[str | Path]


def run(command: Arguments, output: Path) -> float:
    with output.open("wb") as printed:
        start = time.perf_counter()
        subprocess.run(command, stdin=subprocess.DEVNULL, stdout=printed, check=True)
        return (time.perf_counter() - start) * 1000


def fastest_ms(xq4: Path, cases: list[tuple[Arguments, Path, str]], folder: Path, rounds: int) -> list[float]:
    """Each case is a command, the file to run it on a copy of, and an XPath test that the result must pass.

    The commands take turns, so that a disturbance does not fall on one.
    """
    copy, printed = folder / "copy.xml", folder / "printed.xml"
    times: list[list[float]] = [[] for _ in cases]
    for _ in range(rounds):
        for (command, source, test), own in zip(cases, times, strict=True):
            shutil.copyfile(source, copy)
            own.append(run([*command, copy], printed))
            result = printed if printed.stat().st_size else copy
            if subprocess.run([xq4, "-e", test, result], capture_output=True, check=False).returncode != 0:
                sys.exit(f"{' '.join(map(str, command))} gave a wrong result")
    return [min(own) for own in times]


def one_edit(xq4: Path, auction: Path, folder: Path, rounds: int) -> str:
    peer = ["-P", "-u", TARGET, "-v", "Edited"]
    commands: list[Arguments] = [
        [xq4, "-i", EDIT],
        ["xmlstarlet", "ed", "-L", *peer],
        [xq4, EDIT],
        ["xmlstarlet", "ed", *peer],
    ]
    times = fastest_ms(xq4, [(command, auction, f"{TARGET} = 'Edited'") for command in commands], folder, rounds)
    rows = [
        [name, f"{own:.0f}", f"{other:.0f}", f"{other / own:.1f}"]
        for name, own, other in zip(["in place", "printed"], times[::2], times[1::2], strict=True)
    ]
    return table([f"One edit in {auction.stat().st_size / 1e6:.0f} MB", "xq4, ms", "xmlstarlet, ms", "Ratio"], rows)


def growth(xq4: Path, folder: Path, rounds: int) -> str:
    forms: dict[str, Arguments] = {
        "in place": [xq4, "-i", MANY_EDITS],
        "to a new tree": [xq4, f". update {{ {MANY_EDITS} }}"],
    }
    cases = []
    for command in forms.values():
        for edits in [10_000, 100_000]:
            source, count = folder / f"{edits}.xml", edits // EDITS_PER_ELEMENT
            source.write_text("<a>\n" + '  <b n="1"><e/></b>\n' * count + "</a>\n", encoding="utf-8")
            cases.append((command, source, f"count(/a/c[@n = 2][d][not(e)]) = {count}"))
    times = fastest_ms(xq4, cases, folder, rounds)
    rows = [
        [name, f"{few:.1f}", f"{many:.1f}", f"{many / few:.1f}"]
        for name, few, many in zip(forms, times[::2], times[1::2], strict=True)
    ]
    return table(["Many edits", "10,000, ms", "100,000, ms", "Growth"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("auction", type=Path, help="the auction.xml that make_data.py writes")
    parser.add_argument("--xq4", type=Path, default=Path(__file__).parent.parent / "target/release/xq4")
    parser.add_argument("--rounds", type=int, default=5)
    args = parser.parse_args()
    if not shutil.which("xmlstarlet"):
        sys.exit("xmlstarlet is not installed")
    with tempfile.TemporaryDirectory() as name:
        tables = [one_edit(args.xq4, args.auction, Path(name), args.rounds), growth(args.xq4, Path(name), args.rounds)]
    print(hardware(), *tables, sep="\n\n")


if __name__ == "__main__":
    main()
