use std::path::Path;
use std::sync::Arc;

use xq4_bytecode::{DecimalFormat, Library};
use xq4_compiler::Settings;
use xq4_stdlib::StandardLibrary;
use xq4_xdm::types::{FunctionType, SequenceType};
use xq4_xdm::{self as xdm, err};

use crate::query::HostFunction;
use crate::{Error, ErrorKind, FileSystem, Query, Resolver, Result, Value, resolver, services};

type Properties = Vec<(String, String)>;

/// The static context that queries are compiled in.
///
/// ```
/// let query = xq4::Compiler::new()
///     .namespace("app", "urn:app")
///     .function("app:shout($text as xs:string) as xs:string", |arguments| {
///         Ok(arguments[0].get::<String>()?.to_uppercase())
///     })
///     .xquery("<p>{ app:shout('hello') }</p>")?;
/// assert_eq!(query.run().serialize()?, "<p>HELLO</p>");
/// # Ok::<(), xq4::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Compiler {
    settings: Settings,
    /// These are resolved when all the namespaces are known.
    variables: Vec<String>,
    decimal_formats: Vec<(Option<String>, Properties)>,
    resolver: Option<Arc<dyn xq4_vm::Resolver>>,
    functions: Vec<HostFunction>,
}

impl Compiler {
    /// The standard context, with no access to anything outside the query.
    pub fn new() -> Compiler {
        Compiler::default()
    }

    /// Declares an external variable, unless the query does. The name is `local`, `prefix:local` or `Q{uri}local`.
    pub fn variable(mut self, name: impl Into<String>) -> Compiler {
        self.variables.push(name.into());
        self
    }

    /// Binds a prefix. The empty prefix sets the default namespace of elements and types.
    pub fn namespace(mut self, prefix: &str, uri: &str) -> Compiler {
        self.settings.statics.namespaces.bind(prefix, uri);
        self
    }

    /// Makes element names without a prefix match any namespace.
    pub fn any_namespace(mut self, is_on: bool) -> Compiler {
        self.settings.is_any_namespace = is_on;
        self
    }

    /// Sets the URI that relative ones are resolved against.
    pub fn base_uri(mut self, uri: impl Into<String>) -> Compiler {
        self.settings.statics.base_uri = Some(uri.into());
        self
    }

    /// Names the query in errors.
    pub fn source_name(mut self, name: impl Into<String>) -> Compiler {
        self.settings.source_name = Some(name.into());
        self
    }

    /// Sets the default collation, by its URI.
    pub fn default_collation(mut self, uri: impl Into<String>) -> Compiler {
        self.settings.statics.collation_uri = Some(uri.into());
        self
    }

