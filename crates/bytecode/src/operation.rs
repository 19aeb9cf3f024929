//! What the `Operate` instruction can do.

use xq4_xdm::atomic::Comparison;
use xq4_xdm::tree::Axis;
use xq4_xdm::types::{CastTarget, NameTest, SequenceType, Validation};
use xq4_xdm::{Collation, NodeKind};

use crate::stylesheet::RuleGroups;
use crate::{NodeTest, Test};

/// The path to the elements that an [`Operation::Search`] looks among, and the attribute that it looks at.
#[derive(Clone, Debug)]
pub struct SearchPath {
    /// Child, or descendant for a single step.
    pub axis: Axis,
    /// A [`NodeTest::Path`].
    pub steps: NodeTest,
    pub attribute: NodeTest,
}

/// In each variant's comment, `a`, `b` and `c` are its arguments, in order.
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
    /// A copy of each node of `a`, with the types that the schema of the static context gives it
    Validate(Box<Validation>),
    /// The atoms of `a`, joined by spaces
    Join,
    /// `reverse(a)`
    Reverse,
    /// The items of `a` from position `b` to position `c`, or to the end if `c` is empty. `a` may be lazy, and a slice
    /// to the end of a lazy sequence is lazy too
    Slice,
    /// The lazy sequence `a`, stored if it ends within a few thousand items
    StoreIfShort,
    /// `a[. test b]`, where `a` may be lazy
    Filter(Test),

    /// `a` as the left side of `/`
    Origins,
    /// The nodes `a`, without those from which the axis reaches only what it reaches from the others
    Covering(Axis),
    /// The leading `/` of a path, for the item `a`
    Root,
    /// `a/axis::{b}`, nearest node first
    DynamicStep(Axis),
    /// The elements on a path from `a`. It may leave out those whose attribute does not equal `b`, so the caller still
    /// tests each
    Search(Box<SearchPath>),
    /// `a` as the result of `/`. Nodes are sorted into document order, and a mix of nodes and other items fails
    PathResult,
    /// Whether the node `a` lies on a following or preceding axis from the node `b`
    IsOnAxis(Axis),
    /// How many of the nodes `a` lie on a following or preceding axis from `b`. They are in document order, and are all
    /// siblings of `b` or all in its tree. It gives up as `Probe` does unless `b` is an XML node that can have siblings
    CountOnAxis(Axis),
    /// The nodes `a`. It may leave out those that do not compare so with `b` in document order, so the caller still tests
    /// each
    Narrow(Comparison),
    /// An atom that stands for the node `a` as the key of a join. It fails for a kind of node that has none
    NodeKey,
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
    /// `head(map:keys(a))`
    FirstKey,
    /// `count(map:keys(a))`
    CountKeys,
    /// `a +:= b`
    PutFields,
    /// `a(b, ?, c)`, with the indexes of the placeholders
    Partial(Box<[usize]>),
    /// The `%method` whose code is `a`, which takes the context value first
    MakeMethod,
    /// `a?(b)`, or `a?*`, in a query that has methods
    LookupMethods,
    /// The map `a`, but fails if it is a generator that has ended. If `true`, it also fails if it has not started
    CheckGenerator(bool),

    /// `a` as the name of a computed node
    NodeName(NodeKind),
    /// A text, comment, processing instruction or namespace node named `a`, with the content `b`
    MakeLeaf(NodeKind),

    /// The number of the group that the item `a` is in
    RuleGroup(Box<RuleGroups>),

    /// An empty table
    NewTable(TableKind),
    /// The items of the index `a` whose keys pass its tests with `b`, and `c` if it has two. If that would fail, or `a` is
    /// empty, it gives the mark of an `Unset` register instead, and the caller searches without the index
    Probe,
    /// Whether the index `a` has any rows. It is true if `a` is empty, which means that the index could not be built
    HasRows,
    /// The sequence `a`, wrapped so that it can be indexed once many `HasMember` tests have asked about it
    NewMembers,
    /// `b = a`, where `a` is a sequence or comes from `NewMembers`
    HasMember(Test),
    /// The value that this site remembers for these very arguments, or else the mark of an `Unset` register. The
    /// arguments may be lazy. If `is_patient`, it gives the empty sequence until they have come often enough
    Recall {
        is_patient: bool,
    },
    /// `a`, which the `Recall` at this site may remember for the other arguments
    Remember(u32),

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

impl Operation {
    /// Whether its result depends on the collation, the namespaces or the version of the module that it is written in.
    pub fn needs_static_context(&self) -> bool {
        use Operation::*;
        matches!(self, CompareValues(_) | CompareGeneral(_) | MatchesCase | Cast(_) | Castable(_) | NodeName(_))
    }
}

/// A *table* gathers rows of values, one for each turn of a loop, and then gives them back sorted, grouped or by key.
#[derive(Clone, Debug)]
pub enum TableKind {
    /// Each row has these keys, then its variables. Only the first `limit` rows will be read.
    Sort { keys: Vec<SortKey>, limit: usize },
    /// Each row has keys with these collations, then the variables to be gathered.
    ///
    /// A variable that is only counted gets a range of the right length in place of its items.
    Group { collations: Vec<Collation>, is_only_counted: Vec<bool> },
    /// Like `Group`, but each column after the keys keeps only what its fold needs. It has two cells: the value, which
    /// may be a caught error, and then an empty one. When the rows are read, that holds the column's first error.
    Fold { collations: Vec<Collation>, folds: Vec<Fold> },
    /// Each row has the key of a join, then its item. A probe finds the rows for which `key test probe` holds.
    /// With a second test, each row has a second key, and both tests are of order, such as `<`.
    Index(Test, Option<Test>),
}

/// What a group keeps of the items that it is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fold {
    All,
    First,
    Sum,
    Least,
    Greatest,
    /// A map whose values are the distinct items.
    Distinct,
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
