"""A fast XPath 4.0 and XQuery 4.0 engine.

>>> import xq4
>>> xq4.evaluate("//n[. > $least]/string()", xq4.parse_xml("<r><n>1</n><n>5</n></r>"), least=2)
['5']
"""

import functools
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal

from xq4 import _native
from xq4._error import Error
from xq4._native import Data, Node, Query, load, parse_html, parse_json, parse_xml

__all__ = ["Data", "Error", "Node", "Query", "compile", "evaluate", "load", "parse_html", "parse_json", "parse_xml"]
__version__: str = _native.VERSION


def compile(
    text: str,
    /,
    *,
    language: Literal["xquery", "xpath"] = "xquery",
    variables: Iterable[str] = (),
    namespaces: Mapping[str, str] | None = None,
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
) -> Query:
    """Compiles a query, to be run any number of times.

    Args:
        text: An XQuery 4.0 main module, or an XPath 4.0 expression.
        language: Which of the two it is.
        variables: External variables that the query does not declare itself.
        namespaces: URIs by prefix. The empty prefix sets the default namespace of elements.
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
    """
    if isinstance(variables, str):
        raise TypeError(f"variables is a list of names, such as [{variables!r}]")
    for signature, function in (functions or {}).items():
        if not callable(function):
            raise TypeError(f"the function for {signature!r} is not callable")
    limits = {
        "timeout": timeout,
        "max_memory": max_memory,
        "max_call_depth": max_call_depth,
        "max_backtracking": max_backtracking,
        "max_tree_nodes": max_tree_nodes,
        "max_nesting": max_nesting,
    }
    for name, limit in limits.items():
        if limit is not None and not limit >= 0:
            raise ValueError(f"{name} must be zero or more, not {limit}")
    # The query keeps these for its pickle, so they are copies that mean the same in another process.
    options = {
        "language": language,
        "variables": list(variables),
        "namespaces": dict(namespaces or {}),
        "functions": dict(functions or {}),
        "output": {name: _parameter_text(value) for name, value in (output or {}).items()},
        "base_uri": base_uri,
        "allow_directory": None if allow_directory is None else os.path.realpath(allow_directory),
    }
    return _native.compile_query(text, {**options, **limits})


def evaluate(text: str, context: object = None, /, **variables: object) -> list[Any]:
    """Compiles and runs a query, and returns all its items. Recent queries are not compiled again."""
    return list(_compile_recent(text, *variables).run(context, **variables))


@functools.lru_cache(maxsize=256)
def _compile_recent(text: str, *variables: str) -> Query:
    return compile(text, variables=variables)


def _parameter_text(value: str | bool | int) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)
