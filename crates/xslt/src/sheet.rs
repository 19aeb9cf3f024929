//! What is known about the whole stylesheet while it is lowered.

use std::cell::{Cell, OnceCell, RefCell};

use foldhash::HashMap;
use smallvec::SmallVec;
use xq4_bytecode::StaticContext;
use xq4_compiler::lower::{Callable, Declarations, Focus, GlobalVariable, Lowerer, NamedType, Scope};
use xq4_ir::{Expr, Function, Ir, Var};
use xq4_xdm::types::SequenceType;
use xq4_xdm::{Name, Namespaces, Result, ns};

use crate::Request;
use crate::implicit::Needs;
use crate::modes::Mode;
use crate::source::{Element, Package};
use crate::templates::Template;
use crate::translator::Translator;

#[derive(Clone, Copy)]
pub enum Purpose<'a> {
    Stylesheet,
    /// A static expression, which sees the variables with these names.
    Static(&'a [Name<'a>]),
    /// The expression of an `xsl:evaluate`.
    Evaluation,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Kind {
    Template,
    Function,
    AttributeSet,
    Variable,
    Mode,
    Type,
    Key,
    Accumulator,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Visibility {
    Public,
    Final,
    Abstract,
    Private,
    Hidden,
}

#[derive(Clone, Copy)]
pub enum Meaning<'a> {
    /// A named template or an attribute set.
    Template(&'a Template<'a>),
    Function(&'a Callable<'a>),
    /// A variable, or what describes a key or an accumulator at run time.
    Global(GlobalVariable<'a>),
    /// The index in [`Sheet::modes`].
    Mode(usize),
    Type(&'a NamedType<'a>),
}

/// Something that a package declares by name.
#[derive(Clone, Copy)]
pub struct Component<'a> {
    pub kind: Kind,
    /// That of the unnamed mode is empty.
    pub name: Name<'a>,
    /// There are several for what may be declared in parts.
    pub elements: &'a [&'a Element<'a>],
    pub meaning: Meaning<'a>,
    /// The index of the component that overrides it, and of the one that it overrides.
    pub replacement: Option<usize>,
    pub original: Option<usize>,
}

impl<'a> Component<'a> {
    pub fn element(&self) -> &'a Element<'a> {
        self.elements[self.elements.len() - 1]
    }

    pub fn arity(&self) -> Option<usize> {
        if let Meaning::Function(callable) = self.meaning { Some(callable.parameters.len()) } else { None }
    }

    pub fn is_abstract(&self) -> bool {
        self.element().token("visibility") == Some("abstract")
    }
}

/// A component as one package sees it.
#[derive(Clone, Copy)]
pub struct Visible {
    pub component: usize,
    pub visibility: Visibility,
}

pub type Key<'a> = (Kind, &'a str, &'a str);

/// What belongs to one package.
#[derive(Default)]
pub struct Local<'a> {
    /// There are several under one name only for functions that differ in arity.
    pub visible: HashMap<Key<'a>, SmallVec<[Visible; 1]>>,
    /// Its decimal formats, and how it strips whitespace.
    pub statics: StaticContext,
    /// For a namespace of the stylesheet, the prefix and the namespace that it becomes in the result.
    pub aliases: Vec<(&'a str, (&'a str, &'a str))>,
    /// The rules that belong to every mode.
    pub universal_rules: Vec<crate::modes::Rule<'a>>,
}

