"""SaxonC-HE through the saxonche package. It can give bytes only by writing a file, so that is part of its run."""

import importlib
from typing import Any

from xslt_repeat import OUTPUT, SOURCE, STYLESHEET, VARIABLES, repeat

# The package has no type stubs, and need not be installed for the type check.
saxonche: Any = importlib.import_module("saxonche")

processor = saxonche.PySaxonProcessor(license=False)
stylesheet = processor.new_xslt30_processor().compile_stylesheet(stylesheet_file=STYLESHEET)
for name, value in VARIABLES.items():
    stylesheet.set_parameter(name, processor.make_atomic_value("untypedAtomic", value))
source = processor.parse_xml(xml_file_name=SOURCE)
repeat(lambda: stylesheet.transform_to_file(xdm_node=source, output_file=OUTPUT))
