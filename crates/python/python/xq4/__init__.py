"""A fast XPath 4.0 and XQuery 4.0 engine.

>>> import xq4
>>> xq4.evaluate("//n[. > $least]/string()", xq4.parse_xml("<r><n>1</n><n>5</n></r>"), least=2)
['5']
"""

import functools
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import timedelta, tzinfo
from typing import Any, Literal

from xq4 import _foreign, _native, _run_options
from xq4._error import Error
from xq4._native import Data, Editable, Node, Query, Stream, load, parse_csv, parse_html, parse_json, parse_xml, stream
from xq4._schema import Fault, Schema
from xq4._stylesheet import Message, Result, Stylesheet, Transformation
from xq4._warnings import InputWarning, QueryWarning, warn

__all__ = [
    "Data",
    "Editable",
    "Error",
    "Fault",
    "InputWarning",
    "Message",
    "Node",
    "Query",
    "QueryWarning",
    "Result",
    "Schema",
    "Stream",
    "Stylesheet",
    "Transformation",
    "compile",
    "evaluate",
    "load",
    "parse_csv",
    "parse_html",
    "parse_json",
    "parse_xml",
    "records",
    "stream",
]
__version__: str = _native.VERSION


def compile(
    text: str,
    /,
    *,
    language: Literal["xquery", "xpath"] = "xquery",
    variables: Iterable[str] = (),
    namespaces: Mapping[str, str] | Mapping[str | None, str] | None = None,
    any_ns: bool = False,
    functions: Mapping[str, Callable[..., object]] | None = None,
    output: Mapping[str, str | bool | int] | None = None,
    base_uri: str | None = None,
    allow_directory: str | os.PathLike[str] | None = None,
    timeout: float | None = None,
    max_memory: int | None = None,
    max_call_depth: int | None = None,
    max_backtracking: int | None = None,
    max_tree_nodes: int | None = None,
    max_nesting: int | None = None,
    timezone: timedelta | tzinfo | None = None,
    trace: Callable[[str | None, str], object] | None = None,
) -> Query:
    """Compiles a query, to be run any number of times.

    Args:
        text: An XQuery 4.0 main module, or an XPath 4.0 expression.
        language: Which of the two it is.
        variables: External variables that the query does not declare itself.
        namespaces: URIs by prefix. The prefix `""` or `None`, as in lxml's `nsmap`, sets the default of elements.
        any_ns: Whether element names without a prefix match any namespace.
        functions: Callables by signature, such as `"shout($text as xs:string) as xs:string"`.
        output: Serialization parameters for `Query.serialize`, such as `{"method": "json", "indent": True}`.
        base_uri: What relative URIs are resolved against. By default that is the allowed directory.
        allow_directory: The one directory that the query may read. By default it reaches no file.
        timeout: The seconds that each run may take.
        max_memory: The bytes by which the process may grow during each run.
        max_call_depth: How deeply calls may nest.
        max_backtracking: How often one search with a regular expression may backtrack.
        max_tree_nodes: The nodes in each tree that a run constructs or parses.
        max_nesting: How deeply expressions may nest in the text.
        timezone: The implicit timezone of each run. A `tzinfo` gives the offset that it has now. The default is UTC.
        trace: Takes the label and the text of each `fn:trace` and `fn:message`.
    """
    if isinstance(variables, str):
        raise TypeError(f"variables is a list of names, such as [{variables!r}]")
    run_options = {
        "timeout": timeout,
        "max_memory": max_memory,
        "max_call_depth": max_call_depth,
        "max_backtracking": max_backtracking,
        "max_tree_nodes": max_tree_nodes,
        "timezone": timezone,
        "trace": trace,
    }
    # The query keeps these for its pickle, so they are copies that mean the same in another process.
    options = {
        "language": language,
        "variables": list(variables),
        **_run_options.shared(namespaces, functions, output, base_uri, allow_directory, max_nesting),
        **({"any_ns": True} if any_ns else {}),
    }
    return _native.compile_query(text, _run_options.merged(options, run_options))


_COMPILE_OPTIONS = frozenset(compile.__kwdefaults__ or ())


def evaluate(text: str, context: object = None, /, **variables: object) -> list[Any]:
    """Compiles and runs a query, and returns all its items. Recent queries are not compiled again.

    Every keyword is a variable. A prefix that the query does not declare is taken from the context's root element.
    """
    for name in _COMPILE_OPTIONS.intersection(variables):
        if not re.search(rf"\$\s*{name}(?![\w.-])", text):
            warn(
                f"`{name}` is bound as a variable, which the query never uses; xq4.compile takes it as an option",
                QueryWarning,
            )
    namespaces: dict[str, str] = {}
    while True:
        try:
            query = _compile_recent(text, tuple(namespaces.items()), *variables)
        except Error as error:
            prefix = re.search("`(.*?)`", error.message) if error.code == "XPST0081" else None
            uri = prefix and prefix[1] not in namespaces and _namespace_at_root(context, prefix[1])
            if not (prefix and uri):
                raise
            namespaces[prefix[1]] = uri
        else:
            return list(query.run(context, **variables))


def records(source: Any, path: str = ".", /, **options: Any) -> Iterator[Any]:
    """The records of a path or a file object, one at a time and in flat memory.

    Args:
        source: As for `xq4.stream`, and so are the options.
        path: An XPath expression for the records, such as `/log/entry` for XML or `?*` for a JSON array. Names without
            a prefix match any namespace. The default gives the values of JSON Lines and the rows of a table.
    """
    return compile(path, language="xpath", any_ns=True).run(stream(source, **options))


@functools.lru_cache(maxsize=256)
def _compile_recent(text: str, namespaces: tuple[tuple[str, str], ...], *variables: str) -> Query:
    return compile(text, variables=variables, namespaces=dict(namespaces))


def _namespace_at_root(context: object, prefix: str) -> str | None:
    if not isinstance(context, Node) and _foreign.place_in_tree(context) is None:
        return None
    text = "(root()/self::* otherwise root()/*[1]) ! namespace-uri-for-prefix($prefix, .)"
    uri: str | None = _compile_recent(text, (), "prefix").first(context, prefix=prefix)
    return uri