    /// Declares a decimal format for `fn:format-number`, or with no name sets the default one.
    pub fn decimal_format<'p>(
        mut self,
        name: Option<&str>,
        properties: impl IntoIterator<Item = (&'p str, &'p str)>,
    ) -> Compiler {
        let properties = properties.into_iter().map(|(property, value)| (property.into(), value.into()));
        self.decimal_formats.push((name.map(str::to_owned), properties.collect()));
        self
    }

    /// Turns XPath 1.0 compatibility mode on or off. It applies to [`Compiler::xpath`] only.
    pub fn xpath_1_compatibility(mut self, is_on: bool) -> Compiler {
        self.settings.statics.is_xpath_1_compatible = is_on;
        self
    }

    /// Puts the types and declarations of a schema in scope, as `import schema` does. A stylesheet needs one in order to
    /// be given [typed documents](crate::Validation::annotate).
    #[cfg(feature = "schema")]
    pub fn schema(mut self, schema: &crate::Schema) -> Compiler {
        self.settings.statics.schema = Some(schema.components.clone());
        self
    }

    /// Makes what the query constructs XML 1.1: it may have control characters, and may undeclare prefixes. Off by default.
    pub fn xml_1_1(mut self, is_on: bool) -> Compiler {
        self.settings.statics.is_xml_1_1 = is_on;
        self
    }

    /// Turns the optimiser on or off. It is on by default.
    pub fn optimize(mut self, is_on: bool) -> Compiler {
        self.settings.skips_optimizer = !is_on;
        self
    }

    /// Limits how deeply expressions, types and direct elements may nest in the query and the modules that it imports.
    pub fn max_nesting(mut self, depth: usize) -> Compiler {
        self.settings.max_nesting = Some(depth.try_into().unwrap_or(u32::MAX));
        self
    }

    /// Sets the resolver for modules, and for the runs of the query.
    pub fn resolver(mut self, resolver: impl Resolver + 'static) -> Compiler {
        self.resolver = Some(resolver::adapt(resolver));
        self
    }

    /// Lets the query read one directory, which also becomes the base URI unless one is set. It replaces any resolver.
    pub fn allow_directory(mut self, path: impl AsRef<Path>) -> Compiler {
        let files = FileSystem::directory(path);
        self.settings.statics.base_uri.get_or_insert_with(|| files.base_uri());
        self.resolver(files)
    }

    /// Adds a function, with a signature as in `declare function`. The arguments and the result are coerced to it.
    pub fn function<T: Into<Value>>(
        self,
        signature: &str,
        body: impl Fn(&[Value]) -> Result<T> + Send + Sync + 'static,
    ) -> Compiler {
        self.host_function(signature, move |arguments| Ok(body(arguments)?.into().0))
    }

    /// Adds a function whose result is read from an iterator only as far as the query needs.
    ///
    /// ```
    /// let query = xq4::Compiler::new()
    ///     .lazy_function("naturals() as xs:integer*", |_| Ok((0..).map(Ok::<i64, _>)))
    ///     .xpath("naturals()[. * . > 50][1]")?;
    /// assert_eq!(query.run().get::<i64>()?, 8);
    /// # Ok::<(), xq4::Error>(())
    /// ```
    pub fn lazy_function<T: Into<Value>, I: Iterator<Item = Result<T>> + 'static>(
        self,
        signature: &str,
        body: impl Fn(&[Value]) -> Result<I> + Send + Sync + 'static,
    ) -> Compiler {
        self.host_function(signature, move |arguments| {
            let mut items = body(arguments)?;
            Ok(xq4_vm::lazy::new(move |_: &mut xq4_vm::Context| {
                items.next().map(|item| item.map(|item| item.into().0).map_err(|error| error.to_engine())).transpose()
            }))
        })
    }

    fn host_function(
        mut self,
        signature: &str,
        body: impl Fn(&[Value]) -> Result<xdm::Value> + Send + Sync + 'static,
    ) -> Compiler {
        // The compiled call does the coercions.
        let parameters = vec![SequenceType::ANY; xq4_compiler::Compiler::arity(signature)];
        self.functions.push(HostFunction {
            variable: xq4_compiler::host_function_variable(self.functions.len()),
            signature: Arc::new(FunctionType { parameters, result: SequenceType::ANY }),
            body: Arc::new(body),
        });
        self.settings.functions.push(signature.to_owned());
        self
    }

    /// Compiles an XQuery 4.0 main module.
    pub fn xquery(&self, text: &str) -> Result<Query> {
        self.compile(text, false).map_err(|error| Error::from_engine(ErrorKind::Static, error))
    }

    /// Compiles an XPath 4.0 expression.
    pub fn xpath(&self, text: &str) -> Result<Query> {
        self.compile(text, true).map_err(|error| Error::from_engine(ErrorKind::Static, error))
    }

    /// Compiles an XSLT stylesheet of any version from 1.0 to 4.0. It has its own namespaces, variables and decimal formats.
    #[cfg(feature = "xslt")]
    pub fn xslt(&self, stylesheet: &crate::Stylesheet) -> Result<Query> {
        let resolver = self.resolver.clone().unwrap_or_else(|| Arc::new(xq4_vm::NoAccess));
        let link = |program| {
            Query::new(services::link(program), self.settings.clone(), self.resolver.clone(), self.functions.clone())
        };
        stylesheet
            .compile(&self.settings, &resolver)
            .and_then(link)
            .inspect(|query| _ = query.0.stylesheet.set(stylesheet.clone()))
            .map_err(|error| Error::from_engine(ErrorKind::Static, error))
    }

    /// The text of a query file, in the encoding that its byte-order mark or version declaration gives.
    /// Each CR LF becomes LF, which XPath would not do by itself.
    pub fn read_file(path: impl AsRef<Path>) -> Result<String> {
        let name = path.as_ref().display().to_string();
        let bytes = std::fs::read(path).map_err(|error| err!(FODC0002, "cannot read {name}: {error}"));
        let text = bytes.and_then(|bytes| services::decode_query(&bytes)).map(|text| text.replace("\r\n", "\n"));
        text.map_err(|error| Error::from_engine(ErrorKind::Input, xq4_formats::named(error, &name)))
    }

    fn compile(&self, text: &str, is_xpath: bool) -> xdm::Result<Query> {
        let mut settings = self.settings.clone();
        let statics = &mut settings.statics;
        (statics.is_xpath, statics.is_xpath_1_compatible) = (is_xpath, is_xpath && statics.is_xpath_1_compatible);
        let expand =
            |name: &str| self.settings.statics.namespaces.expand(name, "").map_err(|error| error.recode("XPST0081"));
        settings.variables = self.variables.iter().map(|name| expand(name)).collect::<xdm::Result<_>>()?;
        for (name, properties) in &self.decimal_formats {
            StandardLibrary.check_decimal_format(properties)?;
            statics
                .decimal_formats
                .push(DecimalFormat { name: name.as_deref().map(expand).transpose()?, properties: properties.clone() });
        }
        if let Some(uri) = &statics.collation_uri {
            statics.collation = StandardLibrary
                .collation(uri)
                .ok_or_else(|| err!(XQST0038, "the collation `{uri}` is not supported"))?;
        }
        let resolver = self.resolver.as_deref().unwrap_or(&xq4_vm::NoAccess);
        let program = services::with_compiler(&settings, resolver, |compiler| compiler.query(text))?;
        Query::new(services::link(program), settings, self.resolver.clone(), self.functions.clone())
    }
}
