//! A function as a static call sees it, whether it is declared, built in, the host's, or the constructor of a type.

use xq4_bytecode::Operation;
use xq4_ir::{Builtin, Function};
use xq4_syntax::ast;
use xq4_xdm::types::{Literal, SequenceType};
use xq4_xdm::{Name, QName};

use super::{GlobalVariable, Scope};

/// Annotations as a function item shows them.
pub type Annotations = Vec<(QName, Vec<Literal>)>;

#[derive(Clone, Copy)]
pub struct Callable<'a> {
    pub name: Name<'a>,
    pub parameters: &'a [Parameter<'a>],
    /// How many parameters have no default.
    pub required: usize,
    pub result: &'a SequenceType,
    pub annotations: &'a Annotations,
    /// The scope that its defaults are written in.
    pub home: &'a Scope<'a>,
    pub target: Target<'a>,
}

#[derive(Clone, Copy)]
pub struct Parameter<'a> {
    pub name: Name<'a>,
    pub ty: &'a SequenceType,
    pub default: Option<&'a ast::Expr<'a>>,
}

/// What a call runs.
#[derive(Clone, Copy)]
pub enum Target<'a> {
    Native(&'a Builtin<'a>),
    Declared(&'a Function<'a>),
    /// The function item that the host puts in a global.
    Host(GlobalVariable<'a>),
    /// An [`Operation::Cast`], for the constructor of an atomic type.
    Cast(&'a Operation),
    /// The constructor of a record type, whose fields are the parameters.
    Record,
    /// Whatever the front end makes of each call.
    FrontEnd,
}

impl Callable<'_> {
    pub fn takes(&self, arity: usize) -> bool {
        (self.required..=self.parameters.len()).contains(&arity)
    }

    /// Whether a call gives pending updates. Its `result` then says nothing about them.
    pub(super) fn is_updating(&self) -> bool {
        super::is_updating(self.annotations)
    }

    pub(super) fn intrinsic(&self) -> Option<xq4_bytecode::Intrinsic> {
        if let Target::Native(builtin) = self.target { builtin.declaration.intrinsic } else { None }
    }
}