#[derive(Default)]
pub struct Caches<'a> {
    /// By the address of a setting: the index of its static context, and its namespaces.
    pub contexts: HashMap<usize, (u32, &'a Namespaces)>,
    pub types: HashMap<(usize, &'a str), &'a SequenceType>,
    pub natives: HashMap<&'static str, &'a Callable<'a>>,
    pub added_functions: HashMap<(&'a str, &'a str, usize), &'a Callable<'a>>,
    pub added_variables: Vec<(Name<'a>, GlobalVariable<'a>)>,
    /// The number of each name of a template parameter is its index.
    pub parameter_names: Vec<Name<'a>>,
    pub parameter_numbers: HashMap<(&'a str, &'a str), usize>,
    pub host_functions: Vec<&'a Callable<'a>>,
    /// Whether an expression that is evaluated at run time may read the global variables.
    pub exports_globals: bool,
}

pub struct Sheet<'a> {
    pub purpose: Purpose<'a>,
    pub packages: &'a [Package<'a>],
    pub request: &'a Request,
    pub needs: Needs,
    pub found_needs: Cell<Needs>,
    pub components: RefCell<Vec<Component<'a>>>,
    pub locals: RefCell<Vec<Local<'a>>>,
    pub modes: RefCell<Vec<Mode<'a>>>,
    /// The functions that apply a mode that is given by its number: afresh, and from the current rule on.
    pub mode_switches: [Cell<Option<&'a Function<'a>>>; 2],
    /// The component that `xsl:original` names here.
    pub original: Cell<Option<usize>>,
    /// The index of a global variable that cannot be seen here, because this is its own value.
    pub hidden_global: Cell<Option<u32>>,
    /// The text of the pattern that is being lowered.
    pub pattern_text: Cell<&'a str>,
    /// The accumulator whose rule is being lowered, the node that the rule is for, and whether it is for its end.
    pub accumulating: Cell<Option<(Name<'a>, Var<'a>, bool)>>,
    /// The focus that `fn:current` gives.
    pub current: Cell<Focus<'a>>,
    pub is_in_pattern: Cell<bool>,
    pub is_in_override: Cell<bool>,
    /// Whether this is within something that is declared streamable, which keeps its groups from the templates it calls.
    pub is_streamable: Cell<bool>,
    /// Present if a name that starts the pattern stands for its declaration in a schema, with whether it must have one.
    pub names_need_declarations: Cell<Option<bool>>,
    /// The names of the sources of the innermost `xsl:merge`.
    pub merge_sources: Cell<&'a [&'a str]>,
    /// The default namespace in XML, where the expression that is being lowered is written.
    pub default_namespace: Cell<&'a str>,
    /// The innermost `xsl:iterate`.
    pub iteration: RefCell<Option<crate::instructions::Iteration<'a>>>,
    /// The current mode, where only one is possible.
    pub known_mode: Cell<Option<usize>>,
    /// Stands for a part of the context that has been cleared.
    pub absent: OnceCell<Var<'a>>,
    pub caches: RefCell<Caches<'a>>,
    last_number: Cell<i64>,
}

impl<'a> Sheet<'a> {
    pub fn new(purpose: Purpose<'a>, packages: &'a [Package<'a>], request: &'a Request, needs: Needs) -> Self {
        let (components, modes, mode_switches, original, is_in_pattern, known_mode, absent, caches, last_number) =
            Default::default();
        let (locals, current) =
            (RefCell::new(packages.iter().map(|_| Local::default()).collect()), Cell::new(Focus::Absent));
        let (found_needs, (is_in_override, default_namespace, iteration)) = (Cell::new(needs), Default::default());
        Sheet {
            purpose,
            packages,
            request,
            needs,
            found_needs,
            components,
            locals,
            modes,
            mode_switches,
            original,
            hidden_global: Cell::default(),
            is_streamable: Cell::default(),
            names_need_declarations: Cell::default(),
            merge_sources: Cell::default(),
            pattern_text: Cell::default(),
            accumulating: Cell::default(),
            current,
            is_in_pattern,
            is_in_override,
            default_namespace,
            iteration,
            known_mode,
            absent,
            caches,
            last_number,
        }
    }

    /// A number by which something keeps its state at run time.
    pub fn new_number(&self) -> i64 {
        self.last_number.replace(self.last_number.get() + 1)
    }

    pub fn parameter_number(&self, name: Name<'a>) -> usize {
        let Caches { parameter_names, parameter_numbers, .. } = &mut *self.caches.borrow_mut();
        *parameter_numbers.entry((name.uri, name.local)).or_insert_with(|| {
            parameter_names.push(name);
            parameter_names.len() - 1
        })
    }

    pub fn component(&self, index: usize) -> Component<'a> {
        self.components.borrow()[index]
    }

    pub fn visible(&self, package: usize, kind: Kind, name: Name<'a>) -> SmallVec<[Visible; 1]> {
        let locals = self.locals.borrow();
        locals
            .get(package)
            .and_then(|local| local.visible.get(&(kind, name.uri, name.local)))
            .cloned()
            .unwrap_or_default()
    }

