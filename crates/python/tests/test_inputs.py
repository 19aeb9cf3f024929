import gzip
import io
import warnings
import zipfile
from datetime import date, datetime, timedelta
from decimal import Decimal
from xml.etree import ElementTree

import numpy
import pytest
from lxml import etree, html

import xq4

pytestmark = pytest.mark.filterwarnings("error")

SAMPLES = {
    "xml": ("<r>\n<v>é€</v>\n</r>\n", "string(//v)"),
    "html": ("<!DOCTYPE html>\n<p>é€</p>\n", "string(//*:p)"),
    "json": ('{\n"v": "é€"\n}\n', "?v"),
    "jsonl": ('{}\n{"v": "é€"}\n', "?v"),
    "csv": ("n,v\n1,é€\n", "?v"),
    "txt": ("a\né€\n", "tokenize(., char(10))[2]"),
}


@pytest.mark.parametrize("extension", SAMPLES)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_each_format_in_each_encoding(tmp_path, extension, line_end):
    text, query = SAMPLES[extension]
    path, text = tmp_path / f"a.{extension}", text.replace("\n", line_end)
    for encoding in "utf-8", "utf-8-sig", "utf-16", "utf-32", "utf-16-le":
        path.write_bytes(text.encode(encoding))
        assert xq4.evaluate(query, xq4.load(path)) == ["é€"]
    for encoding in "cp1252", "mac_roman", "iso8859-15", "utf_16_be":
        path.write_bytes(text.encode(encoding))
        assert xq4.evaluate(query, xq4.load(path, encoding=encoding)) == ["é€"]
    path.write_bytes(text.encode("cp1252"))
    with pytest.raises((xq4.Error, xq4.InputWarning), match="pass encoding="):
        xq4.load(path)


def test_table_options():
    assert xq4.evaluate(".", xq4.parse_csv(",price\n0,10\n")) == [{1: "0", "price": "10"}]
    for header in 0, None:
        assert xq4.evaluate("?2", xq4.parse_csv(b"a|b\nc|d\n", separator="|", header=header)) == ["b", "d"]
    with pytest.warns(xq4.InputWarning, match="line 1: skipped a title.*pass header=1") as caught:
        assert xq4.evaluate("sum(?qty)", xq4.parse_csv("Stock\n\nitem,qty\nbolt,4\n")) == [4]
    assert caught[0].filename == __file__
    with pytest.raises(xq4.Error, match="pass skip_bad_records=True"):
        xq4.parse_csv("a,b\n1,2,3\n4,5\n")
    with pytest.warns(xq4.InputWarning, match="line 2: skipped"):
        assert xq4.evaluate("?a", xq4.parse_csv("a,b\n1,2,3\n4,5\n", skip_bad_records=True)) == ["4"]


def test_a_cell_that_fails_a_cast_is_named():
    with pytest.raises(xq4.Error, match="row 3, column `b`"):
        xq4.evaluate("sum($table?b)", table=xq4.parse_csv("a,b\n1,2\n3,n/a\n"))


def test_a_column_in_another_case_is_pointed_out():
    with pytest.warns(xq4.QueryWarning, match="no column `qty`, but there is `Qty`"):
        xq4.evaluate("sum(?qty)", xq4.parse_csv("Qty\n1\n"))


def test_json_keeps_its_data():
    assert xq4.evaluate("?*", xq4.parse_json('[1234567890123456789, "\\u001b\\u0000"]')) == [
        1234567890123456789,
        "\x1b\0",
    ]
    assert xq4.evaluate("sum(?*)", xq4.parse_json("[0.1, 0.2]", json_numbers="decimal")) == [Decimal("0.3")]
    assert xq4.evaluate("sum(?n)", xq4.load(io.StringIO('{"n": 1}\n{"n": 2}\n'))) == [3]
    with pytest.raises(xq4.Error, match="pass format='jsonl'"):
        xq4.parse_json("1\n2")
    assert xq4.evaluate("sum(.)", xq4.parse_json("1\n2", format="jsonl")) == [3]


def test_file_objects_and_compressed_files(tmp_path):
    path = tmp_path / "a.tsv.gz"
    path.write_bytes(gzip.compress(b"a,b\tc\n1,2\t3\n"))
    with path.open("rb") as raw, gzip.open(path) as unpacked, gzip.open(path, "rt") as text:
        for source in path, raw, unpacked, text:
            assert xq4.evaluate("?c", xq4.load(source)) == ["3"]
    assert xq4.parse_xml(io.BytesIO(gzip.compress(b"<a>x</a>"))).text == "x"
    with pytest.raises(xq4.Error, match="pass max_expansion="):
        xq4.load(path, max_expansion=5)


