import os
import sys
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal

import pytest
from pyspark.errors import PythonException
from pyspark.sql import Row, SparkSession

import xq4
from xq4.spark import query_column, query_files


@pytest.fixture(scope="module")
def spark():
    os.environ["PYSPARK_PYTHON"] = sys.executable
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    builder = SparkSession.builder.master("local[2]").config("spark.ui.enabled", False)
    session = builder.config("spark.driver.host", "127.0.0.1").getOrCreate()
    yield session
    session.stop()


def frame(spark, *documents, kind="string"):
    return spark.createDataFrame(list(enumerate(documents)), f"id int, doc {kind}")


def outcomes(applied):
    return [(row.result, row.error and row.error[:8]) for row in applied.collect()]


def test_the_manual(spark, run_examples):
    run_examples(spark=True)


def test_a_bad_record_goes_to_the_error_column(spark):
    records = frame(spark, "<a><n>1</n><n>2</n></a>", "<a", None, "<a/>", "<a><n>x</n></a>")
    applied = query_column(records, "doc", "//n ! (. * $by)", variables={"by": 2}, errors="error")
    assert applied.columns == ["id", "doc", "result", "error"]
    assert outcomes(applied) == [(["2", "4"], None), (None, "FODC0006"), (None, None), ([], None), (None, "FORG0001")]


def test_a_bad_record_fails_the_job(spark):
    with pytest.raises(PythonException, match="FODC0006"):
        query_column(frame(spark, "<a/>", "<a"), "doc", "/a").collect()


def test_json_in_a_binary_column(spark):
    records = frame(spark, b'{"n": 3}', b'{"n": 3.5}', b'{"n": 300}', b'{"n": [1, 2]}', b"{}", kind="binary")
    applied = query_column(records, records.doc, "?n", format="json", result_type="byte", errors="error")
    assert outcomes(applied) == [(3, None), (None, "FORG0001"), (None, "FORG0001"), (None, "XPTY0004"), (None, None)]


def test_types(spark):
    fields = {
        "string": ("/a", "1.255"),
        "boolean": ("'true'", True),
        "double": ("/a", 1.255),
        "decimal(3,2)": ("/a", Decimal("1.26")),
        "binary": ("xs:hexBinary('41')", b"A"),
        "date": ("'2024-02-29'", date(2024, 2, 29)),
        "timestamp": ("'2024-02-29T12:00:00'", datetime(2024, 2, 29, 12, tzinfo=timezone.utc).astimezone()),
        "interval day to second": ("'PT1H'", timedelta(hours=1)),
        "array<array<long>>": ("[1, 2]", [[1, 2]]),
        "array<int>": ("[1, ()]", [1, None]),
        "map<string,float>": ("{1: 0.5}", {"1": 0.5}),
        "struct<a:int,b:string>": ("{'a': 1}", Row(a=1, b=None)),
    }
    text = "{" + ", ".join(f"'f{n}': {source}" for n, (source, _) in enumerate(fields.values())) + "}"
    struct = ", ".join(f"f{n} {name}" for n, name in enumerate(fields))
    result = query_column(frame(spark, "<a>1.255</a>"), "doc", text, result_type=struct).first().result
    found = [value.astimezone() if isinstance(value, datetime) else value for value in result]
    assert found == [expected for _, expected in fields.values()]


def test_results_that_do_not_fit(spark):
    records = frame(spark, "<a><n>100</n></a>", "<a><n>1</n><n>2</n></a>")
    applied = query_column(records, "doc", "//n", result_type="decimal(3,1)", errors="error")
    assert outcomes(applied) == [(None, "FOCA0001"), (None, "XPTY0004")]


def test_mistakes_fail_before_the_job(spark):
    records = frame(spark, "<a/>")
    for options in {"format": "yaml"}, {"result": "ID"}, {"errors": "result"}, {"result_type": "array<void>"}:
        with pytest.raises(ValueError):
            query_column(records, "doc", ".", **options)
    with pytest.raises(xq4.Error, match="XPST0003"):
        query_column(records, "doc", "1 +")


def test_each_worker_compiles_once(spark):
    # Each unpickled copy of the function has its own list, which it names on its first call.
    names = []

    def copy():
        names.append(os.urandom(8).hex())
        return str(os.getpid()), names[0]

    query = xq4.compile("local:copy()", functions={"local:copy()": copy})
    records = spark.range(0, 200, 1, 20).selectExpr("'<a/>' as doc")
    copies = {tuple(row.result) for row in query_column(records, "doc", query).collect()}
    assert len(copies) == len({process for process, _ in copies}) < 20


def test_every_file_gets_a_row(spark, tmp_path):
    files = {"a é%20#.xml": "<a>1</a>", "k=v/b.xml": "<a>2</a>", "bad.xml": "<a", "empty é%20#.xml": ""}
    (tmp_path / "k=v").mkdir()
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    applied = query_files(spark, str(tmp_path), "/a", result_type="int", errors="error")
    assert applied.columns == ["path", "result", "error"]
    found = sorted(
        (row.path.removeprefix(f"file:{tmp_path}/"), row.result, bool(row.error)) for row in applied.collect()
    )
    assert found == sorted(zip(files, [1, 2, None, None], [False, False, True, True], strict=True))
    with pytest.raises(PythonException, match=r"bad\.xml"):
        query_files(spark, [f"{tmp_path}/b*.xml"], "/a").collect()


def test_a_stylesheet_gives_its_serialization_or_its_items(spark):
    text = """<x:stylesheet version="3.0" xmlns:x="http://www.w3.org/1999/XSL/Transform" expand-text="yes">
      <x:output omit-xml-declaration="yes"/><x:param name="by"/>
      <x:template match="/"><p>{sum(//n) * $by}</p></x:template>
    </x:stylesheet>"""
    records, options = frame(spark, "<a><n>1</n><n>2</n></a>", "<a"), {"variables": {"by": 2}, "errors": "error"}
    for kind, result in [("string", "<p>6</p>"), ("int", 6)]:
        applied = query_column(records, "doc", xq4.Stylesheet(text=text), result_type=kind, **options)
        assert outcomes(applied) == [(result, None), (None, "FODC0006")]
