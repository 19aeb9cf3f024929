import doctest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import xq4

XS = 'xmlns:xs="http://www.w3.org/2001/XMLSchema"'
RANGES = f"""<xs:schema {XS}><xs:element name="ranges"><xs:complexType><xs:sequence>
  <xs:element name="range" maxOccurs="unbounded"><xs:complexType>
    <xs:attribute name="min" type="xs:int"/><xs:attribute name="max" type="xs:int"/><xs:assert test="@min le @max"/>
  </xs:complexType></xs:element>
</xs:sequence></xs:complexType></xs:element></xs:schema>"""
VALID = '<ranges><range min="9" max="10"/></ranges>'
INVALID = '<ranges>\n <range min="x" max="1"/>\n <range min="2" max="1"/></ranges>'


def test_faults_are_data(tmp_path):
    schema = xq4.Schema(text=RANGES)
    assert schema.validate(VALID) == []
    assert schema.is_valid(VALID.encode("utf-16"))
    assert not schema.is_valid(INVALID)
    (path := tmp_path / "ranges.xml").write_text(INVALID)
    first, second = schema.validate(path)
    assert first == xq4.Fault("cvc-datatype-valid", '"x" is not a valid xs:int', "/ranges/range/@min", str(path), 2, 2)
    assert str(second) == f"{path}:3:2: /ranges/range[2]: <range> fails the assertion `@min le @max` (cvc-assertion)"
    assert len(schema.validate(INVALID, max_faults=1)) == 1


def test_what_has_no_verdict_raises():
    schema = xq4.Schema(text=RANGES)
    with pytest.raises(xq4.Error, match="FODC0006"):
        schema.validate("<ranges>")
    with pytest.raises(xq4.Error, match="XPDY0130"):
        schema.validate(VALID, max_depth=1)
    with pytest.raises(ValueError, match="pathlib"):
        schema.validate("ranges.xml")
    with pytest.raises(xq4.Error, match="XQST0012") as caught:
        xq4.Schema(text=f'<xs:schema {XS}>\n<xs:element name="a" type="b"/></xs:schema>')
    assert caught.value.line == 2


def test_other_files_need_a_grant(tmp_path):
    (tmp_path / "ranges.xsd").write_text(RANGES)
    (main := tmp_path / "main.xsd").write_text(f'<xs:schema {XS}><xs:include schemaLocation="ranges.xsd"/></xs:schema>')
    assert "cannot read" in xq4.Schema(main).validate(VALID)[0].message
    assert xq4.Schema(main, allow_directory=tmp_path).is_valid(VALID)

    (catalog := tmp_path / "catalog.xml").write_text(
        '<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog"><uri name="urn:r" uri="ranges.xsd"/></catalog>'
    )
    hint = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="urn:r"'
    hinted = VALID.replace("<ranges>", f"<ranges {hint}>")
    assert xq4.Schema(catalogs=[catalog], follow_hints=True).is_valid(hinted)
    assert not xq4.Schema(follow_hints=True).is_valid(hinted)


def test_the_manual():
    failed, attempted = doctest.testfile(str(Path(__file__).parents[3] / "docs/schemas.md"), False, encoding="utf-8")
    assert (failed, attempted) == (0, 5)


def test_threads_share_a_schema():
    schema = xq4.Schema(text=RANGES)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(schema.is_valid, [VALID, INVALID] * 20)) == [True, False] * 20
