//! Expressions.

pub use xq4_xdm::atomic::{Arithmetic, Comparison};
pub use xq4_xdm::tree::Axis;

use super::{Annotation, Clause, CopyModify, ItemType, Name, NameTest, Number, SequenceType, Span, Update, Variable};

#[derive(Clone, Copy, Debug)]
pub struct Expr<'a> {
    pub kind: ExprKind<'a>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum ExprKind<'a> {
    Number(Number<'a>),
    String(&'a str),
    /// `#name`
    QName(&'a Name<'a>),
    /// `$name`
    Variable(&'a Name<'a>),
    /// `.`
    ContextValue,
    /// `a, b, c`, never with exactly one item. `()` and an empty `{}` have none.
    Sequence(&'a [Expr<'a>]),

    /// One or more operators of the same precedence, applied from the left. Comparisons and `to` come alone.
    Binary {
        first: &'a Expr<'a>,
        rest: &'a [Operation<'a>],
    },
    /// A run of signs; `negate` says that the number of minus signs is odd.
    Unary {
        negate: bool,
        operand: &'a Expr<'a>,
    },
    /// `instance of`, `treat as`, `castable as` or `cast as`.
    TypeOperation {
        operator: TypeOperator,
        operand: &'a Expr<'a>,
        ty: &'a SequenceType<'a>,
    },
    /// One or more suffixes, applied from the left. The unary lookup `?key` has `.` as its base.
    Postfix {
        base: &'a Expr<'a>,
        suffixes: &'a [Suffix<'a>],
    },

    /// A leading `/`, alone or as the first step of a path.
    Root,
    /// Two or more operands of `/`. Each `//` has become a step `descendant-or-self::gnode()`.
    Path(&'a [Expr<'a>]),
    Step(&'a Step<'a>),

    /// A static call, or a partial application if an argument is a placeholder.
    Call {
        name: &'a Name<'a>,
        arguments: &'a [Argument<'a>],
    },
    /// `name#arity`; the arity is decimal digits, of any length.
    FunctionRef {
        name: &'a Name<'a>,
        arity: &'a str,
    },
    InlineFunction(&'a InlineFunction<'a>),

    Map(&'a [MapEntry<'a>]),
    /// `[a, b]`
    SquareArray(&'a [Expr<'a>]),
    /// `array { a }`
    CurlyArray(&'a Expr<'a>),
    /// A string template or a string constructor.
    Template(&'a [Part<'a>]),

    /// A FLWOR expression, or XPath's `for` and `let`. One that is returned directly by another is merged into it
    /// unless it has a `while`, `count`, `group by` or `order by` clause, so `let … return let … return` is flat.
    Flwor {
        clauses: &'a [Clause<'a>],
        result: &'a Expr<'a>,
    },
    /// `some` or `every`.
    Quantified {
        every: bool,
        bindings: &'a [QuantifierBinding<'a>],
        test: &'a Expr<'a>,
    },
    /// `if` with all its `else if` branches. After a braced action, `otherwise` is the empty sequence.
    If {
        branches: &'a [Branch<'a>],
        otherwise: &'a Expr<'a>,
    },
    Switch(&'a Switch<'a>),
    Typeswitch(&'a Typeswitch<'a>),
    Try(&'a Try<'a>),

    Update(&'a Update<'a>),
    CopyModify(&'a CopyModify<'a>),

    DirectElement(&'a DirectElement<'a>),
    /// A computed constructor. Direct comments and processing instructions are these too, with a string as content.
    Node {
        kind: NodeConstructor<'a>,
        content: &'a Expr<'a>,
    },

    Validate {
        mode: Validation<'a>,
        operand: &'a Expr<'a>,
    },
    /// `(# pragma #) { body }`. (`ordered { a }` and `unordered { a }` are just `a`.)
    Extension {
        pragmas: &'a [Pragma<'a>],
        body: Option<&'a Expr<'a>>,
    },
}

/// A binary operator with its right operand.
#[derive(Clone, Copy, Debug)]
pub struct Operation<'a> {
    pub operator: Operator,
    /// The span of the operator alone.
    pub span: Span,
    pub operand: Expr<'a>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    /// `eq`, `lt`, …
    ValueComparison(Comparison),
    /// `=`, `<`, …
    GeneralComparison(Comparison),
    /// By document order: `is` is `Equal`, `is-not` is `NotEqual`, `<<` is `Less`, `precedes-or-is` is `LessOrEqual`.
    NodeComparison(Comparison),
    Otherwise,
    /// `||`
    Concat,
    /// `to`
    Range,
    Arithmetic(Arithmetic),
    Union,
    Intersect,
    Except,
    /// `+:=`
    RecordPut,
    /// `->`
    Pipeline,
    /// `!`
    SimpleMap,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TypeOperator {
    InstanceOf,
    Treat,
    Castable,
    Cast,
}

#[derive(Clone, Copy, Debug)]
pub struct Suffix<'a> {
    pub kind: SuffixKind<'a>,
    pub span: Span,
}

