#!/usr/bin/env python3
"""Time xq4, lxml and saxonche from Python on the same work, check every answer, and print the ratios as Markdown.

It needs `pip install ./crates/python lxml saxonche`. Each library compiles its queries beforehand, reads from memory or
from a file in the form that suits it, and returns Python strings. Each figure is the best of several turns.
"""

import argparse
import gc
import importlib
import importlib.metadata
import re
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from report import ratio_cell, table

SMALL_DOCUMENTS = 10_000
# XPath 1.0, which is all that lxml has. Each gives one string, or a list of attributes or text nodes.
LARGE_STRINGS = [
    "string(/site/people/person[@id = 'person0']/name)",
    "string(count(/site/closed_auctions/closed_auction[price >= 40]))",
    "string(count(/site/regions//item[contains(description, 'gold')]))",
]
LARGE_LISTS = ["/site/open_auctions/open_auction/bidder[1]/increase/text()", "//keyword/text()"]
SMALL_STRINGS = ["concat(/*/@id, ' ', /*/name, ' ', count(//keyword))"]
SMALL_LISTS = ["//@category"]

Query = Callable[[Any], object]


class Library(Protocol):
    def load(self, path: Path) -> Any: ...
    def parser(self) -> Callable[[Any], Any]: ...
    def source(self, xml: bytes) -> bytes | str: ...
    def string_query(self, xpath: str) -> Query: ...
    def list_query(self, xpath: str) -> Query: ...


# The libraries are imported by name, so that the type check needs none of them installed.
class Xq4:
    def __init__(self) -> None:
        self.xq4: Any = importlib.import_module("xq4")

    def load(self, path: Path) -> Any:
        return self.xq4.load(path)

    def parser(self) -> Callable[[Any], Any]:
        parse: Callable[[Any], Any] = self.xq4.parse_xml
        return parse

    def source(self, xml: bytes) -> bytes:
        return xml

    def string_query(self, xpath: str) -> Query:
        first: Query = self.xq4.compile(xpath).first
        return first

    def list_query(self, xpath: str) -> Query:
        run = self.xq4.compile(f"{xpath} ! string()").run
        return lambda document: list(run(document))


class Lxml:
    """Parsers and compiled paths have locks, so each thread makes its own."""

    def __init__(self) -> None:
        self.etree: Any = importlib.import_module("lxml.etree")

    def load(self, path: Path) -> Any:
        return self.etree.parse(str(path), self.etree.XMLParser(collect_ids=False))

    def parser(self) -> Callable[[Any], Any]:
        parse, parser = self.etree.fromstring, self.etree.XMLParser(collect_ids=False)
        return lambda xml: parse(xml, parser)

    def source(self, xml: bytes) -> bytes:
        return xml

    def string_query(self, xpath: str) -> Query:
        query: Query = self.etree.XPath(xpath, smart_strings=False, regexp=False)
        return query

    list_query = string_query


class Saxon:
    """SaxonC cannot keep a compiled query, but it can keep a function. A list crosses fastest as one string."""

    def __init__(self) -> None:
        self.processor: Any = importlib.import_module("saxonche").PySaxonProcessor(license=False)

    def load(self, path: Path) -> Any:
        return self.processor.parse_xml(xml_file_name=str(path))

    def parser(self) -> Callable[[Any], Any]:
        parse = self.processor.new_document_builder().parse_xml
        return lambda xml: parse(xml_text=xml, encoding="UTF-8")

    def source(self, xml: bytes) -> str:
        return xml.decode()

    def string_query(self, xpath: str) -> Callable[[Any], str]:
        text = f"function($document as document-node()) {{ $document ! ({xpath}) }}"
        function = self.processor.new_xquery_processor().run_query_to_value(query_text=text, encoding="UTF-8").head
        return lambda document: function.call([document]).head.get_string_value(encoding="UTF-8")

    def list_query(self, xpath: str) -> Query:
        joined = self.string_query(f"string-join({xpath} ! (. || '|'))")
        return lambda document: joined(document).split("|")[:-1]


@dataclass
class Work:
    """One library's prepared queries, for one thread."""

    library: Library
    path: Path
    sources: Sequence[bytes | str]

    def __post_init__(self) -> None:
        self.parse = self.library.parser()
        self.large_queries = self.queries(LARGE_STRINGS, LARGE_LISTS)
        self.small_queries = self.queries(SMALL_STRINGS, SMALL_LISTS)

    def queries(self, strings: list[str], lists: list[str]) -> list[Query]:
        return [*map(self.library.string_query, strings), *map(self.library.list_query, lists)]

    def query_large(self, document: Any) -> list[object]:
        return [query(document) for query in self.large_queries]

    def large(self) -> list[object]:
        return self.query_large(self.library.load(self.path))

    def small(self) -> list[object]:
        return [query(document) for document in map(self.parse, self.sources) for query in self.small_queries]


