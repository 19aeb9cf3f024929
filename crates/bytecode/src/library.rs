//! The standard library as the compiler sees it: a table of signatures.

use xq4_xdm::{Collation, Name, Result};

/// Identifies a native function within its library.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NativeId(pub u32);

#[derive(Clone, Copy, Debug)]
pub struct Declaration {
    /// The name with its usual prefix, such as `fn:abs`.
    pub name: &'static str,
    /// The signature as the specification writes it. It is parsed only if a query uses the function.
    pub signature: &'static str,
    pub traits: Traits,
}

/// What the compiler must know about a native function beyond its signature.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Traits(u8);

impl Traits {
    pub const NONE: Traits = Traits(0);
    /// It has side effects or depends on them, so its calls are kept, and kept in order.
    pub const EFFECTS: Traits = Traits(1);
    /// It makes new nodes or functions, so two calls cannot share a result.
    pub const FRESH: Traits = Traits(2);
    /// It takes the context value, position and size after its arguments. Position 0 is an absent focus.
    pub const FOCUS: Traits = Traits(4);
    /// Its result may be a lazy sequence.
    pub const LAZY: Traits = Traits(8);
    /// It has its own errors for a value outside an `enum` or a subtype of `xs:integer`, so it gets any string or integer.
    pub const VALIDATES: Traits = Traits(16);

    pub const fn with(self, other: Traits) -> Traits {
        Traits(self.0 | other.0)
    }

    pub fn has(self, other: Traits) -> bool {
        self.0 & other.0 != 0
    }
}

pub trait Library {
    /// The functions with a name. There are several only if they differ in arity.
    fn functions(&self, name: Name) -> Vec<(NativeId, &'static Declaration)>;

    /// The `declare record` of a built-in record type.
    fn record(&self, name: Name) -> Option<&'static str>;

    /// The collation with an absolute URI.
    fn collation(&self, uri: &str) -> Option<Collation>;

    /// Checks the properties of a `declare decimal-format`.
    fn check_decimal_format(&self, properties: &[(String, String)]) -> Result<()>;

    /// The names of all functions, for suggestions.
    fn function_names(&self) -> Vec<&'static str>;
}
