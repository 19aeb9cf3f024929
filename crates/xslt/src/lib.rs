//! The XSLT front end of xq4: from the modules of a stylesheet to IR.
//!
//! Internal: use the `xq4` crate instead.
//!
//! 1. `source` reads each module into a tree of its own, without what `use-when` leaves out, and checks its grammar.
//! 2. `declare` works out which declarations count, and what each package can see.
//! 3. A `Translator` lowers them. A template becomes a function, and so does a mode, which finds the rule for an item.
//!
//! Whatever an instruction cannot do in plain IR, it leaves to a native function in `stdlib/src/xslt`.

/// Returns a static error at an element.
macro_rules! refuse {
    ($element:expr, $($error:tt)+) => {
        return Err($element.locate(xq4_xdm::err!($($error)+)))
    };
}

mod built_in_rules;
mod declare;
mod definitions;
mod entry;
mod functions;
mod implicit;
mod inquiries;
mod instructions;
mod modes;
mod passing_through;
mod patterns;
mod priorities;
mod record_patterns;
mod schemas;
mod sheet;
mod source;
mod streamability;
mod templates;
mod translator;
mod value_templates;

use std::rc::Rc;

use xq4_bytecode::stylesheet::Entry;
use xq4_bytecode::{Program, Source};
use xq4_compiler::Compiler;
use xq4_compiler::lower::{Focus, Lowerer, Placement, Scope, syntax_error};
use xq4_ir::{Arena, Type};
use xq4_xdm::{Node, QName, Result, Value};

use implicit::Needs;
use sheet::{Purpose, Sheet};
use translator::Translator;

/// A parsed stylesheet module.
#[derive(Clone)]
pub struct Module {
    /// What errors call it.
    pub name: Option<String>,
    /// What it was parsed from, with line ends normalized. If that is not known, errors have no position.
    pub text: String,
    /// A document or an element, in a tree that has kept its positions.
    pub root: Node,
}

pub trait Host {
    /// Reads the module at a URI, or a member of the zip file there.
    fn load(&self, uri: &str, member: Option<&str>) -> Result<Module>;

    /// The URIs of the library packages that `xsl:use-package` may find.
    fn packages(&self) -> &[String];

    /// Runs the program of a static expression.
    fn evaluate(&self, program: Program, variables: &[(QName, Value)]) -> Result<Value>;
}

#[derive(Clone, Default)]
pub struct Request {
    pub entry: Entry,
    pub static_parameters: Vec<(QName, Value)>,
    pub checks_assertions: bool,
    pub checks_streamability: bool,
    /// Whether each result is delivered as a document. `None` leaves that to its output definition.
    pub builds_tree: Option<bool>,
}

pub fn compile(compiler: Compiler, host: &dyn Host, principal: Module, request: &Request) -> Result<Program> {
    compiler
        .with_schemas(|compiler, arena| translate(compiler, arena, host, principal.clone(), request))
        .map_err(schemas::with_xslt_code)
}

fn translate(
    compiler: Compiler,
    arena: &Arena,
    host: &dyn Host,
    principal: Module,
    request: &Request,
) -> Result<Program> {
    let stylesheet = source::read(compiler, arena, host, principal, request)?;
    let mut needs = Needs::guess(&stylesheet);
    loop {
        let sheet = Rc::new(Sheet::new(Purpose::Stylesheet, stylesheet.packages, request, needs));
        let mut lowerer = Lowerer::new(compiler, arena, sheet.clone());
        lowerer.plan.is_eager = true;
        schemas::import(&lowerer, &stylesheet)?;
        for file in &stylesheet.files {
            lowerer.parts.sources.push(Source { name: file.name.map(str::to_owned), text: file.text.into() });
            lowerer.has_methods |= file.text.contains("%method");
        }
        Translator { lowerer: &mut lowerer, sheet: &sheet }.stylesheet()?;
        lowerer.parts.stylesheet.get_or_insert_default().strips_types = stylesheet.packages[0].strips_types;
        // The templates were lowered on a guess about what they pass to each other. If that fell short, start again.
        if sheet.found_needs.get() == needs {
            if request.checks_streamability {
                streamability::check(arena, &stylesheet)?;
            }
            return compiler.finish(lowerer);
        }
        needs = sheet.found_needs.get();
    }
}

/// The highest version of a library package that is within a range.
pub fn find_package(host: &dyn Host, name: &str, versions: &str) -> Result<Option<Module>> {
    source::find_package(host, name, versions)
}

/// Compiles the expression of an `xsl:evaluate`. Each variable that it uses is an external one, and so is each function
/// that the library lacks, under the name of the function with `#` and its arity added.
pub fn compile_expression(compiler: Compiler, text: &str) -> Result<Program> {
    compiler.with_schemas(|compiler, arena| translate_expression(compiler, arena, text))
}

fn translate_expression(compiler: Compiler, arena: &Arena, text: &str) -> Result<Program> {
    let request = Request::default();
    let sheet = Rc::new(Sheet::new(Purpose::Evaluation, &[], &request, Needs::default()));
    let mut lowerer = Lowerer::new(compiler, arena, sheet.clone());
    let module = xq4_syntax::parse_xpath(&arena.bump, text).map_err(|error| syntax_error(error, None, text))?;
    lowerer.parts.sources.push(Source { name: None, text: text.into() });
    let context = lowerer.add_context(compiler.settings.statics.clone());
    let definition = lowerer.undeclared_context_value();
    let global = lowerer.declare_context_value(definition);
    lowerer.define_global(global, definition, |_, value| Ok(value))?;
    lowerer.scope = Scope {
        placement: Some(Placement::whole(0)),
        module: Some(0),
        context,
        namespaces: &compiler.settings.statics.namespaces,
        focus: Focus::Global,
        ..Scope::built_in()
    };
    let main = lowerer.ir.function("the evaluated expression", &[], Type::ANY);
    main.body.set(Some(Translator { lowerer: &mut lowerer, sheet: &sheet }.lower(module)?));
    lowerer.plan.main = Some(main);
    compiler.finish(lowerer)
}
