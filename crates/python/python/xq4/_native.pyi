import os
from collections.abc import Callable, Iterator, Mapping
from datetime import timedelta, tzinfo
from typing import Any, Literal, Protocol, TypeAlias, TypedDict, final

from typing_extensions import Self, Unpack

__all__ = [
    "VERSION",
    "CompiledSchema",
    "Data",
    "Editable",
    "Node",
    "Query",
    "Results",
    "Stream",
    "Tree",
    "compile_query",
    "compile_schema",
    "compile_stylesheet",
    "load",
    "parse_csv",
    "parse_html",
    "parse_json",
    "parse_xml",
    "restore_node",
    "restore_tree",
    "stream",
    "transform",
]

VERSION: str

_Kind: TypeAlias = Literal["document", "element", "attribute", "text", "comment", "processing-instruction", "namespace"]
_Format: TypeAlias = Literal["xml", "html", "json", "jsonl", "csv", "text"]

class _File(Protocol):
    def read(self) -> str | bytes: ...

class _Element(Protocol):
    """An element or a tree of lxml or ElementTree."""

    def findall(self, path: str, /) -> Any: ...

_Source: TypeAlias = str | bytes | bytearray | _File

class _RunOptions(TypedDict, total=False):
    timeout: float | None
    max_memory: int | None
    max_call_depth: int | None
    max_backtracking: int | None
    max_tree_nodes: int | None
    timezone: timedelta | tzinfo | None
    trace: Callable[[str | None, str], object] | None

class _ReadOptions(TypedDict, total=False):
    format: _Format | None
    encoding: str | None
    separator: str | None
    header: int | None
    json_numbers: Literal["double", "decimal", "adaptive"] | None
    skip_bad_records: bool
    member: str | None
    max_expansion: int
    threads: int
    uri: str
    positions: bool
    external_entities: bool
    max_depth: int
    max_entity_expansion: int

@final
class Node:
    @property
    def kind(self) -> _Kind: ...
    @property
    def name(self) -> str | None: ...
    @property
    def namespace(self) -> str | None: ...
    @property
    def text(self) -> str: ...
    @property
    def attributes(self) -> dict[str, str]: ...
    @property
    def children(self) -> list[Node]: ...
    @property
    def parent(self) -> Node | None: ...
    @property
    def path(self) -> str: ...
    @property
    def line(self) -> int | None: ...
    @property
    def column(self) -> int | None: ...
    def __eq__(self, other: object, /) -> bool: ...
    def __hash__(self) -> int: ...
    def __lt__(self, other: Node, /) -> bool: ...
    def __le__(self, other: Node, /) -> bool: ...
    def __gt__(self, other: Node, /) -> bool: ...
    def __ge__(self, other: Node, /) -> bool: ...

@final
class Data: ...

@final
class Stream: ...

@final
class Editable:
    def __new__(cls, path: str | os.PathLike[str], /, **options: Unpack[_ReadOptions]) -> Self: ...
    @property
    def document(self) -> Node | Data: ...

@final
class Tree: ...

@final
class Results:
    def __iter__(self) -> Results: ...
    def __next__(self) -> Any: ...

@final
class Query:
    @property
    def text(self) -> str: ...
    def run(self, context: object = None, /, **variables: object) -> Iterator[Any]: ...
    def first(self, context: object = None, /, **variables: object) -> Any: ...
    def serialize(self, context: object = None, /, **variables: object) -> str: ...
    def update(self, context: object = None, /, **variables: object) -> dict[Node, Node]: ...
    def edit(self, file: str | os.PathLike[str] | Editable, /, **variables: object) -> bool: ...
    def preview(self, file: str | os.PathLike[str] | Editable, /, **variables: object) -> bytes: ...
    def with_options(self, **options: Unpack[_RunOptions]) -> Query: ...

@final
class CompiledSchema:
    def annotate(self, source: str | bytes | bytearray | os.PathLike[str], options: Mapping[str, object]) -> Node: ...
    def validate(
        self,
        source: str | bytes | bytearray | os.PathLike[str],
        max_faults: int | None,
        timeout: float | None,
        options: Mapping[str, object],
    ) -> list[tuple[str, str, str, str | None, int, int]]: ...

def compile_schema(
    paths: list[str | os.PathLike[str]],
    text: str | None,
    allow_directory: str | os.PathLike[str] | None,
    catalogs: list[str | os.PathLike[str]],
    follow_hints: bool,
) -> CompiledSchema: ...
def compile_query(text: str, options: Mapping[str, object]) -> Query: ...
def compile_stylesheet(module: str | bytes, options: Mapping[str, object]) -> Query: ...
def transform(
    query: Query,
    source: object,
    parameters: Mapping[str, object],
    output_uri: str | None,
    messages: list[tuple[Node, str | None]],
) -> list[tuple[str, Any, bytes, str]]: ...
def parse_xml(source: _Source | _Element, /, **options: Unpack[_ReadOptions]) -> Node: ...
def parse_html(source: _Source, /, **options: Unpack[_ReadOptions]) -> Node: ...
def parse_json(source: _Source, /, **options: Unpack[_ReadOptions]) -> Data: ...
def parse_csv(source: _Source, /, **options: Unpack[_ReadOptions]) -> Data: ...
def load(path: str | os.PathLike[str] | _File, /, **options: Unpack[_ReadOptions]) -> Node | Data: ...
def stream(source: str | os.PathLike[str] | _File, /, **options: Unpack[_ReadOptions]) -> Stream: ...
def restore_tree(bytes: bytes) -> Tree: ...
def restore_node(tree: Tree, address: tuple[int, str | None]) -> Node: ...