/// Arrows and transforms bind less tightly than the other suffixes, so a run of them is a [`ExprKind::Postfix`] of its own.
#[derive(Clone, Copy, Debug)]
pub enum SuffixKind<'a> {
    /// `[predicate]`
    Filter(&'a Expr<'a>),
    /// `(arguments)`, none of them with a keyword.
    Call(&'a [Argument<'a>]),
    /// `?key`; an NCName has become a string.
    Lookup(&'a Expr<'a>),
    /// `?*`
    LookupAll,
    /// `=?> name(arguments)`
    Method { name: &'a str, arguments: &'a [Expr<'a>] },
    /// `=> target(arguments)`, or `=!>` if `mapping`. The arguments leave out the left operand.
    Arrow { mapping: bool, target: ArrowTarget<'a>, arguments: &'a [Argument<'a>] },
    /// `transform with { updates }`, which takes one node, or `update { updates }`, which takes `each` of any number.
    Transform { each: bool, updates: &'a Expr<'a> },
}

#[derive(Clone, Copy, Debug)]
pub enum ArrowTarget<'a> {
    Static(&'a Name<'a>),
    Dynamic(&'a Expr<'a>),
}

/// Arguments with keywords follow those without.
#[derive(Clone, Copy, Debug)]
pub struct Argument<'a> {
    pub keyword: Option<&'a Name<'a>>,
    /// `None` is the placeholder `?`.
    pub value: Option<Expr<'a>>,
}

/// An axis step, with its axis spelled out. `..` is `parent::gnode()`.
#[derive(Clone, Copy, Debug)]
pub struct Step<'a> {
    pub axis: Axis,
    pub test: NodeTest<'a>,
    pub predicates: &'a [Expr<'a>],
}

#[derive(Clone, Copy, Debug)]
pub enum NodeTest<'a> {
    Name(NameTest<'a>),
    /// One of the node types, `gnode()` or `jnode(...)`.
    Type(&'a ItemType<'a>),
    /// `(a | b)`: two or more `Name` or `Type` tests.
    Union(&'a [NodeTest<'a>]),
    /// `{ keys }`
    Dynamic(&'a Expr<'a>),
}

#[derive(Clone, Copy, Debug)]
pub struct InlineFunction<'a> {
    pub annotations: &'a [Annotation<'a>],
    /// `None` for a focus function, `fn { . }`.
    pub parameters: Option<&'a [Variable<'a>]>,
    pub result: Option<&'a SequenceType<'a>>,
    pub body: Expr<'a>,
}

#[derive(Clone, Copy, Debug)]
pub enum MapEntry<'a> {
    /// `key: value`
    Pair(Expr<'a>, Expr<'a>),
    /// An expression without a colon, whose maps are merged in.
    Maps(Expr<'a>),
}

/// A piece of a template or of a direct attribute's value. Text is never empty, and never follows text.
#[derive(Clone, Copy, Debug)]
pub enum Part<'a> {
    Text(&'a str),
    Enclosed(Expr<'a>),
}

#[derive(Clone, Copy, Debug)]
pub struct QuantifierBinding<'a> {
    pub variable: Variable<'a>,
    pub source: Expr<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct Branch<'a> {
    pub condition: Expr<'a>,
    pub result: Expr<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct Switch<'a> {
    /// `None` for `switch ()`, which compares with `true()`.
    pub comparand: Option<Expr<'a>>,
    pub cases: &'a [SwitchCase<'a>],
    pub default: Expr<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct SwitchCase<'a> {
    /// One for each `case` keyword.
    pub operands: &'a [Expr<'a>],
    pub result: Expr<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct Typeswitch<'a> {
    pub operand: Expr<'a>,
    pub cases: &'a [TypeswitchCase<'a>],
    /// It has no types.
    pub default: TypeswitchCase<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct TypeswitchCase<'a> {
    pub variable: Option<&'a Name<'a>>,
    pub types: &'a [SequenceType<'a>],
    pub result: Expr<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct Try<'a> {
    pub body: Expr<'a>,
    pub catches: &'a [Catch<'a>],
    pub finally: Option<Expr<'a>>,
}

#[derive(Clone, Copy, Debug)]
pub struct Catch<'a> {
    pub codes: &'a [NameTest<'a>],
    pub body: Expr<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct DirectElement<'a> {
    pub name: &'a Name<'a>,
    /// As written: `xmlns` and `xmlns:p` are among them, and duplicates are not yet rejected.
    pub attributes: &'a [DirectAttribute<'a>],
    pub content: &'a [Content<'a>],
}

#[derive(Clone, Copy, Debug)]
pub struct DirectAttribute<'a> {
    pub name: &'a Name<'a>,
    /// Literal tabs and line ends have become spaces.
    pub value: &'a [Part<'a>],
}

#[derive(Clone, Copy, Debug)]
pub enum Content<'a> {
    /// A whole run of characters, references and CDATA sections. Never empty.
    Text(&'a str),
    /// A whole run of literal whitespace, which the boundary-space policy may strip.
    BoundarySpace(&'a str),
    /// A nested direct element, comment or processing instruction.
    Constructor(Expr<'a>),
    Enclosed(Expr<'a>),
}

#[derive(Clone, Copy, Debug)]
pub enum NodeConstructor<'a> {
    Document,
    Element(NodeName<'a>),
    Attribute(NodeName<'a>),
    Namespace(NodeName<'a>),
    ProcessingInstruction(NodeName<'a>),
    Text,
    Comment,
}

/// The name in a computed constructor. A written name is an NCName for namespaces and processing instructions.
#[derive(Clone, Copy, Debug)]
pub enum NodeName<'a> {
    /// `element name { }`
    Plain(&'a Name<'a>),
    /// `element #name { }`
    Literal(&'a Name<'a>),
    /// `element { name } { }`
    Computed(&'a Expr<'a>),
}

#[derive(Clone, Copy, Debug)]
pub enum Validation<'a> {
    /// Also the default.
    Strict,
    Lax,
    Type(&'a Name<'a>),
}

#[derive(Clone, Copy, Debug)]
pub struct Pragma<'a> {
    pub name: &'a Name<'a>,
    pub contents: &'a str,
}
