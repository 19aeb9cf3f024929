import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import xq4

SOURCE = xq4.parse_xml("<r><a>1</a><a>2</a></r>")


def module(declarations, root="stylesheet", more=""):
    return (
        f"<x:{root} version='3.0' xmlns:x='http://www.w3.org/1999/XSL/Transform' xmlns:f='urn:f' {more}"
        f" exclude-result-prefixes='f' expand-text='yes'><x:output omit-xml-declaration='yes'/>\n{declarations}</x:{root}>"
    )


def at_root(body, declarations="", **options):
    return xq4.Stylesheet(text=module(f"{declarations}<x:template match='/'>{body}</x:template>"), **options)


def test_parameters_keep_their_types():
    sheet = at_root("<p>{sum(//a) * $by} {$names[2]}</p>", "<x:param name='by' select='1'/><x:param name='names'/>")
    assert sheet.serialize(SOURCE, by=2, names=("x", "y")) == "<p>6 y</p>"
    assert str(sheet.transform(SOURCE)) == "<p>3 </p>"
    assert [node.kind for node in sheet.run(SOURCE)] == ["document"]


def test_static_parameters_and_entry_points():
    text = module(
        "<x:param name='loud' static='yes' select='false()'/><x:template name='f:t' use-when='$loud'>HI</x:template>"
        "<x:template name='x:initial-template'>hi</x:template><x:template match='a' mode='m'>[{.}]</x:template>"
    )
    assert xq4.Stylesheet(text=text).serialize() == "hi"
    assert xq4.Stylesheet(text=text, mode="m").serialize(SOURCE) == "[1][2]"
    loud = xq4.Stylesheet(text=text, template="f:t", namespaces={"f": "urn:f"}, static_parameters={"loud": True})
    assert loud.serialize() == "HI"


def test_secondary_results_are_returned_and_not_written(tmp_path):
    body = "<x:result-document href='b.txt' method='text' encoding='ISO-8859-1'>é</x:result-document><p/>"
    sheet = at_root(body, output_uri=(tmp_path / "a.xml").as_uri(), allow_directory=tmp_path)
    result = sheet.transform(SOURCE)
    other = result.secondary[(tmp_path / "b.txt").as_uri()]
    assert (bytes(other), str(other), other.value.text, str(result)) == (b"\xe9", "é", "é", "<p/>")
    assert not list(tmp_path.iterdir())
    with pytest.raises(xq4.Error, match="FOXT0004"):
        sheet.serialize(SOURCE)


def test_json_output_gives_python_values():
    result = at_root("<x:sequence select='{ \"n\": count(//a) }'/>", "<x:output method='json'/>").transform(SOURCE)
    assert (result.value, str(result)) == ({"n": 2}, '{"n":2}')


def test_output_overrides_the_stylesheet():
    assert str(at_root("<p>x</p>", output={"method": "text"}).transform(SOURCE)) == "x"


def test_a_failure_has_its_place_its_templates_and_the_messages_so_far(tmp_path):
    path = tmp_path / "a.xsl"
    path.write_text(
        module(
            "<x:template match='/'><x:message error-code='f:said'>at <b>first</b></x:message>"
            "<p><x:call-template name='t'/></p></x:template>\n<x:template name='t'>{1 idiv count(/b)}</x:template>"
        )
    )
    with pytest.raises(xq4.Error) as caught:
        xq4.Stylesheet(path).transform(SOURCE)
    error = caught.value
    assert (error.code, error.source, error.line) == ("FOAR0001", str(path), 3)
    assert [frame.split(" at ")[0] for frame in error.stack][:2] == ["the template t", "the rule for /"]
    assert [(message.text, message.code) for message in error.messages] == [("at first", "Q{urn:f}said")]


def test_messages_go_to_trace_where_no_result_holds_them():
    said = []
    at_root("<x:message>hi</x:message>", trace=lambda label, text: said.append(text)).serialize(SOURCE)
    assert said == ["hi"]


