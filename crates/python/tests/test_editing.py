import pytest

import xq4


def test_update_gives_new_trees_and_keeps_the_old():
    first, second = xq4.parse_xml("<a><x/></a>"), xq4.parse_xml("<b/>")
    query = xq4.compile("insert node //x into $other/b", variables=["other"])
    roots = query.update(first, other=second)
    assert roots[first] == first
    assert (str(roots[second]), str(second)) == ("<b><x/></b>", "<b/>")


def test_edit_changes_only_what_was_asked(tmp_path):
    path = tmp_path / "a.xml"
    path.write_bytes(b"<a  v = '1' >&#65;</a>\r\n")
    query = xq4.compile("replace value of node /a/@v with $v", variables=["v"])
    assert query.preview(path, v=2) == b"<a  v = '2' >&#65;</a>\r\n"
    assert not query.edit(path, v=1)
    assert query.edit(str(path), v="<")
    assert path.read_bytes() == b"<a  v = '&lt;' >&#65;</a>\r\n"


def test_json_gets_the_result_in_its_own_layout_and_encoding(tmp_path):
    path = tmp_path / "a.json"
    path.write_bytes(b'{ "caf\xe9": 1.50 }')
    assert xq4.compile("map:put(., 'n', 2)").edit(xq4.Editable(path, encoding="latin-1"))
    assert path.read_bytes() == b'{ "caf\xe9": 1.50, "n": 2 }'


def test_a_change_by_someone_else_is_kept(tmp_path):
    path = tmp_path / "a.xml"
    path.write_text("<a><b/></a>")
    file = xq4.Editable(path)
    path.write_text("<a><c/></a>")
    with pytest.raises(xq4.Error, match="changed since it was read"):
        xq4.compile("delete node //b").edit(file)
    assert path.read_text() == "<a><c/></a>"


def test_updates_of_another_file_are_not_lost_in_silence(tmp_path):
    for name in ["a.xml", "b.xml"]:
        (tmp_path / name).write_text("<a><b/></a>")
    query = xq4.compile("delete node (., doc('b.xml'))//b", allow_directory=tmp_path)
    with pytest.raises(xq4.Error, match="also updates"):
        query.edit(tmp_path / "a.xml")
    assert (tmp_path / "a.xml").read_text() == "<a><b/></a>"


def test_put_has_no_grant(tmp_path):
    with pytest.raises(xq4.Error, match="FOUP0002"):
        xq4.compile("put(<a/>, 'a.xml')", allow_directory=tmp_path).update()
    assert not list(tmp_path.iterdir())
