"""libxslt through lxml."""

import importlib
from pathlib import Path
from typing import Any

from xslt_repeat import OUTPUT, SOURCE, STYLESHEET, VARIABLES, repeat

# The package has no type stubs, and need not be installed for the type check.
etree: Any = importlib.import_module("lxml.etree")

# DocBook's modules load local entities.
parser = etree.XMLParser(load_dtd=True, resolve_entities=True, no_network=True, huge_tree=True)
stylesheet, source = etree.XSLT(etree.parse(STYLESHEET, parser)), etree.parse(SOURCE, parser)
parameters = {name: etree.XSLT.strparam(value) for name, value in VARIABLES.items()}
results: dict[str, bytes] = {}
repeat(lambda: results.update(last=bytes(stylesheet(source, **parameters))))
Path(OUTPUT).write_bytes(results["last"])
