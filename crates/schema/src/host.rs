//! What this crate needs from outside: documents, and XPath.

use xq4_xdm::{Error, Node, Result, Tree, Value};

pub trait Host {
    /// The document at a URI, with the positions of its elements. Its base URI is where it was really found, and its
    /// document URI is what errors call it.
    fn load(&self, uri: &str) -> Result<Tree, Unloaded>;

    /// Parses a document that is built in.
    fn parse(&self, text: &str) -> Result<Tree>;

    fn compile(&self, expression: &Expression) -> Result<Box<dyn Test>>;
}

/// Why a document was not loaded.
pub enum Unloaded {
    /// There is none to be had, for this reason. An `xs:include` or an `xs:import` may go without.
    Absent(String),
    /// It is there, but is not XML.
    Broken(Error),
}

/// The `test` of an assertion or a type alternative, with its static context.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Expression {
    pub text: String,
    /// Prefixes and their URIs, sorted. The empty prefix has the default namespace of elements and types.
    pub namespaces: Vec<(String, String)>,
    pub base_uri: Option<String>,
    /// Whether `$value` is declared, as it is in assertions.
    pub has_value: bool,
}

/// A compiled [`Expression`].
pub trait Test: Send + Sync {
    /// The effective boolean value.
    fn holds(&self, subject: &Subject) -> Result<bool>;
}

/// What a [`Test`] is about.
#[derive(Default)]
pub struct Subject {
    /// The context item. Its attributes and descendants have their types. The assertions of a simple type have none.
    pub element: Option<Node>,
    /// `$value`.
    pub value: Value,
}
