"""Transformation with XSLT."""

import functools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import timedelta, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from xq4 import _native, _run_options
from xq4._error import Error

if TYPE_CHECKING:
    from typing_extensions import Unpack

_Path: TypeAlias = str | os.PathLike[str]


@dataclass(frozen=True)
class Message:
    """What an `xsl:message` says, or a warning about a transformation."""

    __module__ = "xq4"

    content: _native.Node
    """A document node."""
    code: str | None
    """Its error code, which is `XTMM9000` unless it gives one. A warning has none."""

    @property
    def text(self) -> str:
        """The content without any markup."""
        return self.content.text


@dataclass(frozen=True)
class Result:
    """One result of a stylesheet. `str` and `bytes` give it as its output definition says."""

    __module__ = "xq4"

    uri: str
    """Its `href`, resolved against the stylesheet's `output_uri` if there is one."""
    value: Any = field(repr=False)
    """A document node, unless its output asks for JSON or for no tree."""
    content: bytes = field(repr=False)
    encoding: str

    def __bytes__(self) -> bytes:
        return self.content

    def __str__(self) -> str:
        return self.content.decode(self.encoding).removeprefix("\ufeff")


@dataclass(frozen=True)
class Transformation(Result):
    """The principal result of a stylesheet, with all else that the run made."""

    __module__ = "xq4"

    secondary: dict[str, Result]
    """The results of `xsl:result-document` and `exsl:document`, by URI."""
    messages: list[Message]


class Stylesheet:
    """A compiled XSLT stylesheet. It is immutable, can run on many threads at once, and can be pickled."""

    __module__ = "xq4"

    def __init__(
        self,
        path: _Path | None = None,
        /,
        *,
        text: str | bytes | None = None,
        name: str | None = None,
        template: str | None = None,
        mode: str | None = None,
        static_parameters: Mapping[str, object] | None = None,
        packages: Iterable[_Path] = (),
        catalogs: Iterable[_Path] = (),
        assertions: bool = False,
        output_uri: str | None = None,
        namespaces: Mapping[str, str] | Mapping[str | None, str] | None = None,
        functions: Mapping[str, Callable[..., object]] | None = None,
        output: Mapping[str, str | bool | int] | None = None,
        base_uri: str | None = None,
        allow_directory: _Path | None = None,
        timeout: float | None = None,
        max_memory: int | None = None,
        max_call_depth: int | None = None,
        max_backtracking: int | None = None,
        max_tree_nodes: int | None = None,
        max_nesting: int | None = None,
        timezone: timedelta | tzinfo | None = None,
        trace: Callable[[str | None, str], object] | None = None,
    ) -> None:
        """Compiles a stylesheet of version 1.0 to 4.0. The options from `namespaces` on are as in `xq4.compile`.

        Args:
            path: The file of its principal module. Any other file that it reads needs `allow_directory`.
            text: Its principal module, in place of a path.
            name: What errors call that module. By default it is the path.
            template: The named template that each run starts at.
            mode: The mode that each run starts in.
            static_parameters: The values of static parameters, by name.
            packages: The library packages that `xsl:use-package` may find, within `allow_directory`.
            catalogs: OASIS XML catalogs, which give local files for web addresses.
            assertions: Whether `xsl:assert` is checked.
            output_uri: What the URIs of secondary results are resolved against.
        """
        if isinstance(path, str) and path.lstrip().startswith("<"):
            raise ValueError("this looks like a stylesheet, not a path; pass it as text=")
        if path is not None and text is None:
            text, name = _read(path), name or os.fspath(path)
            base_uri = base_uri or Path(os.path.abspath(path)).as_uri()
        elif path is not None or text is None:
            raise TypeError("a stylesheet needs either a path or text=")
        if template is not None and mode is not None:
            raise TypeError("a run starts either at a template or in a mode")
        options = {
            "name": name,
            "template": template,
            "mode": mode,
            "static_parameters": dict(static_parameters or {}),
            "packages": _absolute("packages", packages),
            "catalogs": _absolute("catalogs", catalogs),
            "assertions": assertions,
            "output_uri": output_uri,
            **_run_options.shared(namespaces, functions, output, base_uri, allow_directory, max_nesting),
        }
        of_runs = (timeout, max_memory, max_call_depth, max_backtracking, max_tree_nodes, timezone, trace)
        self._text = text
        self._options = _run_options.merged(options, dict(zip(_run_options.NAMES, of_runs, strict=True)))
        self._query = _native.compile_stylesheet(text, self._options)

    def transform(self, source: object = None, /, **parameters: object) -> Transformation:
        """Runs it, and returns all its results and messages. No file is written."""
        said: list[tuple[_native.Node, str | None]] = []
        try:
            principal, *others = _native.transform(
                self._query, _checked(source), parameters, self._options["output_uri"], said
            )
        except Error as error:
            error.messages = [Message(*message) for message in said]
            raise
        secondary = {other[0]: Result(*other) for other in others}
        return Transformation(*principal, secondary, [Message(*message) for message in said])

    def serialize(self, source: object = None, /, **parameters: object) -> str:
        """The principal result as text. It fails if there are others, and messages go to `trace`."""
        return self._query.serialize(_checked(source), **parameters)

    def run(self, source: object = None, /, **parameters: object) -> Iterator[Any]:
        """The items of the principal result. It fails if there are others, and messages go to `trace`."""
        return self._query.run(_checked(source), **parameters)

    def with_options(self, **options: "Unpack[_native._RunOptions]") -> "Stylesheet":
        """The same stylesheet, not compiled again, with other limits, `timezone` or `trace` for its runs."""
        changed = object.__new__(type(self))
        changed._text, changed._options = self._text, _run_options.merged(self._options, options)
        changed._query = self._query.with_options(**options)
        return changed

    def __reduce__(self) -> tuple[Callable[[], "Stylesheet"], tuple[()]]:
        """A pickle is a call of the constructor, so every later release can read it."""
        return functools.partial(Stylesheet, text=self._text, **self._options), ()

    def __repr__(self) -> str:
        return f"<xq4.Stylesheet {self._options['name'] or 'from text'}>"


def _read(path: _Path) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise Error(f"cannot read {os.fspath(path)}: {error.strerror}", "FODC0002") from error


def _absolute(option: str, paths: Iterable[_Path]) -> list[str]:
    if isinstance(paths, str):
        raise TypeError(f"{option} is a list of paths, such as [{paths!r}]")
    return [os.path.abspath(path) for path in paths]


def _checked(source: object) -> object:
    """The built-in rules would copy a string to the result, which would hide this mistake."""
    if isinstance(source, str) and source.lstrip().startswith("<"):
        raise TypeError("a str is not parsed; pass xq4.parse_xml(text) or xq4.load(path)")
    return source
