"""Runs a query or a stylesheet on Apache Spark, over a column of documents or files. It needs `xq4[spark]`."""

import functools
import pickle
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal
from urllib.parse import unquote, urlsplit

from pyspark import cloudpickle
from pyspark.sql import Column, DataFrame, SparkSession, functions, types

import xq4
from xq4._spark_types import converter

__all__ = ["query_column", "query_files"]

_Format = Literal["xml", "json", "html"]
# Unlike plain pickle, this takes host functions that are lambdas or closures.
_pickled: Callable[[object], bytes] = cloudpickle.dumps
_PARSERS: dict[str, Callable[[Any], object]] = {"xml": xq4.parse_xml, "json": xq4.parse_json, "html": xq4.parse_html}


def query_column(
    frame: DataFrame,
    column: str | Column,
    query: xq4.Query | xq4.Stylesheet | str,
    *,
    format: _Format = "xml",
    variables: Mapping[str, object] | None = None,
    result: str = "result",
    result_type: str | types.DataType = "array<string>",
    errors: str | None = None,
) -> DataFrame:
    """Adds a column with the result of the query for each document. A null document gives a null result.

    Args:
        frame: The records.
        column: Their documents, as strings or binary.
        query: It runs with each document as its context. A stylesheet gives its serialized result if the type is text.
        format: What the documents are.
        variables: The values of the query's variables or the stylesheet's parameters, the same for all records.
        result: The name of the new column.
        result_type: Its type. The result is cast to it, and a record is bad if that fails.
        errors: The name of a new column for the message of each bad record. With none, a bad record fails the job.
    """
    documents = functions.col(column) if isinstance(column, str) else column
    return _apply(frame, documents, functions.lit(None), query, format, variables, result, result_type, errors)


def query_files(
    spark: SparkSession,
    paths: str | Sequence[str],
    query: xq4.Query | xq4.Stylesheet | str,
    *,
    format: _Format = "xml",
    variables: Mapping[str, object] | None = None,
    result: str = "result",
    result_type: str | types.DataType = "array<string>",
    errors: str | None = None,
) -> DataFrame:
    """Gives a row for each file, with its `path` and the result of the query.

    `paths` are files, directories or globs, on any file system that Spark reads. The rest is as in `query_column`.
    """
    reader = spark.read.format("binaryFile").options(recursiveFileLookup=True, ignoreCorruptFiles=False)
    files = reader.option("ignoreMissingFiles", False).load(paths if isinstance(paths, str) else list(paths))
    records = files.select("path", "content")
    if empty := _empty_files(files):
        rows = spark.range(1).select(functions.explode(functions.lit(empty)), functions.lit(b""))
        records = records.union(rows)
    content, path = functions.col("content"), functions.col("path")
    applied = _apply(records, content, path, query, format, variables, result, result_type, errors)
    return applied.drop("content")


def _empty_files(files: DataFrame) -> list[str]:
    """Spark lists an empty file but gives it no row. Selecting only the paths reads no content."""

    def place(uri: str) -> tuple[str, str]:
        parts = urlsplit(uri)
        return parts.netloc, unquote(parts.path)

    with_rows = {place(row[0]) for row in files.select("_metadata.file_path").collect()}
    # Rows spell a path without escapes, and without an empty authority.
    return [unquote(uri).replace(":///", ":/", 1) for uri in files.inputFiles() if place(uri) not in with_rows]


def _apply(
    frame: DataFrame,
    documents: Column,
    names: Column,
    query: xq4.Query | xq4.Stylesheet | str,
    format: str,
    variables: Mapping[str, object] | None,
    result: str,
    result_type: str | types.DataType,
    errors: str | None,
) -> DataFrame:
    if format not in _PARSERS:
        raise ValueError(f"format is xml, json or html, not {format!r}")
    taken = [name.lower() for name in frame.columns]
    for name in [result] if errors is None else [result, errors]:
        if name.lower() in taken:
            raise ValueError(f"there is already a column {name!r}")
        taken.append(name.lower())
    if isinstance(query, str):
        query = xq4.compile(query, variables=variables or ())
    if isinstance(result_type, str):
        result_type = types.DataType.fromDDL(result_type)
    job = _pickled((query, format, dict(variables or {}), result_type))
    # A type that is not supported fails here, and not in each task.
    converter(result_type)

    def outcome(document: object, name: str | None) -> tuple[object, str | None]:
        evaluate = _prepared(job)
        try:
            return None if document is None else evaluate(document), None
        except Exception as error:
            if errors is None:
                if isinstance(error, xq4.Error) and name is not None:
                    error.message += f" (file {name})"
                raise
            return None, str(error) if isinstance(error, xq4.Error) else f"{type(error).__name__}: {error}"

    outcome_type = types.StructType().add("result", result_type).add("error", types.StringType())
    # Spark evaluates a deterministic function again for each filter on its result.
    run = functions.udf(outcome, outcome_type, useArrow=False).asNondeterministic()
    both = functions.col("__xq4")
    frame = frame.withColumn("__xq4", run(documents, names.cast("string"))).withColumn(result, both["result"])
    return (frame if errors is None else frame.withColumn(errors, both["error"])).drop("__xq4")


@functools.lru_cache(maxsize=32)
def _prepared(job: bytes) -> Callable[[object], object]:
    """Unpickling compiles the query. A worker outlives its tasks, so it does that once."""
    query, format, variables, result_type = pickle.loads(job)
    parse, convert = _PARSERS[format], converter(result_type)
    if isinstance(query, xq4.Stylesheet) and result_type.simpleString() in ("string", "array<string>"):
        return lambda document: convert((query.serialize(parse(document), **variables),))
    return lambda document: convert(tuple(query.run(parse(document), **variables)))
