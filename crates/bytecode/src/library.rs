//! The standard library as the compiler sees it: a table of declarations.
//!
//! All that the compiler knows about a native function is in its [`Declaration`], which is written beside its body.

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
    /// A bit for each parameter that is a function which the native calls, or that holds one, as options or a
    /// generator may. Whatever such a function does, the native's call does too.
    pub called_parameters: u16,
    pub intrinsic: Option<Intrinsic>,
}

impl Declaration {
    pub fn calls_parameter(&self, index: usize) -> bool {
        index < u16::BITS as usize && self.called_parameters >> index & 1 == 1
    }

    /// Whether a program that calls it may ask where a node was in its source.
    pub fn may_read_positions(&self) -> bool {
        self.traits.has(Traits::READS_POSITIONS.with(Traits::LOADS_CODE))
    }
}

/// Facts about a native function that its signature does not give.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Traits(u32);

impl Traits {
    pub const NONE: Traits = Traits(0);
    /// Each call can be observed, or can give another answer, so its calls are all made, and in order.
    pub const EFFECTS: Traits = Traits(1);
    /// It has effects, and they change what a function that `READS` would find.
    pub const WRITES: Traits = Traits(1 << 1);
    /// It reads something outside the query, so a call is not moved past one that `WRITES`.
    pub const READS: Traits = Traits(1 << 2);
    /// It `READS`, but a call with just its first argument repeats its first answer for the rest of the run.
    pub const STABLE: Traits = Traits(1 << 3);
    /// It makes new nodes or functions, so two calls cannot share a result.
    pub const FRESH: Traits = Traits(1 << 4);
    /// It gives functions that the compiler has not seen, and that may do anything when they are called.
    pub const LOADS_CODE: Traits = Traits(1 << 5);
    /// It finds the program's declared functions by name, so all of them must be compiled.
    pub const FINDS_FUNCTIONS: Traits = Traits(1 << 6);
    /// It gives the line and column of a node, which a reader keeps only when asked to.
    pub const READS_POSITIONS: Traits = Traits(1 << 7);
    /// It takes the context value, position and size after its arguments. Position 0 is an absent focus.
    pub const FOCUS: Traits = Traits(1 << 8);
    /// Its result may be a lazy sequence.
    pub const LAZY: Traits = Traits(1 << 9);
    /// It has its own errors for a value outside an `enum` or a subtype of `xs:integer`, so it gets any string or integer.
    pub const VALIDATES: Traits = Traits(1 << 10);
    /// Its result is the items of its first argument, in some order.
    pub const GIVES_ALL_ITEMS: Traits = Traits(1 << 11);
    /// Each item of its result is an item of its first argument.
    pub const GIVES_SOME_ITEMS: Traits = Traits(1 << 12);
    /// It gives an integer for integers, and a double for doubles.
    pub const KEEPS_NUMBER_TYPE: Traits = Traits(1 << 13);
    /// Its result is empty only if its first argument is.
    pub const EMPTY_ONLY_FOR_EMPTY: Traits = Traits(1 << 14);
    /// It gives a map or an array with only entries or members of its first argument.
    pub const GIVES_SOME_PARTS: Traits = Traits(1 << 15);
    /// It gives the map or array that is its first argument, with its last argument as the value of one entry or member.
    /// The key of that entry is its second argument.
    pub const ADDS_ONE_PART: Traits = Traits(1 << 16);
    /// It may give nodes that a schema has typed, unless it is called with just its first argument.
    pub const MAY_VALIDATE: Traits = Traits(1 << 28);
    /// It may give typed nodes or labelled items, however it is called.
    pub const GIVES_TYPES: Traits = Traits(1 << 29);
    /// It looks at the labels of atomic items, or hands them on, so they are not removed from its arguments.
    pub const KEEPS_LABELS: Traits = Traits(1 << 30);
    /// It is an updating function of XQuery Update. Whatever its signature says, it gives pending updates.
    pub const UPDATING: Traits = Traits(1 << 31);

    pub const fn with(self, other: Traits) -> Traits {
        Traits(self.0 | other.0)
    }

    /// Whether it has any of `others`.
    pub fn has(self, others: Traits) -> bool {
        self.0 & others.0 != 0
    }
}

/// The functions whose meaning the compiler knows: it replaces their calls with IR, reasons about them, or calls them
/// for a construct of the language. Each is named after its function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Intrinsic {
    True,
    False,
    Not,
    Boolean,
    Data,
    String,
    Number,
    Concat,
    StringLength,
    NormalizeSpace,
    Position,
    Last,
    DefaultCollation,
    Error,
    Message,
    Name,
    LocalName,
    Root,
    GenerateId,

    Exists,
    Empty,
    Count,
    Sum,
    Min,
    Max,
    Avg,
    DistinctValues,
    Head,
    Foot,
    Tail,
    Subsequence,
    Reverse,
    Identity,
    Unordered,
    ZeroOrOne,
    ExactlyOne,

    ForEach,
    ForEachPair,
    Filter,
    TakeWhile,
    IndexWhere,
    Some,
    Every,
    FoldLeft,
    FoldRight,
    Scan,
    ScanLeft,
    WhileDo,
    DoUntil,

    ArrayGet,
    ArraySize,
    ArrayJoin,
    ArrayFoldLeft,
    MapGet,
    MapKeys,

    GeneratorFromSequence,
    GeneratorToSequence,
    GeneratorFoldLeft,
    GeneratorForEach,
    GeneratorFilter,
    GeneratorRemoveWhere,
    GeneratorTakeWhile,
    GeneratorSkip,
    GeneratorTake,
}

pub trait Library {
    /// The functions with a name. There are several only if they differ in arity.
    fn functions(&self, name: Name) -> Vec<(NativeId, &'static Declaration)>;

    /// The functions that only stylesheets have, by their names as the declarations write them.
    fn stylesheet_functions(&self, _name: &str) -> Vec<(NativeId, &'static Declaration)> {
        Vec::new()
    }

    /// A function that does part of the work of an updating expression, by its name as the declaration writes it.
    fn update_function(&self, _name: &str) -> Option<(NativeId, &'static Declaration)> {
        None
    }

    /// The function that is declared to be an intrinsic.
    fn intrinsic(&self, intrinsic: Intrinsic) -> Option<(NativeId, &'static Declaration)>;

    /// The `declare record` of a built-in record type.
    fn record(&self, name: Name) -> Option<&'static str>;

    /// The collation with an absolute URI.
    fn collation(&self, uri: &str) -> Option<Collation>;

    /// Checks the properties of a `declare decimal-format`.
    fn check_decimal_format(&self, properties: &[(String, String)]) -> Result<()>;

    /// The names of all functions, for suggestions.
    fn function_names(&self) -> Vec<&'static str>;
}
