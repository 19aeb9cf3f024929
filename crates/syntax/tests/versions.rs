//! A module that declares a version before 4.0 may use the names that 4.0 reserves.

use bumpalo::Bump;
use xq4_syntax::ast::ModuleKind;
use xq4_syntax::parse_xquery;

/// The `Debug` form of the query's body, or the code of its error.
fn body(version: &str, query: &str) -> String {
    match parse_xquery(&Bump::new(), &format!("xquery version '{version}'; {query}")).map(|module| module.kind) {
        Ok(ModuleKind::Main(body)) => format!("{:?}", body.kind),
        Ok(ModuleKind::Library { .. }) => panic!("{query} is a library"),
        Err(error) => error.code.to_owned(),
    }
}

#[test]
fn function_names() {
    for name in ["enum", "fn", "gnode", "jnode", "record", "type"] {
        let declared = format!("declare function {name}($x) {{ $x }};");
        for version in ["1.0", "3.0", "3.1"] {
            assert!(body(version, &format!("{declared} {name}(1)")).starts_with("Call"), "{name}");
            assert!(body(version, &format!("{declared} {name}#1")).starts_with("FunctionRef"), "{name}");
            assert!(body(version, &format!("{declared} 1 => {name}()")).contains("Static"), "{name}");
        }
        assert_eq!(body("4.0", &format!("{declared} 1")), "XPST0003");
    }
    // An imported function needs no declaration here.
    assert!(body("3.1", "record(1)").starts_with("Call"));
    assert_eq!(body("3.1", "declare function map($x) { $x }; 1"), "XPST0003");
}

#[test]
fn node_names() {
    for keyword in ["element", "attribute", "namespace", "processing-instruction"] {
        for name in ["div", "to", "is", "otherwise", "return", "for", "case"] {
            let query = format!("{keyword} {name} {{ 'x' }}");
            assert!(body("3.1", &query).starts_with("Node"), "{query}");
            assert!(!body("4.0", &query).starts_with("Node"), "{query}");
        }
    }
}

#[test]
fn an_older_module_can_still_use_new_syntax() {
    assert!(body("3.1", "fn($x) { $x }").starts_with("InlineFunction"));
    assert!(body("3.1", "jnode()").starts_with("Step"));
    assert!(body("3.1", "element div 2").contains("Divide"));
    assert!(body("3.1", "declare type t as enum('a'); . instance of record(a)").contains("Record"));
}
