//! The built-in functions against the specification's list, which `$QT4_SIGNATURES` names.

use std::collections::BTreeSet;

fn without_spaces(signature: &str) -> String {
    signature.split_whitespace().collect()
}

#[test]
#[ignore = "needs $QT4_SIGNATURES"]
fn the_library_has_each_specified_signature() {
    let path = std::env::var_os("QT4_SIGNATURES").expect("$QT4_SIGNATURES should name the list of signatures");
    let specified: BTreeSet<_> = std::fs::read_to_string(path).unwrap().lines().map(without_spaces).collect();
    let declared: BTreeSet<_> = xq4::functions().map(|function| without_spaces(&function.to_string())).collect();
    assert_eq!(specified.difference(&declared).collect::<Vec<_>>(), Vec::<&String>::new(), "missing");
    let is_extension = |signature: &&String| {
        ["gn:", "fn:chain(", "fn:put(", "fn:scan-left(", "fn:scan-right("]
            .iter()
            .any(|name| signature.starts_with(name))
    };
    assert_eq!(declared.difference(&specified).find(|signature| !is_extension(signature)), None, "not specified");
}

#[test]
fn each_signature_compiles_at_its_full_arity() {
    for function in xq4::functions() {
        let signature = function.to_string();
        let compiles = |arity| xq4::Compiler::new().xpath(&format!("{}#{arity}", function.name())).is_ok();
        assert!((0..=signature.matches('$').count()).any(compiles), "{signature}");
    }
}
