//! Queries over nodes and items that have the types of a schema.

use xq4::{Compiler, Document, Schema};

use super::{XSI, compile, directory, document};

pub const ORDERS: &str = r#"
    <xs:simpleType name="code"><xs:restriction base="xs:token"><xs:pattern value="[A-Z]+"/></xs:restriction></xs:simpleType>
    <xs:simpleType name="sizes"><xs:list itemType="xs:int"/></xs:simpleType>
    <xs:element name="due" type="xs:date" nillable="true"/>
    <xs:element name="order"><xs:complexType>
      <xs:sequence><xs:element ref="due"/><xs:element name="price" type="xs:decimal" maxOccurs="9"/></xs:sequence>
      <xs:attribute name="currency" type="code" default="EUR"/><xs:attribute name="sizes" type="sizes"/>
    </xs:complexType></xs:element>"#;

pub fn order(schema: &Schema) -> Document {
    let text =
        format!("<order {XSI} sizes='10 9'> <due xsi:nil='true'/> <price>0.1</price><price>0.20</price></order>");
    schema.validate().annotate(&Document::parse(&text).unwrap()).unwrap()
}

/// The items or the error code, which must not depend on the optimiser.
fn outcome(compiler: &Compiler, query: &str, input: &Document) -> String {
    let [optimized, plain] = [true, false].map(|optimizes| {
        let result =
            compiler.clone().optimize(optimizes).xquery(query).and_then(|own| own.run().context(input).serialize());
        result.unwrap_or_else(|error| error.code().into())
    });
    assert_eq!(optimized, plain, "{query}");
    optimized
}

#[test]
fn typed_values_count_whether_or_not_the_query_knows_the_schema() {
    let schema = compile(ORDERS).unwrap();
    for (query, expected) in [
        ("sum(//price)", "0.3"),
        ("count(//price[. = 0.2]), count(//price[string() = '0.2'])", "1 0"),
        ("//price[. = '0.1']", "XPTY0004"),
        ("data(/*/@sizes), max(/*/@sizes), count(/*[@sizes = 9])", "10 9 10 1"),
        ("for $p in //price group by $k := $p lt 1 return count($p)", "2"),
        ("count(data(//due)), nilled(//due), string(/*/@currency), count(/*/text())", "0 true EUR 0"),
        ("data(/order)", "FOTY0012"),
        ("element-to-map(/*)?order?1?('@sizes') instance of array(xs:int)", "true"),
        ("(. update { delete node //price[1] }) ! (count(//price), /* instance of element(*, xs:untyped))", "1 true"),
    ] {
        for compiler in [Compiler::new(), Compiler::new().schema(&schema)] {
            assert_eq!(outcome(&compiler, query, &order(&schema)), expected, "{query}");
        }
    }
}

#[test]
fn an_imported_schema_gives_tests_casts_and_validation() {
    let place = directory(&[("orders.xsd", &document(ORDERS))]);
    let (compiler, input) = (Compiler::new().allow_directory(place.path()), order(&compile(ORDERS).unwrap()));
    for (query, expected) in [
        ("/* instance of schema-element(order), data(/*/@currency) instance of code", "true true"),
        ("'usd' castable as code, (' USD ' cast as code) || '.', count('1 2' cast as sizes)", "false USD. 2"),
        ("year-from-date(validate { <due>2030-01-31</due> })", "2030"),
        ("validate { <due>soon</due> }", "XQDY0027"),
        ("validate { <other/> }", "XQDY0084"),
        ("<a>{ //price }</a>/price[1] instance of element(*, xs:decimal)", "true"),
        ("declare construction strip; <a>{ //price }</a>/price[1] instance of element(*, xs:untyped)", "true"),
        (
            "xsd-validator()(<order><due>2030-01-31</due><price>1</price><price>x</price></order>)?error-details?node",
            "<price>x</price>",
        ),
    ] {
        let query = format!("import schema '' at 'orders.xsd'; {query}");
        assert_eq!(outcome(&compiler, &query, &input), expected, "{query}");
    }
    assert_eq!(outcome(&Compiler::new(), "import schema '' at 'orders.xsd'; 1", &input), "XQST0059");
}

#[test]
fn options_that_might_validate_change_nothing_else() {
    let query =
        "parse-xml('<a/>', map:merge(()))/* ! (., <b/>, analyze-string('a', 'a')) instance of element(*, xs:untyped)+";
    assert_eq!(outcome(&Compiler::new(), query, &Document::parse("<a/>").unwrap()), "true");
}

#[test]
fn xml_1_1_is_a_setting() {
    let input = Document::parse("<a/>").unwrap();
    assert_eq!(outcome(&Compiler::new(), "<a>&#1;</a>", &input), "XQST0090");
    let written = outcome(&Compiler::new().xml_1_1(true), "<a>&#1;</a>", &input);
    assert_eq!(written, r#"<?xml version="1.1" encoding="UTF-8"?><a>&#x1;</a>"#);
}

#[test]
fn an_operand_after_a_cast_makes_plus_an_operator() {
    let input = Document::parse("<a/>").unwrap();
    assert_eq!(outcome(&Compiler::new(), "'2' cast as xs:int + 1, ('2', '3') cast as xs:int+", &input), "3 2 3");
}