def small_documents(path: Path) -> list[bytes]:
    """The items and then the people of the auction, each as a document."""
    found = [match[0] for match in re.finditer(rb"<(item|person) .*?</\1>", path.read_bytes(), re.DOTALL)]
    if len(found) < SMALL_DOCUMENTS:
        sys.exit(f"{path} has only {len(found)} items and people")
    return found[:SMALL_DOCUMENTS]


def best_seconds(
    actions: dict[str, Callable[[], Any]], turns: int, answer: Callable[[str, Any], object] | None = None
) -> dict[str, float]:
    """The actions take turns, so that a disturbance does not fall on one. All must give the same answer."""
    best: dict[str, float] = {}
    expected = None
    for _ in range(turns):
        for name, action in actions.items():
            gc.collect()
            started = time.perf_counter()
            result = action()
            best[name] = min(time.perf_counter() - started, best.get(name, float("inf")))
            result = answer(name, result) if answer else result
            expected = expected or result
            if not result or result != expected:
                sys.exit(f"{name} and {next(iter(actions))} give different answers")
    return best


def against_peers(works: dict[str, Work], turns: int) -> str:
    def row(
        title: str, action: Callable[[str], object], answer: Callable[[str, Any], object] | None = None
    ) -> list[str]:
        best = best_seconds({name: partial(action, name) for name in works}, turns, answer)
        times = [f"{seconds * 1000:,.1f}" for seconds in best.values()]
        return [title, *times, *(ratio_cell(best[peer] / best["xq4"]) for peer in peers)]

    def load(name: str) -> Any:
        return works[name].library.load(works[name].path)

    def size(name: str, document: Any) -> object:
        return works[name].library.string_query("concat(count(//*), ' ', string-length(/))")(document)

    peers = list(works)[1:]
    rows = [row("One large document: parse", load, size)]
    loaded = {name: load(name) for name in works}
    rows.append(row("One large document: query", lambda name: works[name].query_large(loaded[name])))
    loaded.clear()
    rows.append(row("One large document: parse, query and free", lambda name: works[name].large()))
    rows.append(row(f"{SMALL_DOCUMENTS:,} small documents: parse, query and free", lambda name: works[name].small()))
    return table(["Work", *(f"{name} (ms)" for name in works), *(f"{peer} / xq4" for peer in peers)], rows)


def speedup(work: Work, action: Callable[[Work], object], turns: int) -> float:
    """The same work is done twice: in turn on one thread, and at once on two."""
    pair = [Work(work.library, work.path, work.sources) for _ in range(2)]
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(2) as two:
        best = best_seconds(
            {"one thread": lambda: list(one.map(action, pair)), "two threads": lambda: list(two.map(action, pair))},
            turns,
        )
    return best["one thread"] / best["two threads"]


def threads(works: dict[str, Work], turns: int) -> str:
    """The libraries that release the GIL."""
    names = ["xq4", "lxml"]
    actions = {"One large document each": Work.large, f"{SMALL_DOCUMENTS:,} small documents each": Work.small}
    rows = [
        [title, *(ratio_cell(speedup(works[name], action, turns)) for name in names)]
        for title, action in actions.items()
    ]
    return table(["Two threads against one", *names], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the directory that holds auction.xml")
    parser.add_argument("--turns", type=int, default=15, help="how often each piece of work is timed")
    arguments = parser.parse_args()
    path = arguments.data / "auction.xml"
    small = small_documents(path)
    libraries: dict[str, Library] = {"xq4": Xq4(), "lxml": Lxml(), "saxonche": Saxon()}
    works = {name: Work(library, path, [*map(library.source, small)]) for name, library in libraries.items()}
    versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in libraries)
    sizes = f"{path.stat().st_size / 1e6:.0f} MB, and {sum(map(len, small)) / len(small):,.0f} bytes on average"
    print(f"Python {sys.version.split()[0]}, {versions}. The documents have {sizes}.")
    print(against_peers(works, arguments.turns), threads(works, arguments.turns), sep="\n\n")


if __name__ == "__main__":
    main()
