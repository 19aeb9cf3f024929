//! What the validator says about each node, besides its faults.

use xq4_schema::components::TypeId;
use xq4_schema::{Host, Start, Validator};
use xq4_xdm::{AtomicType, Name, ns};

use crate::{TextOnly, compile};

const SCHEMA: &str = r#"
    <xs:element name="r" type="R"/>
    <xs:complexType name="R">
      <xs:sequence>
        <xs:element name="n" type="xs:int" nillable="true" default="7" maxOccurs="2"/>
        <xs:any processContents="skip" minOccurs="0"/>
      </xs:sequence>
      <xs:attribute name="given" type="xs:date"/>
      <xs:attribute name="absent" type="xs:boolean" default="1"/>
    </xs:complexType>"#;

#[test]
fn events_give_types_nils_and_defaults() {
    let schema = compile(SCHEMA).unwrap();
    let mut refuse = |fault| panic!("{fault:?}");
    let mut validator = Validator::new(&schema, Start::Strict, &mut refuse);
    let [r, n, other, given, absent] =
        ["r", "n", "other", "given", "absent"].map(|local| validator.key(Name::local(local)));
    let nil = validator.key(Name::new("xsi", ns::XSI, "nil"));
    let of = |ty| Some(TypeId::of(ty));

    validator.open(r, Default::default());
    validator.attribute(given, "2024-12-31");
    let root = validator.enter().unwrap();
    assert_eq!((root.declaration, root.ty), (schema.find(Name::local("r")).element, schema.find(Name::local("R")).ty));
    let attributes: Vec<_> = validator.attributes().collect();
    assert_eq!(attributes, [(given, "2024-12-31", of(AtomicType::Date)), (absent, "1", of(AtomicType::Boolean))]);

    for (is_nil, default) in [(false, Some("7")), (true, None)] {
        validator.open(n, Default::default());
        validator.attribute(nil, &is_nil.to_string());
        let assessment = validator.enter().unwrap();
        assert_eq!((assessment.ty, assessment.is_nilled), (of(AtomicType::Int), is_nil));
        assert_eq!(validator.close().unwrap().map(|value| &*value.text), default);
    }
    validator.open(other, Default::default());
    assert_eq!(validator.enter().unwrap().ty, None);
}

#[test]
fn a_tree_is_validated_strictly_laxly_or_as_a_type() {
    let schema = compile(SCHEMA).unwrap();
    let paths = |start, text: &str| {
        let mut paths = Vec::new();
        let mut keep = |fault: xq4_schema::Fault| {
            paths.push(fault.path);
            Ok(())
        };
        Validator::new(&schema, start, &mut keep).validate(&TextOnly.parse(text).unwrap().into()).unwrap();
        paths
    };
    let document = "<x><n>1</n><n>two</n><r/></x>";
    assert_eq!(paths(Start::Strict, document), ["/x", "/x/r"]);
    assert_eq!(paths(Start::Lax, document), ["/x/r"]);
    assert_eq!(paths(Start::Type(schema.find(Name::local("R")).ty.unwrap()), document), ["/x/n[2]"]);
}
