//! Wires the compiler, the library and the VM together.

use std::collections::HashMap;
use std::io::Read;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use xq4_bytecode::{Program, StaticContext};
use xq4_compiler::{Compiler, Modules, Settings};
use xq4_stdlib::StandardLibrary;
use xq4_vm::{Executable, NoAccess, Purpose, Resolver, Services};
#[cfg(feature = "schema")]
use xq4_xdm::types::{Components, SchemaRequest};
use xq4_xdm::types::{RecordType, SequenceType};
use xq4_xdm::{QName, Result};

struct Engine;

struct ModulesOf<'a>(&'a dyn Resolver);

/// Runs the compiler with the standard library.
pub(crate) fn with_compiler<T>(settings: &Settings, resolver: &dyn Resolver, compile: impl FnOnce(Compiler) -> T) -> T {
    compile(Compiler { library: &StandardLibrary, modules: &ModulesOf(resolver), settings })
}

pub(crate) fn link(program: Program) -> Arc<Executable> {
    Arc::new(Executable::link(program, StandardLibrary::body, Arc::new(Engine)))
}

pub(crate) fn read_all(resolver: &dyn Resolver, uri: &str, purpose: Purpose) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    resolver.open(uri, purpose)?.content.read_to_end(&mut bytes).map_err(|error| error.to_string())?;
    Ok(bytes)
}

/// The text of a module, by its byte-order mark or else by the encoding in its version declaration.
pub(crate) fn decode_query(bytes: &[u8]) -> Result<String> {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let declaration = start.trim_start().strip_prefix("xquery").and_then(|rest| rest.split(';').next());
    let label = declaration.and_then(|text| text.split_once("encoding")?.1.split(['"', '\'']).nth(1));
    Ok(xq4_formats::decode::text(bytes, label)?.into_owned())
}

impl Modules for ModulesOf<'_> {
    fn locations(&self, namespace: &str) -> Vec<String> {
        self.0.module_locations(namespace)
    }

    fn read(&self, uri: &str) -> Result<String, String> {
        decode_query(&read_all(self.0, uri, Purpose::Module)?).map_err(|error| error.to_string())
    }

    #[cfg(feature = "schema")]
    fn schema(&self, request: &SchemaRequest) -> Result<Option<Arc<dyn Components>>> {
        crate::schema::assemble(request, self.0).map(Some)
    }
}

impl Services for Engine {
    fn compile_reference(
        &self,
        name: &QName,
        arity: usize,
        statics: &StaticContext,
    ) -> Result<Option<Arc<Executable>>> {
        let settings = Settings { statics: statics.clone(), ..Settings::default() };
        Ok(with_compiler(&settings, &NoAccess, |compiler| compiler.reference(name, arity))?.map(link))
    }

    fn compile_library(
        &self,
        namespace: &str,
        content: Option<&str>,
        hints: &[String],
        statics: &StaticContext,
        resolver: &dyn Resolver,
    ) -> Result<Arc<Executable>> {
        let settings = Settings { statics: statics.clone(), ..Settings::default() };
        with_compiler(&settings, resolver, |compiler| compiler.library_modules(namespace, content, hints)).map(link)
    }

    #[cfg(feature = "xslt")]
    fn compile_stylesheet(
        &self,
        request: &xq4_vm::StylesheetRequest,
        resolver: &Arc<dyn Resolver>,
    ) -> Result<Arc<Executable>> {
        crate::xslt::compile_request(request, resolver).map(link)
    }

    #[cfg(feature = "xslt")]
    fn compile_expression(&self, text: &str, statics: &StaticContext) -> Result<Arc<Executable>> {
        crate::xslt::compile_expression(text, statics).map(link)
    }

    #[cfg(feature = "schema")]
    fn compile_schema(&self, request: &SchemaRequest, resolver: &dyn Resolver) -> Result<Arc<dyn Components>> {
        crate::schema::assemble(request, resolver)
    }

    fn sequence_type(&self, text: &str) -> Result<SequenceType> {
        type Resolved = (SequenceType, Vec<Arc<RecordType>>);
        /// The library asks for a fixed set of types. Each is kept with the records that it needs.
        static KNOWN: LazyLock<Mutex<HashMap<String, Resolved>>> = LazyLock::new(Mutex::default);
        let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
        if !known.contains_key(text) {
            known.insert(
                text.into(),
                with_compiler(&Settings::default(), &NoAccess, |compiler| compiler.sequence_type(text))?,
            );
        }
        Ok(known[text].0.clone())
    }
}