def test_host_functions():
    def refuse():
        raise KeyError("no")

    functions = {"f:twice($n as xs:integer) as xs:integer": lambda n: n * 2, "f:refuse()": refuse}
    options = {"functions": functions, "namespaces": {"f": "urn:f"}}
    assert str(at_root("{//a ! f:twice(.)}", **options).transform(SOURCE)) == "2 4"
    with pytest.raises(KeyError):
        at_root("{f:refuse()}", **options).transform(SOURCE)


@pytest.mark.parametrize(
    "declarations, body, code",
    [
        ("<x:include href='b.xsl'/>", "<x:call-template name='t'/>", "XTSE0165"),
        ("", "{document('b.xml')}", "FODC0002"),
        ("", "<x:evaluate xpath='\"string(doc(&apos;b.xml&apos;))\"'/>", "FODC0002"),
    ],
)
def test_files_are_read_only_if_granted(tmp_path, declarations, body, code):
    (tmp_path / "b.xsl").write_text(module("<x:template name='t'>secret</x:template>"))
    (tmp_path / "b.xml").write_text("<b>secret</b>")
    (tmp_path / "a.xsl").write_text(module(f"{declarations}<x:template match='/'>{body}</x:template>"))
    assert xq4.Stylesheet(tmp_path / "a.xsl", allow_directory=tmp_path).serialize(SOURCE) == "secret"
    with pytest.raises(xq4.Error, match=code):
        xq4.Stylesheet(tmp_path / "a.xsl").serialize(SOURCE)


def test_packages_and_catalogs(tmp_path):
    template = "<x:template name='t' visibility='public'>found</x:template>"
    (tmp_path / "p.xsl").write_text(module(template, "package", "name='urn:p'"))
    (tmp_path / "m.xsl").write_text(module(template))
    catalog = "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'><uri name='urn:m' uri='m.xsl'/></catalog>"
    (tmp_path / "c.xml").write_text(catalog)
    call = "<x:call-template name='t'/>"
    used = at_root(call, "<x:use-package name='urn:p'/>", packages=[tmp_path / "p.xsl"], allow_directory=tmp_path)
    imported = at_root(call, "<x:import href='urn:m'/>", catalogs=[tmp_path / "c.xml"])
    assert used.serialize(SOURCE) == imported.serialize(SOURCE) == "found"


def test_limits():
    sheet = at_root("<p><x:apply-templates select='.'/></p>")
    for limited in sheet.with_options(max_call_depth=50), pickle.loads(pickle.dumps(sheet.with_options(timeout=0))):
        with pytest.raises(xq4.Error, match="XPDY0130"):
            limited.transform(SOURCE)


def test_threads_share_a_stylesheet():
    sheet = at_root("{$n}", "<x:param name='n'/>")
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda n: sheet.transform(SOURCE, n=n), range(50)))
    assert [str(result) for result in results] == [str(n) for n in range(50)]


def test_a_pickle_outlives_the_file_of_its_stylesheet(tmp_path):
    path = tmp_path / "a.xsl"
    path.write_text(module("<x:template match='/'>é</x:template>"), encoding="utf-16")
    pickled = pickle.dumps(xq4.Stylesheet(path))
    path.unlink()
    assert pickle.loads(pickled).serialize(SOURCE) == "é"


def test_a_stylesheet_pickled_in_the_first_format_loads():
    sheet = pickle.loads((Path(__file__).parent / "stylesheet_1.pickle").read_bytes())
    result = sheet.transform(n=-2)
    assert (str(result), list(result.secondary)) == ("é 7 2 PT1H urn:base", ["file:///out/b"])


def test_mistakes_are_explained(tmp_path):
    with pytest.raises(ValueError, match="text="):
        xq4.Stylesheet(module(""))
    with pytest.raises(TypeError, match="either"):
        xq4.Stylesheet()
    with pytest.raises(TypeError, match="parse_xml"):
        at_root("").transform("<r/>")
    with pytest.raises(xq4.Error, match="FODC0002"):
        xq4.Stylesheet(tmp_path / "absent.xsl")
