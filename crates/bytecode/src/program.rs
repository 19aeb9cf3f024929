//! A compiled query: code, and the tables that it refers to.

use std::ops::{Deref, Range};
use std::sync::Arc;

use xq4_xdm::tree::CopyMode;
use xq4_xdm::types::{Components, Conversion, FunctionType, Literal, QuickCheck, RecordType, SequenceType};
use xq4_xdm::{Collation, Namespaces, QName, Result};

use crate::stylesheet::{SpaceRules, Stylesheet};
use crate::{Declaration, InlinedCall, Instruction, Leave, NativeId, NodeTest, Operation, Reg, Source, Span};

/// Parts that passed the verifier, which is what lets the VM index registers and code without checks.
pub struct Program(Parts);

/// The tables of a program, which the compiler fills. Instructions refer to their entries by index.
#[derive(Default)]
pub struct Parts {
    pub code: Vec<Instruction>,
    /// One for each instruction.
    pub spans: Vec<Span>,
    pub inlined_calls: Vec<InlinedCall>,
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
    /// The named record types. A type that refers to itself does so weakly, so the program must own it.
    pub records: Vec<Arc<RecordType>>,
    /// The function that emits the result. A library has none.
    pub main: Option<u32>,
    /// The `output:` options by local name, with their values as written.
    pub output: Vec<(String, String)>,
    /// Whether it was compiled for nodes that a schema may have given types. If not, it relies on each element and
    /// attribute atomizing to one untyped value.
    pub may_meet_typed_nodes: bool,
    /// Present if it was compiled from one.
    pub stylesheet: Option<Box<Stylesheet>>,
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

/// One place where the program calls a native function. Such a place is a *site*.
pub struct NativeSite {
    pub id: NativeId,
    pub declaration: &'static Declaration,
    pub arguments: u16,
    pub context: u32,
}

/// One place where the program applies an operation. Here and in other sites, `context` indexes the static contexts.
pub struct OperationSite {
    pub operation: Operation,
    pub arguments: u16,
    pub context: u32,
}

/// A type that a value is coerced to or tested against.
#[derive(Clone)]
pub struct Check {
    pub ty: SequenceType,
    pub quick_check: QuickCheck,
    /// What is being checked, for the error message.
    pub role: Box<str>,
    /// The code of the error, if that is not `XPTY0004`.
    pub code: Option<&'static str>,
    /// What is done with a value that fails the quick check, in place of the coercion rules.
    pub conversion: Option<Conversion>,
}

/// One element or document constructor, with the prefixes and URIs of the namespaces that it declares.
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
    /// A value from the host that passes this needs no coercion, so the initializer is not run.
    pub quick_check: Option<QuickCheck>,
    /// Whether `fn:load-xquery-module` shows it.
    pub is_exported: bool,
}

/// A declared function at one arity, which can be found by name at run time. Its defaults may use the focus, so it
/// captures three values: the context value, position and size.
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
    /// The schema definitions in scope. A program has some, if only the built-in ones, if it may meet typed values.
    pub schema: Option<Arc<dyn Components>>,
    /// Whether constructed text may have the characters of XML 1.1, and elements may undeclare prefixes.
    pub is_xml_1_1: bool,
    pub is_xpath: bool,
    pub is_xpath_1_compatible: bool,
    /// Whether a decimal is rounded to a double in order to be compared with one, as it is up to version 3.1.
    pub promotes_decimals: bool,
    /// In a stylesheet: the number of the package, and how it strips the documents that it reads.
    pub package: usize,
    pub space_rules: Option<SpaceRules>,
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
        parts.code.push(Instruction::Return { value: Reg(1).into(), owned: 2, leave: Leave });
        parts.spans.resize(parts.code.len(), Span::default());
        let adapter = FunctionCode { code: start..start + 2, registers: 2, ..FunctionCode::default() };
        parts.functions.push(adapter);
        crate::verify::verify(&parts)?;
        Ok(Program(parts))
    }

    /// The function that coerces the result of a call through function coercion. Its frame goes between the caller's
    /// and the callee's. Its first register holds the wrappers whose result types apply, and the callee returns into
    /// its second.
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
        Check { ty: ty.clone(), quick_check: QuickCheck::of(ty), role: role.into(), code: None, conversion: None }
    }
}

impl FunctionCode {
    /// How many registers a call fills: the parameters, and then the captures.
    pub fn arguments(&self) -> usize {
        usize::from(self.parameters) + usize::from(self.captures)
    }
}

impl Parts {
    /// Whether anything reads the context value.
    pub fn uses_context(&self) -> bool {
        self.globals.first().is_some_and(|context| context.initializer.is_some())
    }
}
