//! The functions and record types of the library, each of which is parsed when a program first names it.

use std::sync::Arc;

use foldhash::HashMap;
use xq4_bytecode::{Declaration, Intrinsic, NativeId, Traits};
use xq4_ir::{Builtin, Type};
use xq4_syntax::ast::DeclarationKind;
use xq4_xdm::types::{CastTarget, Occurrence, RecordType, SequenceType};
use xq4_xdm::{Name, QName, Result, bail, err, ns};

use super::{Callable, Lowerer, NamedType, Scope, Target, TypeDefinition, syntax_error};

/// The most arguments that `fn:concat` takes.
const MAX_ARITY: usize = 1 << 20;

/// Those that have been looked up. The keys of names are their URIs and local parts.
#[derive(Default)]
pub(super) struct BuiltIns<'a> {
    functions: HashMap<(&'a str, &'a str), &'a [&'a Callable<'a>]>,
    natives: HashMap<NativeId, &'a Callable<'a>>,
    records: HashMap<(&'a str, &'a str), &'a NamedType<'a>>,
}

impl<'a> Lowerer<'a> {
    /// Whether the program may look up its functions by name, in which case the front end must export them all.
    pub fn may_look_up_functions(&self) -> bool {
        let finds_functions = |callable: &&Callable| matches!(callable.target, Target::Native(native) if native.declaration.traits.has(Traits::FINDS_FUNCTIONS));
        self.built_ins.natives.values().any(finds_functions)
    }

    pub fn built_in(&mut self, name: Name<'a>, arity: usize) -> Result<Option<&'a Callable<'a>>> {
        Ok(match *self.built_ins_named(name)? {
            // The one function that takes any number of arguments.
            [concat] if concat.intrinsic() == Some(Intrinsic::Concat) && arity > 1 => {
                if arity > MAX_ARITY {
                    bail!(XPDY0130, "a function cannot have more than {MAX_ARITY} parameters");
                }
                let parameters = self.ir.slice(&vec![concat.parameters[0]; arity]);
                Some(self.ir.alloc(Callable { parameters, ..*concat }))
            }
            ref named => named.iter().copied().find(|callable| callable.takes(arity)),
        })
    }

    pub fn built_ins_named(&mut self, name: Name<'a>) -> Result<&'a [&'a Callable<'a>]> {
        if let Some(known) = self.built_ins.functions.get(&(name.uri, name.local)) {
            return Ok(known);
        }
        let found = self.elsewhere(Scope::built_in(), |lowerer| lowerer.find_built_ins(name))?;
        Ok(self.built_ins.functions.entry((name.uri, name.local)).or_insert(self.ir.slice(&found)))
    }

    fn find_built_ins(&mut self, name: Name<'a>) -> Result<Vec<&'a Callable<'a>>> {
        // A type in no namespace must not hide the function of the library that has its local name.
        let is_hidden =
            || name.uri.is_empty() && !self.compiler.library.functions(Name { uri: ns::FN, ..name }).is_empty();
        if let Some(ty) = self.schema_type_named(name).filter(|_| !is_hidden()) {
            let name = if name.uri == ns::XS { Name { prefix: "xs", ..name } } else { name };
            let constructor = CastTarget::of(&ty, Occurrence::OPTIONAL).map(|target| self.cast_function(name, target));
            return Ok(Vec::from_iter(constructor.map(|callable| self.ir.alloc(callable))));
        }
        let natives = self.compiler.library.functions(name);
        if natives.is_empty()
            && let Some(record) = self.built_in_record(name)?
        {
            return Ok(Vec::from_iter(self.constructor(record)?.map(|callable| self.ir.alloc(callable))));
        }
        natives.into_iter().map(|(id, declaration)| self.native_callable(id, declaration)).collect()
    }

    pub(super) fn intrinsic(&mut self, intrinsic: Intrinsic) -> Result<&'a Callable<'a>> {
        let found = self.compiler.library.intrinsic(intrinsic);
        let (id, declaration) = found.ok_or_else(|| err!(XPST0017, "the library lacks the function {intrinsic:?}"))?;
        self.elsewhere(Scope::built_in(), |lowerer| lowerer.native_callable(id, declaration))
    }

    pub fn native_callable(&mut self, id: NativeId, declaration: &'static Declaration) -> Result<&'a Callable<'a>> {
        if let Some(known) = self.built_ins.natives.get(&id) {
            return Ok(known);
        }
        let (name, parameters, result) = self.signature(self.parse_signature(declaration.signature)?)?;
        let is_updating = declaration.traits.has(Traits::UPDATING);
        let gives = if is_updating { Type::ANY } else { Type::matching(result) };
        let builtin = self.ir.alloc(Builtin { id, declaration, result: gives });
        let mut callable = self.callable(name, &parameters, result, Target::Native(builtin));
        if is_updating {
            callable.annotations = self.ir.keep(vec![(QName::new("", ns::XQ, "updating"), Vec::new())]);
        }
        let callable = self.ir.alloc(callable);
        Ok(self.built_ins.natives.entry(id).or_insert(callable))
    }

    pub fn built_in_record(&mut self, name: Name<'a>) -> Result<Option<&'a NamedType<'a>>> {
        if let Some(known) = self.built_ins.records.get(&(name.uri, name.local)) {
            return Ok(Some(known));
        }
        let Some(text) = self.compiler.library.record(name) else { return Ok(None) };
        let text = self.ir.text(&format!("{text};()"));
        let module = xq4_syntax::parse_xquery(&self.ir.arena.bump, text).map_err(|e| syntax_error(e, None, text))?;
        let [declaration] = module.declarations else { return Ok(None) };
        let DeclarationKind::Record { name: written, fields, .. } = declaration.kind else { return Ok(None) };
        let record = self.elsewhere(Scope::built_in(), |lowerer| {
            let name = lowerer.name(written, "")?;
            Result::<_>::Ok(lowerer.new_named_type(name, TypeDefinition::Record(fields), declaration.span))
        })?;
        Ok(Some(self.built_ins.records.entry((name.uri, name.local)).or_insert(record)))
    }

    /// Makes a built-in function the program's only export. False if there is no such function.
    pub(crate) fn export_built_in(&mut self, name: Name<'a>, arity: usize) -> Result<bool> {
        let Some(callable) = self.built_in(name, arity)? else { return Ok(false) };
        let definition = self.undeclared_context_value();
        let context = self.declare_context_value(definition);
        self.define_global(context, definition, |_, value| Ok(value))?;
        self.export(callable, arity, Vec::new(), true).map(|()| true)
    }

    /// A sequence type, with the record types that must be kept alive for it.
    pub(crate) fn built_in_type(mut self, text: &'a str) -> Result<(SequenceType, Vec<Arc<RecordType>>)> {
        let parsed = xq4_syntax::parse_sequence_type(&self.ir.arena.bump, text);
        Ok((self.sequence_type(parsed.map_err(|error| syntax_error(error, None, text))?)?, self.parts.records))
    }
}
