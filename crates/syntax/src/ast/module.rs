//! Modules and the declarations of their prologs. Every URI literal has its whitespace collapsed.

use super::{Annotation, Expr, Field, ItemType, Name, Revalidation, SequenceType, Span, Variable};

/// A main module, a library module, or an XPath expression with its namespace declarations.
#[derive(Clone, Copy, Debug)]
pub struct Module<'a> {
    /// `1.0`, `3.0`, `3.1` or `4.0`, if the module declares one.
    pub version: Option<&'a str>,
    pub encoding: Option<&'a str>,
    /// In the order written, which the grammar has checked. Duplicates are not yet rejected.
    pub declarations: &'a [Declaration<'a>],
    pub kind: ModuleKind<'a>,
    /// Whether an inline function has an annotation whose local name is `method`.
    pub has_methods: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum ModuleKind<'a> {
    /// The query body.
    Main(Expr<'a>),
    /// `module namespace prefix = "uri"`
    Library { prefix: &'a str, uri: &'a str, span: Span },
}

#[derive(Clone, Copy, Debug)]
pub struct Declaration<'a> {
    pub kind: DeclarationKind<'a>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum DeclarationKind<'a> {
    Namespace {
        prefix: &'a str,
        uri: &'a str,
    },
    DefaultElementNamespace {
        fixed: bool,
        uri: &'a str,
    },
    DefaultFunctionNamespace {
        fixed: bool,
        uri: &'a str,
    },
    BoundarySpace {
        preserve: bool,
    },
    DefaultCollation(&'a str),
    BaseUri(&'a str),
    Construction {
        preserve: bool,
    },
    Ordering {
        ordered: bool,
    },
    EmptyOrder {
        greatest: bool,
    },
    CopyNamespaces {
        preserve: bool,
        inherit: bool,
    },
    Revalidation(Revalidation),
    /// The default format has no name. Properties are pairs of a valid property name and a value.
    DecimalFormat {
        name: Option<&'a Name<'a>>,
        properties: &'a [(&'a str, &'a str)],
    },
    SchemaImport {
        prefix: Option<SchemaPrefix<'a>>,
        uri: &'a str,
        locations: &'a [&'a str],
    },
    ModuleImport {
        prefix: Option<&'a str>,
        uri: &'a str,
        locations: &'a [&'a str],
    },

    /// `declare context value`, or `declare context item`, whose type (`item()` if none is written) is exactly one.
    /// Without `external` there is always a value.
    ContextValue {
        ty: Option<&'a SequenceType<'a>>,
        external: bool,
        value: Option<&'a Expr<'a>>,
    },
    /// Without `external` there is always a value.
    Variable {
        annotations: &'a [Annotation<'a>],
        variable: Variable<'a>,
        external: bool,
        value: Option<&'a Expr<'a>>,
    },
    /// An external function has no body.
    Function {
        annotations: &'a [Annotation<'a>],
        signature: &'a Signature<'a>,
        body: Option<&'a Expr<'a>>,
    },
    Type {
        annotations: &'a [Annotation<'a>],
        name: &'a Name<'a>,
        ty: &'a ItemType<'a>,
    },
    Record {
        annotations: &'a [Annotation<'a>],
        name: &'a Name<'a>,
        fields: &'a [Field<'a>],
    },
    Option {
        name: &'a Name<'a>,
        value: &'a str,
    },
}

#[derive(Clone, Copy, Debug)]
pub enum SchemaPrefix<'a> {
    Namespace(&'a str),
    DefaultElementNamespace { fixed: bool },
}

/// `name($parameter as type := default, …) as result`
#[derive(Clone, Copy, Debug)]
pub struct Signature<'a> {
    pub name: &'a Name<'a>,
    pub parameters: &'a [Parameter<'a>],
    pub result: Option<&'a SequenceType<'a>>,
}

#[derive(Clone, Copy, Debug)]
pub struct Parameter<'a> {
    pub variable: Variable<'a>,
    pub default: Option<&'a Expr<'a>>,
}