def test_zip_files(tmp_path):
    path = tmp_path / "a.docx"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("word/document.xml", "<d>x</d>")
    assert xq4.load(path).text == "x"
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("t.csv.gz", gzip.compress(b"n\n1\n"))
    assert xq4.evaluate("?n", xq4.load(path, member="t.csv.gz")) == ["1"]
    for options in {}, {"member": "other"}:
        with pytest.raises(xq4.Error, match="2 members: word/document.xml, t.csv.gz.*pass member="):
            xq4.load(path, **options)


def test_remedies_are_those_of_python():
    with pytest.raises(xq4.Error, match="pass external_entities=True") as caught:
        xq4.parse_xml("<!DOCTYPE a [<!ENTITY e SYSTEM 'part.txt'>]><a>&e;</a>")
    assert "--" not in str(caught.value)
    for text, remedy in [
        ("doc('a.xml')", "allow_directory="),
        ("json:parse('1')", "`parse-json`"),
        ("p:a", "namespaces="),
    ]:
        with pytest.raises(xq4.Error, match=remedy):
            xq4.evaluate(text)
    with pytest.raises(xq4.Error, match=r"a\\u001B"):
        xq4.evaluate("xs:integer(.)", "a\x1b")


def test_namespaces():
    text = "<p xmlns='urn:p' xmlns:dc='urn:dc'><v/><dc:by>Kim</dc:by></p>"
    document = xq4.parse_xml(text)
    with pytest.warns(xq4.QueryWarning, match="any_ns=True") as caught:
        assert xq4.evaluate("count(//v)", document) == [0]
    assert caught[0].filename == __file__
    assert xq4.compile("count(//v)", any_ns=True).first(document) == 1
    assert xq4.compile("count(//v | //dc:by)", namespaces=etree.XML(text).nsmap).first(document) == 2
    for context in document, document.children[0].children[0], etree.XML(text):
        assert xq4.evaluate("string(//dc:by)", context) == ["Kim"]


def test_lxml_elements_keep_their_place():
    root = etree.XML("<!--top--><r><!--c--><a>1</a>tail<a n='2'>2&#13;</a>more</r>")
    first, second = root.findall("a")
    assert xq4.evaluate("string(), name(..), string(preceding::a), count(/comment())", second) == ["2\r", "r", "1", 1]
    assert xq4.evaluate("$a << $b, $a/.. is /r", root.getroottree(), a=first, b=second) == [True, True]
    assert str(xq4.parse_xml(first)) == "<a>1</a>"
    assert xq4.evaluate("string(.//b)", html.fromstring("<p>a<br><b>&eacute;</b></p>")) == ["é"]


def test_element_tree_elements():
    root = ElementTree.fromstring("<r xmlns:p='urn:p'><p:a>1&#13;</p:a>tail</r>")
    assert xq4.evaluate("string(), namespace-uri()", root[0]) == ["1\r", "urn:p"]
    assert xq4.evaluate("string(/r)", ElementTree.ElementTree(root)) == [xq4.parse_xml(root).text] == ["1\rtail"]
    assert root[0].tail == "tail"


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (numpy.int64(3), 3),
        (numpy.uint64(2**64 - 1), 2**64 - 1),
        (numpy.float32(0.1), 0.1),
        (numpy.bool_(True), True),
        (numpy.datetime64("2024-02-29"), date(2024, 2, 29)),
        (numpy.datetime64("2024-02-29T01:02:03", "ns"), datetime.fromisoformat("2024-02-29T01:02:03")),
        (numpy.timedelta64(2_000_000_000, "ns"), timedelta(seconds=2)),
        (numpy.datetime64("NaT", "ns"), None),
        (numpy.array([[1, 2]]), [[1, 2]]),
    ],
)
def test_numpy(value, expected):
    ((found,),) = xq4.evaluate("[$v]", v=value)
    assert (found, type(found)) == (expected, type(expected))


def test_numpy_values_that_would_change_are_refused():
    for value in numpy.datetime64(1, "ns"), numpy.timedelta64(1, "M"), numpy.complex64(1):
        with pytest.raises((TypeError, ValueError)):
            xq4.evaluate("$v", v=value)


def test_a_clean_input_gives_no_warning():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        xq4.evaluate("sum(?qty)", xq4.parse_csv("item,qty\nbolt,4\nnut,5\nTotal Recall,1\n\n"))
    assert not caught
