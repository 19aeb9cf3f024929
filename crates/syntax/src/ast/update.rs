//! The expressions of the XQuery Update Facility.

use super::{Expr, Name};

/// An expression that gives pending updates, and changes nothing until they are applied.
#[derive(Clone, Copy, Debug)]
pub enum Update<'a> {
    Insert {
        source: Expr<'a>,
        place: InsertPlace,
        target: Expr<'a>,
    },
    Delete(Expr<'a>),
    /// `replace node`, or `replace value of node` if `is_value`.
    Replace {
        is_value: bool,
        target: Expr<'a>,
        replacement: Expr<'a>,
    },
    Rename {
        target: Expr<'a>,
        name: Expr<'a>,
    },
    /// `invoke updating function(arguments)`
    Invoke {
        function: Expr<'a>,
        arguments: &'a [Expr<'a>],
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InsertPlace {
    Into,
    AsFirst,
    AsLast,
    Before,
    After,
}

/// `copy $name := source, … modify updates return result`
#[derive(Clone, Copy, Debug)]
pub struct CopyModify<'a> {
    pub copies: &'a [(&'a Name<'a>, Expr<'a>)],
    pub updates: Expr<'a>,
    pub result: Expr<'a>,
}

/// How the trees that updates make are validated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Revalidation {
    Strict,
    Lax,
    Skip,
}

impl Revalidation {
    pub fn keyword(self) -> &'static str {
        ["strict", "lax", "skip"][self as usize]
    }
}
