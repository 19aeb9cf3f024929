"""SaxonC-HE through the saxonche package. drivers.py describes the protocol."""

import importlib
import sys
import threading
import time
from pathlib import Path
from typing import Any

# The package has no type stubs, and need not be installed for the type check.
saxonche: Any = importlib.import_module("saxonche")

STACK_BYTES = 256 << 20


class SaxonC:
    def __init__(self, document: str) -> None:
        self.processor = saxonche.PySaxonProcessor(license=False)
        self.file = document
        self.document = self.processor.parse_xml(xml_file_name=document)
        self.function: Any = None
        self.output: Any = None

    def prepare(self, query: Path, variables: dict[str, str]) -> None:
        """SaxonC cannot keep a compiled query, but it can keep a function, so the query's body becomes one."""
        prolog, semicolon, body = query.read_text(encoding="utf-8").rpartition(";")
        xquery = self.processor.new_xquery_processor()
        xquery.set_query_base_uri(query.as_uri())
        for name, value in variables.items():
            xquery.set_parameter(name, self.processor.make_string_value(value))
        function = f"function($document as document-node()) {{ serialize($document ! ({body})) }}"
        self.function = xquery.run_query_to_value(query_text=prolog + semicolon + function, encoding="UTF-8").head

    def handle(self, request: str, fields: list[str]) -> str:
        if request == "prepare":
            self.prepare(Path(fields[0]), dict(zip(fields[1::2], fields[2::2], strict=True)))
            return ""
        if request == "reload":
            self.document = self.processor.parse_xml(xml_file_name=self.file)
            return ""
        if request == "run":
            started = time.perf_counter_ns()
            self.output = self.function.call([self.document])
            return str(time.perf_counter_ns() - started)
        return str(self.output.head.get_string_value(encoding="UTF-8"))


def reply(status: str, text: str) -> None:
    data = text.encode()
    sys.stdout.buffer.write(f"{status} {len(data)}\n".encode() + data)
    sys.stdout.buffer.flush()


def serve() -> None:
    saxon = SaxonC(sys.argv[1])
    reply("ok", saxon.processor.version)
    for line in sys.stdin:
        request, *fields = line.rstrip("\n").split("\t")
        try:
            reply("ok", saxon.handle(request, fields))
        except saxonche.PySaxonApiError as error:
            reply("error", str(error))


if __name__ == "__main__":
    # SaxonC recurses on its caller's stack, so it gets one as large as the JVMs'.
    threading.stack_size(STACK_BYTES)
    threading.Thread(target=serve).start()
