use std::fmt;

use xq4_xdm as xdm;

/// An expanded name. Equality ignores the prefix.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct QName(pub(crate) xdm::QName);

impl QName {
    /// The local part.
    pub fn local(&self) -> &str {
        self.0.local()
    }

    /// The namespace URI, which is empty for no namespace.
    pub fn namespace(&self) -> &str {
        self.0.uri()
    }

    /// The prefix, which may be empty.
    pub fn prefix(&self) -> &str {
        self.0.prefix()
    }
}

/// `prefix:local`, or `local`.
impl fmt::Display for QName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Debug for QName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
