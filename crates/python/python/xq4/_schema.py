"""Validation with XML Schema."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from xq4 import _native

_Path: TypeAlias = str | os.PathLike[str]


@dataclass(frozen=True)
class Fault:
    """One way in which a document is invalid."""

    __module__ = "xq4"

    code: str
    """The name that the specification gives to the rule that is broken, such as `cvc-complex-type`."""
    message: str
    """What is wrong, and what was expected."""
    path: str
    """The element or attribute, such as `/order/line[2]/@price`."""
    source: str | None
    """The name of the document, if it has one."""
    line: int
    """That of the element's start tag, from 1."""
    column: int
    """In characters, from 1."""

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.source, self.line, self.column) if part is not None)
        return f"{place}: {self.path}: {self.message} ({self.code})"


def _source(document: str | bytes | bytearray | os.PathLike[str]) -> str | bytes | bytearray | Path:
    if not isinstance(document, str | bytes | bytearray | os.PathLike):
        raise TypeError(f"expected str, bytes or a path, not {type(document).__name__}")
    if isinstance(document, str) and "<" not in document:
        raise ValueError("a str is read as XML; to validate a file, pass a pathlib.Path")
    return Path(document) if isinstance(document, os.PathLike) else document


class Schema:
    """A compiled XML Schema 1.1. It is immutable, and can validate on many threads at once."""

    __module__ = "xq4"

    def __init__(
        self,
        *paths: _Path,
        text: str | None = None,
        allow_directory: _Path | None = None,
        catalogs: Iterable[_Path] = (),
        follow_hints: bool = False,
    ) -> None:
        """Makes one schema of some schema documents, or raises `xq4.Error` for the first thing wrong with it.

        Args:
            paths: The files of schema documents.
            text: A schema document as text.
            allow_directory: The one directory that included and imported documents may be in. By default there is none.
            catalogs: OASIS XML catalogs, which give local files for web addresses.
            follow_hints: Whether each document may add what its `xsi:schemaLocation` names, as far as that is allowed.
        """
        if isinstance(catalogs, str):
            raise TypeError(f"catalogs is a list of paths, such as [{catalogs!r}]")
        if any(isinstance(path, str) and path.lstrip().startswith("<") for path in paths):
            raise ValueError("this looks like a schema document, not a path; pass it as text=")
        if not paths and text is None and not follow_hints:
            raise TypeError("a schema needs a path, text= or follow_hints=True")
        self._compiled = _native.compile_schema(list(paths), text, allow_directory, list(catalogs), follow_hints)

    def validate(
        self,
        document: str | bytes | bytearray | os.PathLike[str],
        /,
        *,
        max_faults: int | None = None,
        timeout: float | None = None,
        **options: str | bool | int,
    ) -> list[Fault]:
        """Returns the faults of a document, so none if it is valid. What is not XML at all raises `xq4.Error`.

        Args:
            document: XML as text or bytes, or a `pathlib.Path`. A file is checked as it is read, in flat memory.
            max_faults: How many faults to stop after.
            timeout: The seconds that it may take.
            options: Those of `xq4.parse_xml`.
        """
        if timeout is not None and not timeout >= 0:
            raise ValueError(f"timeout must be zero or more, not {timeout}")
        return [Fault(*fields) for fields in self._compiled.validate(_source(document), max_faults, timeout, options)]

    def parse(
        self, document: str | bytes | bytearray | os.PathLike[str], /, **options: str | bool | int
    ) -> _native.Node:
        """Returns a document node with the types and default values that the schema gives, for queries and stylesheets.

        An invalid document raises `xq4.Error` for its first fault. The arguments are those of `validate`.
        """
        return self._compiled.annotate(_source(document), options)

    def is_valid(self, document: str | bytes | bytearray | os.PathLike[str], /) -> bool:
        """Whether a document has no fault. It stops at the first."""
        return not self.validate(document, max_faults=1)
