//! A compiled query: code, and the tables that it refers to.

use std::ops::{Deref, Range};
use std::sync::Arc;

use xq4_xdm::tree::CopyMode;
use xq4_xdm::types::{FunctionType, Glance, Literal, RecordType, SequenceType};
use xq4_xdm::{Collation, Location, Namespaces, QName, Result};

use crate::{Instruction, NativeId, NodeTest, Operation, Reg};

/// Parts that passed the verifier, which is what lets the VM index registers and code without checks.
pub struct Program(Parts);

#[derive(Default)]
pub struct Parts {
    pub code: Vec<Instruction>,
    /// One for each instruction.
    pub spans: Vec<Span>,
    pub functions: Vec<FunctionCode>,
    /// Each is a sequence of atomic items.
    pub constants: Vec<Box<[Literal]>>,
    pub natives: Vec<NativeSite>,
    pub operations: Vec<OperationSite>,
    pub checks: Vec<Check>,
    pub node_tests: Vec<NodeTest>,
    pub elements: Vec<ElementSite>,
    /// The first is the context value.
    pub globals: Vec<Global>,
    /// The declared functions, if the program is a library or may look them up.
    pub exports: Vec<Export>,
    pub sources: Vec<Source>,
    /// The first is that of the main module.
    pub contexts: Vec<Arc<StaticContext>>,
    /// Keeps recursive record types alive.
    pub records: Vec<Arc<RecordType>>,
    /// The function that emits the result. A library has none.
    pub main: Option<u32>,
    /// The `output:` options by local name, with their values as written.
    pub output: Vec<(String, String)>,
}

/// A byte range of one of the sources.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub source: u32,
    pub start: u32,
    pub end: u32,
}

pub struct Source {
    pub name: Option<String>,
    pub text: String,
}

#[derive(Default)]
pub struct FunctionCode {
    pub code: Range<u32>,
    pub registers: u16,
    pub parameters: u16,
    /// Captured values arrive in the registers after the parameters.
    pub captures: u16,
    /// For stack traces and listings.
    pub label: Box<str>,
    /// Present if the function can be an item.
    pub header: Option<Arc<FunctionHeader>>,
}

pub struct FunctionHeader {
    pub name: Option<QName>,
    pub signature: Arc<FunctionType>,
    pub annotations: Vec<(QName, Vec<Literal>)>,
    pub is_identified_by_name: bool,
}

pub struct NativeSite {
    pub id: NativeId,
    pub name: &'static str,
    pub arguments: u16,
    pub context: u32,
}

pub struct OperationSite {
    pub operation: Operation,
    pub arguments: u16,
    pub context: u32,
}

#[derive(Clone)]
pub struct Check {
    pub ty: SequenceType,
    pub glance: Glance,
    /// What is being checked, for the error message.
    pub role: Box<str>,
}

pub struct ElementSite {
    pub declarations: Vec<(Box<str>, Box<str>)>,
    pub context: u32,
}

#[derive(Default)]
pub struct Global {
    /// The context value has none, nor has what the optimiser caches.
    pub name: Option<QName>,
    /// The function that gives the value. A variable that nothing uses has none.
    pub initializer: Option<u32>,
    pub is_external: bool,
    /// The values from the host that are used as they are, with no run of the initializer.
    pub glance: Option<Glance>,
    /// Whether `fn:load-xquery-module` shows it.
    pub is_exported: bool,
}

/// A declared function at one arity. It captures the focus as [`Traits::FOCUS`](crate::Traits::FOCUS) passes it.
pub struct Export {
    pub name: QName,
    pub arity: usize,
    pub function: u32,
    /// The sources whose modules can see it.
    pub visible_in: Vec<u32>,
    /// Whether `fn:load-xquery-module` shows it.
    pub is_exported: bool,
}

/// The part of the static context that is needed at run time.
#[derive(Clone, Debug, Default)]
pub struct StaticContext {
    /// The source of the module.
    pub source: u32,
    pub base_uri: Option<String>,
    pub namespaces: Namespaces,
    pub collation: Collation,
    /// `None` for the codepoint collation.
    pub collation_uri: Option<String>,
    pub decimal_formats: Vec<DecimalFormat>,
    pub copy_mode: CopyMode,
    pub is_xpath: bool,
    pub is_xpath_1_compatible: bool,
}

#[derive(Clone, Debug)]
pub struct DecimalFormat {
    /// The default format has none.
    pub name: Option<QName>,
    pub properties: Vec<(String, String)>,
}

impl Program {
    /// Verifies the parts, after adding the adapter as the last function.
    pub fn new(mut parts: Parts) -> Result<Program> {
        let start = parts.code.len() as u32;
        parts.code.push(Instruction::CoerceResult { value: Reg(1), functions: Reg(0).into() });
        parts.code.push(Instruction::Return { value: Reg(1).into(), owned: 2 });
        parts.spans.resize(parts.code.len(), Span::default());
        let adapter = FunctionCode { code: start..start + 2, registers: 2, ..FunctionCode::default() };
        parts.functions.push(adapter);
        crate::verify::verify(&parts)?;
        Ok(Program(parts))
    }

    /// The frame between a caller and a coerced function. It has the coerced functions in its first register, and
    /// starts as if it had called their target with the second as the base.
    pub fn adapter(&self) -> u32 {
        self.functions.len() as u32 - 1
    }
}

impl Deref for Program {
    type Target = Parts;

    #[inline(always)]
    fn deref(&self) -> &Parts {
        &self.0
    }
}

impl Check {
    pub fn new(ty: &SequenceType, role: String) -> Check {
        Check { ty: ty.clone(), glance: Glance::of(ty), role: role.into() }
    }
}

impl Source {
    pub fn locate(&self, span: Span) -> Location {
        Location::in_text(self.name.as_deref(), self.text.as_bytes(), span.start as usize..span.end as usize)
    }
}

impl Parts {
    /// Where the instruction at `pc` comes from. Code of the library's own has no place.
    pub fn locate(&self, pc: usize) -> Option<Location> {
        let span = self.spans.get(pc).filter(|span| **span != Span::default())?;
        Some(self.sources.get(span.source as usize)?.locate(*span))
    }

    pub fn function_at(&self, pc: usize) -> Option<&FunctionCode> {
        self.functions.iter().find(|function| function.code.contains(&(pc as u32)))
    }

    /// Whether anything reads the context value.
    pub fn uses_context(&self) -> bool {
        self.globals.first().is_some_and(|context| context.initializer.is_some())
    }
}
