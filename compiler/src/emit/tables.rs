//! The tables of the program that is being emitted, and the queue of functions whose code is still to be emitted.

use std::collections::VecDeque;

use foldhash::HashMap;
use xq4_bytecode::{Check, ElementSite, FunctionCode, NativeSite, NodeTest, Operation, OperationSite, Parts};
use xq4_xdm::types::{Literal, NameTest, SequenceType};
use xq4_xdm::{AtomicType, Str, Value};

use xq4_ir::{Builtin, Constructor, Expr, Function, Op, Var};

/// A function is compiled in each form that its callers need.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Form {
    /// It returns its result.
    Value,
    /// It emits its result.
    Stream,
    /// It returns its result, which may be a lazy sequence.
    Lazy,
}

/// A function that has its index, but no code yet.
#[derive(Clone, Copy)]
pub(super) struct Pending<'a> {
    pub index: u32,
    pub parameters: &'a [Var<'a>],
    pub captures: &'a [Var<'a>],
    pub body: Expr<'a>,
    pub form: Form,
}

type Declarations<'a> = &'a [(&'a str, &'a str)];

pub(super) struct Tables<'a> {
    pub parts: Parts,
    pub pending: VecDeque<Pending<'a>>,
    /// Whether a table has outgrown a 16-bit field.
    pub is_overfull: bool,
    /// The index of each function, by its form and by the address of its `Function` or of its node.
    functions: HashMap<(usize, Form), u32>,
    constants: HashMap<Option<(AtomicType, Str)>, u32>,
    /// The index of each check, by its address in the IR.
    checks: HashMap<usize, u32>,
    /// The indexes of the node tests, by the digest of the name that they test for.
    node_tests: HashMap<u64, Vec<usize>>,
    /// The index of each element site, by its namespace declarations and its static context.
    elements: HashMap<(Declarations<'a>, u32), u32>,
}

impl<'a> Tables<'a> {
    pub fn new(parts: Parts) -> Self {
        let (functions, constants, checks, node_tests, elements) = Default::default();
        Tables {
            parts,
            pending: VecDeque::new(),
            is_overfull: false,
            functions,
            constants,
            checks,
            node_tests,
            elements,
        }
    }

    fn reserve(&mut self, key: usize, label: &str, function: Pending<'a>) -> u32 {
        *self.functions.entry((key, function.form)).or_insert_with(|| {
            let index = self.parts.functions.len() as u32;
            let (parameters, captures) = (function.parameters.len() as u16, function.captures.len() as u16);
            self.parts.functions.push(FunctionCode {
                parameters,
                captures,
                label: label.into(),
                ..FunctionCode::default()
            });
            self.pending.push_back(Pending { index, ..function });
            index
        })
    }

    pub fn function(&mut self, function: &'a Function<'a>, form: Form) -> u32 {
        let Some(body) = function.body.get() else { return u32::MAX };
        let pending = Pending { index: 0, parameters: function.parameters, captures: &[], body, form };
        self.reserve(std::ptr::from_ref(function).addr(), function.label, pending)
    }

    pub fn global(&mut self, index: u32, initializer: &'a Function<'a>) {
        self.parts.globals[index as usize].initializer =
            Some(self.function(initializer, if initializer.is_lazy.get() { Form::Lazy } else { Form::Value }));
    }

    pub fn closure(&mut self, closure: Expr<'a>, captures: &'a [Var<'a>]) -> u32 {
        let Op::Closure(lambda) = closure.op else { return u32::MAX };
        let pending =
            Pending { index: 0, parameters: lambda.parameters, captures, body: closure.args[0], form: Form::Value };
        let index = self.reserve(std::ptr::from_ref(closure).addr(), &lambda.label(), pending);
        self.parts.functions[index as usize].header = Some(lambda.header.clone());
        index
    }

    /// A function that emits an expression.
    pub fn generator(&mut self, body: Expr<'a>, captures: &'a [Var<'a>]) -> u32 {
        let pending = Pending { index: 0, parameters: &[], captures, body, form: Form::Stream };
        self.reserve(std::ptr::from_ref(body).addr(), "a lazy sequence", pending)
    }

    pub fn constant(&mut self, value: &Value) -> u32 {
        let mut add = || {
            self.parts.constants.push(value.iter().filter_map(|atom| Literal::of(&atom)).collect());
            self.parts.constants.len() as u32 - 1
        };
        match value.atomic_type() {
            None if value.is_empty() => *self.constants.entry(None).or_insert_with(add),
            None | Some(AtomicType::QName) => add(),
            Some(ty) => *self.constants.entry(Some((ty, xq4_xdm::atomic::canonical(value)))).or_insert_with(add),
        }
    }

    pub fn native(&mut self, builtin: &Builtin, arguments: usize, context: u32) -> u32 {
        self.parts.natives.push(NativeSite {
            id: builtin.id,
            declaration: builtin.declaration,
            arguments: arguments as u16,
            context,
        });
        self.parts.natives.len() as u32 - 1
    }

    pub fn operation(&mut self, operation: &Operation, arguments: usize, context: u32) -> u32 {
        self.parts.operations.push(OperationSite {
            operation: operation.clone(),
            arguments: arguments as u16,
            context,
        });
        self.parts.operations.len() as u32 - 1
    }

    pub fn check(&mut self, check: &Check) -> u32 {
        *self.checks.entry(std::ptr::from_ref(check).addr()).or_insert_with(|| {
            self.parts.checks.push(check.clone());
            self.parts.checks.len() as u32 - 1
        })
    }

    pub fn type_test(&mut self, ty: &SequenceType) -> u16 {
        let index = self.parts.checks.iter().take(64).position(|check| check.ty == *ty).unwrap_or_else(|| {
            self.parts.checks.push(Check::new(ty, String::new()));
            self.parts.checks.len() - 1
        });
        self.narrow(index)
    }

    pub fn node_test(&mut self, test: &NodeTest) -> u16 {
        let digest = if let NodeTest::Name { name: NameTest::Exact(name), .. } = test { name.digest() } else { 0 };
        let alike = self.node_tests.entry(digest).or_default();
        let index =
            alike.iter().take(256).copied().find(|&known| self.parts.node_tests[known] == *test).unwrap_or_else(|| {
                alike.push(self.parts.node_tests.len());
                self.parts.node_tests.push(test.clone());
                self.parts.node_tests.len() - 1
            });
        self.narrow(index)
    }

    /// An index for a 16-bit field. If it does not fit, the compilation fails when it ends.
    fn narrow(&mut self, index: usize) -> u16 {
        self.is_overfull |= index > u16::MAX.into();
        index as u16
    }

    pub fn element(&mut self, constructor: &Constructor<'a>) -> u32 {
        *self.elements.entry((constructor.declarations, constructor.context)).or_insert_with(|| {
            let declarations =
                constructor.declarations.iter().map(|&(prefix, uri)| (prefix.into(), uri.into())).collect();
            self.parts.elements.push(ElementSite { declarations, context: constructor.context });
            self.parts.elements.len() as u32 - 1
        })
    }
}
