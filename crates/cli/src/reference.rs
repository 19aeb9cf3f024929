//! Looking up built-in functions by name.

use crate::diagnostics::Failure;

/// A function's name as a query usually writes it.
pub fn short_name(function: &xq4::Signature) -> &'static str {
    function.name().strip_prefix("fn:").unwrap_or(function.name())
}

/// One line for each function with this name, or else for each whose name contains it.
pub fn signatures(name: &str) -> Result<String, Failure> {
    let lines = |is_wanted: &dyn Fn(&xq4::Signature) -> bool| {
        let mut lines: Vec<String> =
            xq4::functions().filter(is_wanted).map(|function| format!("{function}\n")).collect();
        lines.sort();
        Some(lines.concat()).filter(|lines| !lines.is_empty())
    };
    lines(&|function| function.name() == name || short_name(function) == name)
        .or_else(|| lines(&|function| function.name().contains(name)))
        .ok_or_else(|| Failure::usage(format!("no built-in function's name contains `{name}`")))
}
