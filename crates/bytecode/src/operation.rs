//! What the `Operate` instruction can do.

use xq4_xdm::atomic::Comparison;
use xq4_xdm::tree::Axis;
use xq4_xdm::types::{CastTarget, NameTest, SequenceType};
use xq4_xdm::{Collation, NodeKind};

use crate::{NodeTest, Test};

#[derive(Clone, Debug)]
pub struct SearchPath {
    /// Child, or descendant for a single step.
    pub axis: Axis,
    /// A [`NodeTest::Path`].
    pub steps: NodeTest,
    pub attribute: NodeTest,
}

/// Each is given with its arguments.
#[derive(Clone, Debug)]
pub enum Operation {
    /// `-a`, or `+a` if false
    Negate(bool),
    /// `a to b`
    Range,
    /// `a eq b` and its kin, under the static context
    CompareValues(Comparison),
    /// `a = b` and its kin, under the static context
    CompareGeneral(Comparison),
    /// `a is b`, `a << b` and their kin
    CompareNodes(Comparison),
    /// Whether the comparand `a` of a `switch` matches the case `b`
    MatchesCase,
    /// Whether the predicate value `a` selects the position `b`
    Selects,
    /// `a cast as`
    Cast(CastTarget),
    /// `a castable as`
    Castable(CastTarget),
    /// `a treat as`
    Treat(SequenceType),
    /// The atoms of `a`, joined by spaces
    Join,
    /// `reverse(a)`
    Reverse,
    /// The items of `a` from position `b` to position `c`, if there is one. `a` may be lazy, and the result if `c` is empty
    Slice,
    /// `a[. test b]`, where `a` may be lazy
    Filter(Test),

    /// `a` as the left side of `/`
    Origins,
    /// Enough of the origins `a` to reach the same nodes on the axis
    Covering(Axis),
    /// The leading `/` of a path, for the item `a`
    Root,
    /// `a/axis::{b}`, nearest node first
    DynamicStep(Axis),
    /// The elements on a path from `a`, perhaps without those whose attribute does not equal `b`
    Search(Box<SearchPath>),
    /// `a` as the result of `/`: nodes in document order, or no nodes at all
    PathResult,
    Union,
    Intersect,
    Except,

    /// `{ a: b, c: d }`
    MakeMap,
    /// `{ "key": a, "other": b }`, with these keys, which differ
    MakeMapWith(Box<[Box<str>]>),
    /// `{ a }`
    MergeMaps,
    /// `[a, b]`
    MakeArray,
    /// `array { a }`
    ArrayOfItems,
    /// `a?*`
    Members,
    /// `a +:= b`
    PutFields,
    /// `a(b, ?, c)`, with the indexes of the placeholders
    Partial(Box<[usize]>),
    /// The `%method` whose code is `a`, which takes the context value first
    MakeMethod,
    /// `a?(b)`, or `a?*`, in a query that has methods
    LookupMethods,
    /// Gives back a map, unless it is a generator that cannot be moved or, if `true`, read.
    CheckGenerator(bool),

    /// `a` as the name of a computed node
    NodeName(NodeKind),
    /// A text, comment, processing instruction or namespace node named `a`, with the content `b`
    MakeLeaf(NodeKind),

    /// An empty table
    NewTable(TableKind),
    /// The rows of the index `a` whose keys compare with `b` as the index asks
    Probe,
    /// Holds a sequence for many [`Operation::HasMember`] tests, each of which is `=` by code points.
    NewMembers,
    HasMember,
    /// Whether the index `a` has any rows
    HasRows,

    /// Raises the error with this standard code and message
    Raise(&'static str, Box<str>),
    /// Raises the caught error `a` again
    Rethrow,
    /// Whether the caught error `a` has one of these codes
    ErrorMatches(Vec<NameTest>),
    /// A part of the caught error `a`
    ErrorField(ErrorField),

    /// Whether the host gave a value for a global
    IsSupplied(u32),
    /// The value that the host gave for a global
    Supplied(u32),
}

#[derive(Clone, Debug)]
pub enum TableKind {
    /// Each row has these keys, then its variables. Only the first `limit` rows will be read.
    Sort { keys: Vec<SortKey>, limit: usize },
    /// Each row has keys with these collations, then the variables to be gathered.
    ///
    /// A variable that is only counted gets a range of the right length in place of its items.
    Group { collations: Vec<Collation>, is_only_counted: Vec<bool> },
    /// Each row has the key of a join, then its item. A probe finds the rows for which `key comparison probe` holds.
    Index { comparison: Comparison, is_general: bool },
}

#[derive(Clone, Debug, Default)]
pub struct SortKey {
    pub is_descending: bool,
    pub is_empty_greatest: bool,
    pub collation: Collation,
}

/// The variables of a `catch` clause.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorField {
    Code,
    Description,
    Value,
    Module,
    Line,
    Column,
    StackTrace,
    Additional,
    Map,
}

impl ErrorField {
    /// Each with its local name in the `err` namespace.
    pub const ALL: [(&str, ErrorField); 9] = [
        ("code", ErrorField::Code),
        ("description", ErrorField::Description),
        ("value", ErrorField::Value),
        ("module", ErrorField::Module),
        ("line-number", ErrorField::Line),
        ("column-number", ErrorField::Column),
        ("stack-trace", ErrorField::StackTrace),
        ("additional", ErrorField::Additional),
        ("map", ErrorField::Map),
    ];
}
