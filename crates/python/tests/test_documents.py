import pytest

import xq4


def test_the_parts_of_a_node():
    document = xq4.parse_xml("<a xmlns:p='urn:p'>\n <p:b id='1' p:id='2'>x<c>y</c><!--z--></p:b></a>")
    (node,) = xq4.evaluate("//*:b", document)
    assert (node.kind, node.name, node.namespace, node.text) == ("element", "b", "urn:p", "xy")
    assert node.attributes == {"id": "1", "Q{urn:p}id": "2"}
    assert [child.kind for child in node.children] == ["text", "element", "comment"]
    assert (node.line, node.column) == (2, 2)
    assert str(node.children[1]) == '<c xmlns:p="urn:p">y</c>'
    assert (node.parent.namespace, node.parent.parent, document.parent, document.name) == (None, document, None, None)
    assert xq4.evaluate(node.path, document) == [node]


def test_identity_and_order():
    document = xq4.parse_xml("<a><b/><b/></a>")
    first, second = xq4.evaluate("//b", document)
    assert first != second and first != "b" and sorted([second, first]) == [first, second]
    assert {first, second} == set(document.children[0].children)
    assert xq4.evaluate("$nodes/..", nodes=(first, second)) == document.children


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "iso-8859-1"])
def test_encodings(encoding):
    text = f"<?xml version='1.0' encoding='{encoding}'?><a>é</a>"
    for source in text, text.encode(encoding), bytearray(text, encoding):
        assert xq4.parse_xml(source).text == "é"


@pytest.mark.parametrize(
    ("name", "content", "text"),
    [
        ("a.xml", "<a>x</a>", "string(a)"),
        ("a.html", "<p>x", "string(//*:p)"),
        ("a.json", '{"a": "x"}', "?a"),
        ("a.jsonl", '{"a": "x"}\n{}', "?a"),
        ("a.csv", "a,b\nx,y\n", "?a"),
        ("a.txt", "x", "."),
    ],
)
def test_formats(tmp_path, name, content, text):
    for file in name, "unknown":
        (tmp_path / file).write_text(content)
    assert xq4.evaluate(text, xq4.load(tmp_path / name)) == ["x"]
    assert xq4.evaluate(text, xq4.load(str(tmp_path / "unknown"), format=name[2:].replace("txt", "text"))) == ["x"]


def test_bad_input_has_its_place(tmp_path):
    path = tmp_path / "bad.xml"
    with pytest.raises(xq4.Error, match="FODC0002"):
        xq4.load(path)
    path.write_text("<a>\n</b>")
    with pytest.raises(xq4.Error) as caught:
        xq4.load(path)
    assert (caught.value.source, caught.value.line) == (str(path), 2)
    with pytest.raises(xq4.Error, match="FOJS0001"):
        xq4.parse_json("{")


def test_bad_arguments():
    with pytest.raises(TypeError, match="str or bytes"):
        xq4.parse_xml(None)
    with pytest.raises(TypeError, match="depth"):
        xq4.parse_xml("<a/>", depth=1)
    with pytest.raises(ValueError, match="yaml"):
        xq4.load("a", format="yaml")


def test_options():
    assert xq4.parse_xml("<a/>", positions=False).children[0].line is None
    assert xq4.evaluate("base-uri()", xq4.parse_html("<p>", uri="urn:page")) == ["urn:page"]
    with pytest.raises(xq4.Error):
        xq4.parse_json("[[[1]]]", max_depth=2)
    swelling = f"<!DOCTYPE a [<!ENTITY e '{'x' * 1000}'>]><a>{'&e;' * 100}</a>"
    assert len(xq4.parse_xml(swelling).text) == 100_000
    with pytest.raises(xq4.Error):
        xq4.parse_xml(swelling, max_entity_expansion=10)


def test_external_entities_are_loaded_only_on_request(tmp_path):
    (tmp_path / "part.txt").write_text("part")
    (tmp_path / "a.xml").write_text("<!DOCTYPE a [<!ENTITY e SYSTEM 'part.txt'>]><a>&e;</a>")
    assert xq4.load(tmp_path / "a.xml", external_entities=True).text == "part"
    with pytest.raises(xq4.Error):
        xq4.load(tmp_path / "a.xml")