    /// All that a package can see, in the order declared.
    pub fn all_visible(&self, package: usize) -> Vec<(Component<'a>, Visible)> {
        let locals = self.locals.borrow();
        let mut all: Vec<Visible> =
            locals.get(package).iter().flat_map(|local| local.visible.values().flatten()).copied().collect();
        all.sort_by_key(|visible| visible.component);
        all.into_iter().map(|visible| (self.component(visible.component), visible)).collect()
    }

    /// What a reference in a package is bound to, which is the last in a chain of overrides.
    pub fn bound(&self, package: usize, kind: Kind, name: Name<'a>) -> impl Iterator<Item = Component<'a>> {
        let original = self.original.get().filter(|_| name.is(ns::XSL, "original")).map(|index| self.component(index));
        let last = |visible: Visible| {
            let next = |own: &Component<'a>| own.replacement.map(|index| self.component(index));
            std::iter::successors(Some(self.component(visible.component)), next).last()
        };
        self.visible(package, kind, name)
            .into_iter()
            .filter_map(last)
            .chain(original.filter(|original| original.kind == kind))
    }

    pub fn template(&self, package: usize, kind: Kind, name: Name<'a>) -> Option<&'a Template<'a>> {
        self.bound(package, kind, name)
            .find_map(|own| if let Meaning::Template(template) = own.meaning { Some(template) } else { None })
    }

    pub fn global(&self, package: usize, kind: Kind, name: Name<'a>) -> Option<GlobalVariable<'a>> {
        self.bound(package, kind, name)
            .find_map(|own| if let Meaning::Global(global) = own.meaning { Some(global) } else { None })
    }

    fn names(&self, kind: Kind) -> Vec<Name<'a>> {
        self.components.borrow().iter().filter(|own| own.kind == kind).map(|own| own.name).collect()
    }
}

impl<'a> Declarations<'a> for Sheet<'a> {
    fn variable(&self, name: Name<'a>, from: &Scope<'a>) -> Option<GlobalVariable<'a>> {
        self.global(from.module?, Kind::Variable, name).filter(|global| Some(global.index) != self.hidden_global.get())
    }

    fn functions(&self, name: Name<'a>, from: &Scope<'a>) -> Vec<&'a Callable<'a>> {
        let Some(package) = from.module.filter(|_| name.uri != ns::FN) else { return Vec::new() };
        let callable =
            |own: Component<'a>| if let Meaning::Function(callable) = own.meaning { Some(callable) } else { None };
        self.bound(package, Kind::Function, name).filter_map(callable).collect()
    }

    fn named_type(&self, name: Name<'a>, from: &Scope<'a>) -> Option<&'a NamedType<'a>> {
        self.bound(from.module?, Kind::Type, name)
            .find_map(|own| if let Meaning::Type(named) = own.meaning { Some(named) } else { None })
    }

    fn added_function(
        &self,
        lowerer: &mut Lowerer<'a>,
        name: Name<'a>,
        arity: usize,
    ) -> Result<Option<&'a Callable<'a>>> {
        Translator { lowerer, sheet: self }.added_function(name, arity)
    }

    fn added_variable(&self, lowerer: &mut Lowerer<'a>, name: Name<'a>) -> Result<Option<GlobalVariable<'a>>> {
        match self.purpose {
            Purpose::Stylesheet => Ok(None),
            Purpose::Static(names) if !names.contains(&name) => Ok(None),
            _ => Translator { lowerer, sheet: self }.external(name).map(Some),
        }
    }

    fn lower_call(
        &self,
        lowerer: &mut Lowerer<'a>,
        ir: Ir<'a>,
        function: Name<'a>,
        arguments: &[Expr<'a>],
    ) -> Result<Expr<'a>> {
        Translator { lowerer, sheet: self }.added_call(ir, function, arguments)
    }

    fn variable_names(&self) -> Vec<Name<'a>> {
        self.names(Kind::Variable)
    }

    fn function_names(&self) -> Vec<Name<'a>> {
        self.names(Kind::Function)
    }
}
