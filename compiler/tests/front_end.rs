//! A second front end, for a tiny language in XML: each `select` attribute holds an expression, which may use the
//! variable `$limit` that the front end declares.

use std::rc::Rc;

use xq4_bytecode::{Declaration, Intrinsic, Library, NativeId, Program, Source, StaticContext};
use xq4_compiler::lower::{Declarations, GlobalVariable, Lowerer, Placement, Scope};
use xq4_compiler::{Compiler, Modules, Settings};
use xq4_ir::Type;
use xq4_syntax::ast::ModuleKind;
use xq4_xdm::{Collation, Name, Result};

struct Nothing;

impl Library for Nothing {
    fn functions(&self, _: Name) -> Vec<(NativeId, &'static Declaration)> {
        Vec::new()
    }
    fn intrinsic(&self, _: Intrinsic) -> Option<(NativeId, &'static Declaration)> {
        None
    }
    fn record(&self, _: Name) -> Option<&'static str> {
        None
    }
    fn collation(&self, _: &str) -> Option<Collation> {
        None
    }
    fn check_decimal_format(&self, _: &[(String, String)]) -> Result<()> {
        Ok(())
    }
    fn function_names(&self) -> Vec<&'static str> {
        Vec::new()
    }
}

impl Modules for Nothing {
    fn locations(&self, _: &str) -> Vec<String> {
        Vec::new()
    }
    fn read(&self, uri: &str) -> Result<String, String> {
        Err(format!("there is no {uri}"))
    }
}

#[derive(Default)]
struct Limit<'a>(std::cell::Cell<Option<GlobalVariable<'a>>>);

impl<'a> Declarations<'a> for Limit<'a> {
    fn variable(&self, name: Name<'a>, _: &Scope<'a>) -> Option<GlobalVariable<'a>> {
        self.0.get().filter(|_| name.local == "limit")
    }
}

/// `value` is what an XML reader gives for the one `select` attribute in `file`.
fn compile(file: &str, value: &str) -> Result<Program> {
    let compiler = Compiler { library: &Nothing, modules: &Nothing, settings: &Settings::default() };
    let arena = compiler.arena();
    let limit = Rc::new(Limit::default());
    let mut lowerer = Lowerer::new(compiler, &arena, limit.clone());
    lowerer.parts.sources.push(Source { name: Some("rules.xml".into()), text: file.into() });
    let context = lowerer.add_context(StaticContext::default());
    limit.0.set(Some(lowerer.host_global(Name::local("limit"))?));

    let start = file.find("select='").unwrap() + "select='".len();
    let placement = Placement::in_attribute(lowerer.ir, 0, file, start..file.rfind('\'').unwrap());
    let scope = Scope { placement: Some(placement), module: Some(0), context, ..Scope::built_in() };
    let ModuleKind::Main(body) = &xq4_syntax::parse_xpath(&arena.bump, value).unwrap().kind else { unreachable!() };
    let main = lowerer.ir.function("the rule", &[], Type::ANY);
    main.body.set(Some(lowerer.within(scope, |lowerer| lowerer.expr(body))?));
    lowerer.plan.main = Some(main);
    compiler.finish(lowerer)
}

#[test]
fn an_expression_sees_what_the_front_end_declares() {
    let listing = compile("<rule select='$limit &lt; 3'/>", "$limit < 3").unwrap().to_string();
    assert!(listing.contains("$limit") && listing.contains("any-lt"), "{listing}");
}

#[test]
fn an_error_points_into_the_attribute() {
    let file = "<rules>\r\n<rule select='\"&#xE9;é\" &lt;\r\n  $limit and 1 &gt; $limt'/></rules>";
    let error = compile(file, "\"éé\" <   $limit and 1 > $limt").err().unwrap();
    let location = error.location.as_ref().unwrap();
    assert!(error.is("XPST0008"));
    assert!(file[location.span.clone()].ends_with("limt") && location.span.len() <= "$limt".len(), "{location:?}");
    assert_eq!((location.source.as_deref(), location.line), (Some("rules.xml"), 3));
}
