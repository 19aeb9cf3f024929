"""The options that queries and stylesheets share. Those of a run can be changed by `with_options`."""

import os
from collections.abc import Callable, Mapping
from datetime import datetime, timedelta, tzinfo
from typing import Any

LIMITS = ("timeout", "max_memory", "max_call_depth", "max_backtracking", "max_tree_nodes")
NAMES = (*LIMITS, "timezone", "trace")


def check_limit(name: str, limit: float | None) -> None:
    if limit is not None and not limit >= 0:
        raise ValueError(f"{name} must be zero or more, not {limit}")


def shared(
    namespaces: Mapping[str, str] | Mapping[str | None, str] | None,
    functions: Mapping[str, Callable[..., object]] | None,
    output: Mapping[str, str | bool | int] | None,
    base_uri: str | None,
    allow_directory: str | os.PathLike[str] | None,
    max_nesting: int | None,
) -> dict[str, Any]:
    """The options of compiling, in the form that a pickle keeps."""
    for signature, function in (functions or {}).items():
        if not callable(function):
            raise TypeError(f"the function for {signature!r} is not callable")
    check_limit("max_nesting", max_nesting)
    return {
        "namespaces": {prefix or "": uri for prefix, uri in (namespaces or {}).items()},
        "functions": dict(functions or {}),
        "output": {name: _parameter_text(value) for name, value in (output or {}).items()},
        "base_uri": base_uri,
        "allow_directory": None if allow_directory is None else os.path.realpath(allow_directory),
        "max_nesting": max_nesting,
    }


def _parameter_text(value: str | bool | int) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def merged(options: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The options of a query with some of those of its runs changed, in the form that its pickle keeps."""
    result = dict(options)
    for name, value in changes.items():
        if name not in NAMES:
            raise TypeError(f"'{name}' is not an option of a run; those are {', '.join(NAMES)}")
        if name in LIMITS:
            check_limit(name, value)
            result[name] = value
        elif value is None:
            result.pop(name, None)
        elif name == "trace" and not callable(value):
            raise TypeError("trace is a function that takes a label and a text")
        else:
            result[name] = _offset(value) if name == "timezone" else value
    return result


def _offset(zone: object) -> timedelta:
    offset = datetime.now(zone).utcoffset() if isinstance(zone, tzinfo) else zone
    if not isinstance(offset, timedelta):
        raise TypeError("timezone is a timedelta or a tzinfo")
    if offset % timedelta(minutes=1) or abs(offset) > timedelta(hours=14):
        raise ValueError(f"timezone must be whole minutes, at most 14 hours from UTC, not {offset}")
    return offset
