use std::fmt;

use xq4_stdlib::StandardLibrary;

/// A built-in function. It displays as its signature.
#[derive(Clone, Copy, Debug)]
pub struct Signature(&'static xq4_bytecode::Declaration);

/// All the built-in functions, apart from the constructors of types.
///
/// ```
/// let abs = xq4::functions().find(|function| function.name() == "fn:abs").unwrap();
/// assert_eq!(abs.to_string(), "fn:abs($value as xs:numeric?) as xs:numeric?");
/// ```
pub fn functions() -> impl Iterator<Item = Signature> {
    StandardLibrary::natives().map(|(_, native)| Signature(&native.declaration))
}

impl Signature {
    /// The name with its usual prefix, such as `map:put`.
    pub fn name(&self) -> &'static str {
        self.0.name
    }
}

impl fmt::Display for Signature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.signature.split_whitespace().collect::<Vec<_>>().join(" "))
    }
}
