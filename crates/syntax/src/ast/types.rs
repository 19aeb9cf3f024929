//! Sequence types and item types.

pub use xq4_xdm::types::Occurrence;

use super::{Annotation, Constant, Expr, Name, NameTest, Span};

/// `empty-sequence()` is [`ItemType::Item`] with [`Occurrence::ZERO`].
#[derive(Clone, Copy, Debug)]
pub struct SequenceType<'a> {
    pub item: ItemType<'a>,
    pub occurrence: Occurrence,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum ItemType<'a> {
    /// `item()`
    Item,
    /// An atomic, union, list or declared type.
    Named(&'a Name<'a>),
    /// Two or more alternatives.
    Choice(&'a [ItemType<'a>]),
    Enum(&'a [&'a str]),

    /// `gnode()`
    GNode,
    /// `jnode(selector, content)`
    JNode {
        selector: JNodeSelector<'a>,
        content: Option<&'a SequenceType<'a>>,
    },
    /// `node()`
    Node,
    /// `document-node(test)`, whose test is an `Element` or a `SchemaElement`. Bare names have become an `Element`.
    Document(Option<&'a ItemType<'a>>),
    /// `element(names, annotation?)`; no names means any name.
    Element {
        names: &'a [NameTest<'a>],
        annotation: Option<&'a Name<'a>>,
        nillable: bool,
    },
    /// `attribute(names, annotation)`; no names means any name.
    Attribute {
        names: &'a [NameTest<'a>],
        annotation: Option<&'a Name<'a>>,
    },
    SchemaElement(&'a Name<'a>),
    SchemaAttribute(&'a Name<'a>),
    /// A target given as a string has its whitespace collapsed, but may not be an NCName (XPTY0004).
    ProcessingInstruction(Option<&'a str>),
    Comment,
    Text,
    NamespaceNode,

    /// The signature is `None` for `fn(*)`.
    Function {
        annotations: &'a [Annotation<'a>],
        signature: Option<&'a FunctionType<'a>>,
    },
    /// `map(*)`
    AnyMap,
    Map {
        key: &'a ItemType<'a>,
        value: &'a SequenceType<'a>,
    },
    /// `array(*)`
    AnyArray,
    Array(&'a SequenceType<'a>),
    /// `record(*)`
    AnyRecord,
    Record(&'a [Field<'a>]),
}

#[derive(Clone, Copy, Debug)]
pub enum JNodeSelector<'a> {
    /// `*`, or nothing.
    Any,
    /// `()`
    Root,
    /// An NCName has become a string.
    Key(&'a Constant<'a>),
}

#[derive(Clone, Copy, Debug)]
pub struct FunctionType<'a> {
    pub parameters: &'a [FunctionTypeParameter<'a>],
    pub result: SequenceType<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct FunctionTypeParameter<'a> {
    pub name: Option<&'a Name<'a>>,
    pub ty: SequenceType<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct Field<'a> {
    /// Written as a string, it need not be an NCName.
    pub name: &'a str,
    pub ty: Option<&'a SequenceType<'a>>,
    /// Only in `declare record`.
    pub default: Option<&'a Expr<'a>>,
    pub span: Span,
}
