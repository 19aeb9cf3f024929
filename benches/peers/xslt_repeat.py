"""What the XSLT drivers in Python share. compare_xslt.py describes their arguments."""

import sys
import time
from collections.abc import Callable

STYLESHEET, SOURCE, OUTPUT, SECONDS, *_BINDINGS = sys.argv[1:]
VARIABLES = dict(zip(_BINDINGS[::2], _BINDINGS[1::2], strict=True))


def repeat(transform: Callable[[], object]) -> None:
    times: list[float] = []
    while not times or sum(times) < float(SECONDS):
        started = time.perf_counter()
        transform()
        times.append(time.perf_counter() - started)
    print(f"\nrun: {min(times) * 1000:.3f} ms", file=sys.stderr)
