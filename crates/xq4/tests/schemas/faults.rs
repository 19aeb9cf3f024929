//! Which faults are found, and how they are worded.

use xq4::SchemaCompiler;

use crate::{XSI, compile, document, root};

/// Each fault is expected as `path: message`.
#[track_caller]
fn check(schema: &str, instance: &str, expected: &[&str]) {
    let report = compile(schema).unwrap().validate().text(instance).unwrap();
    let faults: Vec<_> = report.faults().iter().map(|fault| format!("{}: {}", fault.path(), fault.message())).collect();
    assert_eq!(faults, expected);
    assert_eq!(report.is_valid(), expected.is_empty());
}

#[test]
fn one_mistake_in_the_children_is_one_fault() {
    let schema = &root(
        r#"<xs:sequence><xs:element name="a"/><xs:element name="b" minOccurs="0"/><xs:element name="c" type="xs:int"/>
           <xs:element name="d" maxOccurs="2"/></xs:sequence>"#,
    );
    check(schema, "<r><a/><c>1</c><d/><d/></r>", &[]);
    check(schema, "<r><a/><d/></r>", &["/r/d: <d> is not allowed here; expected <b> or <c>"]);
    check(schema, "<r><aa/><c>1</c><d/></r>", &["/r/aa: <aa> is not allowed here; expected <a>"]);
    check(schema, "<r><a/><c>1</c></r>", &["/r: <r> ends too soon; expected <d>"]);
    check(schema, "<r><a/><c>1</c><d/><d/><d/></r>", &["/r/d[3]: <d> is not allowed here; expected the end of <r>"]);
    check(schema, "<r><a/>so<c>1</c>on<d/></r>", &[r#"/r: <r> may hold only elements, but has the text "so""#]);
    let both = ["/r/c: <c> is not allowed here; expected <a>", r#"/r/c: "x" is not a valid xs:int"#];
    check(schema, "<r><c>x</c><d/></r>", &both);
    let namespace = "/r/a: <a> is not allowed here; expected it in no namespace, not in the namespace urn:x";
    check(schema, r#"<r><a xmlns="urn:x"/><c>1</c><d/></r>"#, &[namespace]);
    check(schema, "<s/>", &["/s: the schema declares no <s> in no namespace; expected <r>"]);
}

#[test]
fn a_path_counts_only_siblings() {
    let schema = r#"<xs:element name="n"><xs:complexType><xs:choice minOccurs="0" maxOccurs="unbounded">
        <xs:element ref="n"/><xs:element name="m"/></xs:choice></xs:complexType></xs:element>"#;
    let fault = "/n/n[2]/@x: <n> cannot have the attribute `x`";
    check(schema, r#"<n><n/><m><n/><n/></m><n x=""/></n>"#, &[fault]);
}

#[test]
fn facets_say_what_was_expected() {
    let codes: String = ('a'..='l').map(|code| format!(r#"<xs:enumeration value="{code}"/>"#)).collect();
    for (base, facets, valid, invalid, problem) in [
        (
            "token",
            &*codes,
            " l ",
            "z",
            r#"is not allowed; expected "a", "b", "c", "d", "e", "f", "g", "h" or one of 4 more"#,
        ),
        ("string", r#"<xs:pattern value="^\d$"/>"#, "^1$", "1", r"does not match the pattern `^\d$`"),
        ("string", r#"<xs:length value="1"/>"#, "𝄞", "ab", "must have exactly 1 character"),
        (
            "decimal",
            r#"<xs:fractionDigits value="2"/>"#,
            "1.500",
            "1.005",
            "must have at most 2 digits after the point",
        ),
        ("decimal", r#"<xs:maxExclusive value="-0.5"/>"#, "-0.51", "-.50", "must be less than -0.5"),
        ("duration", r#"<xs:maxInclusive value="P1M"/>"#, "P27D", "P30D", "must be at most P1M"),
        ("date", r#"<xs:explicitTimezone value="required"/>"#, "2024-02-29Z", "2024-02-29", "must have a timezone"),
        ("NMTOKENS", r#"<xs:maxLength value="2"/>"#, "a  b", "a b c", "must have at most 2 items"),
        ("int", r#"<xs:assertion test="$value mod 2 = 0"/>"#, "4", "5", "fails the assertion `$value mod 2 = 0`"),
    ] {
        let schema = format!(
            r#"<xs:element name="r"><xs:simpleType><xs:restriction base="xs:{base}">{facets}</xs:restriction></xs:simpleType></xs:element>"#
        );
        check(&schema, &format!("<r>{valid}</r>"), &[]);
        check(&schema, &format!("<r>{invalid}</r>"), &[&format!(r#"/r: "{invalid}" {problem}"#)]);
    }
}

#[test]
fn keys_compare_values_and_references_may_come_first() {
    let schema = r#"<xs:element name="r"><xs:complexType><xs:choice maxOccurs="unbounded">
        <xs:element name="k" type="T"/><xs:element name="ref" type="T"/></xs:choice></xs:complexType>
        <xs:key name="K"><xs:selector xpath="k"/><xs:field xpath="@n"/></xs:key>
        <xs:keyref name="R" refer="K"><xs:selector xpath=".//ref"/><xs:field xpath="@n"/></xs:keyref></xs:element>
        <xs:complexType name="T"><xs:attribute name="n" type="xs:decimal"/></xs:complexType>"#;
    check(schema, r#"<r><ref n="1.0"/><k n="01"/><ref/></r>"#, &[]);
    let faults = [
        r#"/r/k[2]: "+1" is already used on line 1, and must be unique for `K`"#,
        "/r/k[3]: <k> has no value for the field `@n` of the key `K`",
        r#"/r/ref[2]: "2" matches no value of the key `K`, which `R` refers to"#,
    ];
    check(schema, r#"<r><ref n="1"/><ref n="2"/><k n="1"/><k n="+1"/><k/></r>"#, &faults);
}

#[test]
fn assertions_see_typed_values() {
    let holds = |test: &str| {
        let schema = root(&format!(
            r#"<xs:sequence><xs:element name="n" type="xs:decimal" maxOccurs="9"/></xs:sequence>
               <xs:attribute name="min" type="xs:int"/><xs:attribute name="max" type="xs:int" default="10"/>
               <xs:attribute name="list" type="xs:NMTOKENS"/><xs:assert test="{test}"/>"#
        ));
        let instance = r#"<r min="9" list="a b"> <n>0.1</n> <n>0.2</n> </r>"#;
        compile(&schema).unwrap().validate().text(instance).unwrap().is_valid()
    };
    for test in [
        "@min lt @max",
        "sum(n) eq 0.3",
        "((@min) | ((@none))) + 1 eq (((@max)) except @min)",
        "count(data(@list)) = 2 and count(@list) = 1 and @list = 'b'",
        "every $n in n satisfies $n/data() instance of xs:decimal",
        "name((n, @min)[1]) = 'n' and empty(..) and empty(text())",
        "(if (@min) then @min else n)[. > 1] * 2 eq 18",
    ] {
        assert!(holds(test), "{test}");
    }
    assert!(!holds("@min gt @max") && !holds("@min = '9'") && !holds("doc('a.xml')"));
    assert!(holds("[@min]?1 instance of attribute(*, xs:anySimpleType)"));
}

#[test]
fn types_come_from_alternatives_and_from_xsi_type() {
    let schema = r#"<xs:element name="r" type="B"><xs:alternative test="@kind = 'd'" type="D"/></xs:element>
        <xs:complexType name="B" abstract="true"><xs:attribute name="kind"/></xs:complexType>
        <xs:complexType name="D"><xs:complexContent><xs:extension base="B">
          <xs:attribute name="size" use="required"/></xs:extension></xs:complexContent></xs:complexType>"#;
    check(schema, r#"<r kind="d"/>"#, &["/r: <r> needs the attribute `size`"]);
    check(schema, &format!(r#"<r {XSI} xsi:type="D" size=""/>"#), &[]);
    check(
        schema,
        "<r/>",
        &["/r: its type, `B`, is abstract, so xsi:type must name one that derives from it; expected `D`"],
    );
}

#[test]
fn every_error_in_a_schema_has_its_place() {
    let errors = |body: &str| -> Vec<_> {
        let errors = SchemaCompiler::new().text(&document(body)).errors();
        errors.iter().map(|error| format!("{}: {}", error.input_location().unwrap().line(), error.message())).collect()
    };
    let body = r#"<xs:simpleType name="A"><xs:restriction base="A"/></xs:simpleType>
        <xs:element name="uses-a" type="A"/>
        <xs:element name="b" type="B"/>"#;
    assert_eq!(
        errors(body),
        ["1: the type `A` is defined in terms of itself", "3: there is no type `B` in no namespace"]
    );
    let ambiguous = root(r#"<xs:sequence><xs:element name="a" minOccurs="0"/><xs:element name="a"/></xs:sequence>"#);
    assert_eq!(errors(&ambiguous), ["1: the content model is ambiguous: <a> could match two of its particles"]);
    assert!(errors(&root("")).is_empty());
}
