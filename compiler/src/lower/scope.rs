//! What a front end supplies, so that the names in an expression can be resolved.

use xq4_ir::{Expr, Ir};
use xq4_syntax::ast::Revalidation;
use xq4_xdm::{Name, Namespaces, Result};

use super::{Callable, Focus, GlobalVariable, Lowerer, NamedType, Placement};

/// The variables, functions and types that a program declares. Each look-up finds only what is visible `from` a scope.
pub trait Declarations<'a> {
    fn variable(&self, _name: Name<'a>, _from: &Scope<'a>) -> Option<GlobalVariable<'a>> {
        None
    }

    /// There are several only if they differ in arity.
    fn functions(&self, _name: Name<'a>, _from: &Scope<'a>) -> Vec<&'a Callable<'a>> {
        Vec::new()
    }

    fn named_type(&self, _name: Name<'a>, _from: &Scope<'a>) -> Option<&'a NamedType<'a>> {
        None
    }

    /// A function that the language adds to the library. It is asked for only if the library has none that fits.
    fn added_function(
        &self,
        _lowerer: &mut Lowerer<'a>,
        _name: Name<'a>,
        _arity: usize,
    ) -> Result<Option<&'a Callable<'a>>> {
        Ok(None)
    }

    /// A variable that comes into being when it is first used.
    fn added_variable(&self, _lowerer: &mut Lowerer<'a>, _name: Name<'a>) -> Result<Option<GlobalVariable<'a>>> {
        Ok(None)
    }

    /// Lowers a call of a function whose target is [`Target::FrontEnd`](super::Target::FrontEnd).
    fn lower_call(
        &self,
        _lowerer: &mut Lowerer<'a>,
        ir: Ir<'a>,
        function: Name<'a>,
        _arguments: &[Expr<'a>],
    ) -> Result<Expr<'a>> {
        Ok(ir.raise("XPST0017", &format!("there is no function `{function}`")))
    }

    /// The names that may be suggested for a misspelt one.
    fn variable_names(&self) -> Vec<Name<'a>> {
        Vec::new()
    }

    fn function_names(&self) -> Vec<Name<'a>> {
        Vec::new()
    }
}

pub(super) struct NoDeclarations;

impl Declarations<'_> for NoDeclarations {}

/// All that an expression's meaning depends on, apart from declarations and local variables.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    /// Where the expression's text is. `None` within the signatures of the built-in functions and the host's.
    pub placement: Option<Placement<'a>>,
    /// The front end's own number for the module, by which it decides what is visible. `None` where `placement` is.
    pub module: Option<usize>,
    /// The index of the static context that the expression has at run time.
    pub context: u32,
    pub namespaces: &'a Namespaces,
    /// The namespace of function names without a prefix. `None` looks in no namespace, and then in `fn`.
    pub function_namespace: Option<&'a str>,
    /// The namespace of direct element constructors without a prefix. It differs from the default element namespace if
    /// that is fixed, since an `xmlns` attribute then changes only this one.
    pub constructor_namespace: &'a str,
    /// The prefixes and URIs that the enclosing direct constructors declare.
    pub declarations: &'a [(&'a str, &'a str)],
    /// Whether an element name without a prefix matches any namespace.
    pub is_any_namespace: bool,
    pub is_default_namespace_fixed: bool,
    pub keeps_boundary_space: bool,
    pub is_empty_greatest: bool,
    pub revalidation: Revalidation,
    pub focus: Focus<'a>,
    /// How many of the lowerer's local variables, from the outermost, belong to other text and are not visible.
    pub hidden_variables: usize,
    /// How many defaults of parameters are being lowered inside each other.
    pub default_depth: u32,
}

impl Scope<'_> {
    /// The scope of the built-in declarations, and the one that a front end starts from.
    pub const fn built_in() -> Self {
        Scope {
            placement: None,
            module: None,
            context: 0,
            namespaces: Namespaces::PREDECLARED,
            function_namespace: None,
            constructor_namespace: "",
            declarations: &[],
            is_any_namespace: false,
            is_default_namespace_fixed: false,
            keeps_boundary_space: false,
            is_empty_greatest: false,
            revalidation: Revalidation::Skip,
            focus: Focus::Absent,
            hidden_variables: 0,
            default_depth: 0,
        }
    }
}
