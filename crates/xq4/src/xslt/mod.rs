//! Compiling stylesheets, and what their runs give.

mod host;
mod results;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use xq4_bytecode::stylesheet::Entry;
use xq4_compiler::Settings;
use xq4_xdm::{self as xdm, Namespaces, err};
use xq4_xslt::{Host as _, Request};

use crate::portable::Portable;
use crate::{FileSystem, Value, services};
use host::Host;
pub(crate) use host::{compile_expression, compile_request};
pub use results::{Message, ResultDocument};

/// A stylesheet for [`Compiler::xslt`](crate::Compiler::xslt), with the choices that are made when it is compiled.
///
/// A name is `local` or `Q{uri}local`, or has a prefix that the compiler binds.
///
/// ```
/// let stylesheet = xq4::Stylesheet::from_text(
///     r#"<xsl:stylesheet version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" expand-text="yes">
///          <xsl:param name="who"/>
///          <xsl:template name="greet"><p>Hello, {$who}</p></xsl:template>
///        </xsl:stylesheet>"#,
/// );
/// let query = xq4::Compiler::new().xslt(&stylesheet.template("greet"))?;
/// assert_eq!(query.run().bind("who", "Ada").value()?.to_string(), "<p>Hello, Ada</p>");
/// # Ok::<(), xq4::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Stylesheet {
    source: Source,
    start: Start,
    static_parameters: Vec<(String, Arc<Portable>)>,
    packages: Vec<String>,
    checks_assertions: bool,
    checks_streamability: bool,
    builds_tree: Option<bool>,
}

#[derive(Clone)]
enum Source {
    Text(String),
    Bytes(Vec<u8>),
    Path(PathBuf),
    Uri(String),
}

#[derive(Clone)]
enum Start {
    Default,
    Mode(String),
    Template(String),
    Function(String, usize),
}

impl Stylesheet {
    fn new(source: Source) -> Stylesheet {
        let (static_parameters, packages) = Default::default();
        Stylesheet {
            source,
            start: Start::Default,
            static_parameters,
            packages,
            checks_assertions: false,
            checks_streamability: false,
            builds_tree: None,
        }
    }

    /// The text of its principal module, which gets the compiler's base URI.
    pub fn from_text(text: impl Into<String>) -> Stylesheet {
        Stylesheet::new(Source::Text(text.into()))
    }

    /// Like [`Stylesheet::from_text`], in the encoding that the byte-order mark or the declaration gives.
    pub fn from_bytes(bytes: impl Into<Vec<u8>>) -> Stylesheet {
        Stylesheet::new(Source::Bytes(bytes.into()))
    }

    /// The file of its principal module. That needs no grant, but the modules and entities that it names do.
    pub fn from_path(path: impl AsRef<Path>) -> Stylesheet {
        Stylesheet::new(Source::Path(path.as_ref().to_owned()))
    }

    /// The URI at which the compiler's resolver finds its principal module. A fragment picks an embedded one by its ID.
    pub fn from_uri(uri: impl Into<String>) -> Stylesheet {
        Stylesheet::new(Source::Uri(uri.into()))
    }

    /// Starts each run in this mode, which may be `#default` or `#unnamed`.
    ///
    /// By default a run applies templates in the default mode, or calls `xsl:initial-template` if it has no source.
    pub fn mode(self, name: impl Into<String>) -> Stylesheet {
        Stylesheet { start: Start::Mode(name.into()), ..self }
    }

    /// Starts each run at this named template.
    pub fn template(self, name: impl Into<String>) -> Stylesheet {
        Stylesheet { start: Start::Template(name.into()), ..self }
    }

    /// Starts each run at this public function, with the values of [`Run::argument`](crate::Run::argument).
    pub fn function(self, name: impl Into<String>, arity: usize) -> Stylesheet {
        Stylesheet { start: Start::Function(name.into(), arity), ..self }
    }

    /// Gives a static parameter its value, which cannot hold functions. A name that is not one's is ignored.
    pub fn static_parameter(mut self, name: impl Into<String>, value: impl Into<Value>) -> Stylesheet {
        self.static_parameters.push((name.into(), Arc::new(Portable::of(&value.into().0))));
        self
    }

    /// Lets `xsl:use-package` find the library package that the compiler's resolver has at this URI.
    pub fn package(mut self, uri: impl Into<String>) -> Stylesheet {
        self.packages.push(uri.into());
        self
    }

    /// Turns `xsl:assert` on or off. It is off by default.
    pub fn assertions(self, are_checked: bool) -> Stylesheet {
        Stylesheet { checks_assertions: are_checked, ..self }
    }

    /// Whether to refuse, with `XTSE3430`, a rule or an `xsl:source-document` that is declared streamable but plainly is
    /// not. xq4 can run it all the same, so this is for stylesheets that other processors must take too. It finds the
    /// common faults, and not all.
    pub fn check_streamability(self, is_checked: bool) -> Stylesheet {
        Stylesheet { checks_streamability: is_checked, ..self }
    }

    /// Says whether each result is a document, or the items as the stylesheet gives them. By default its output says.
    pub fn build_tree(self, is_built: bool) -> Stylesheet {
        Stylesheet { builds_tree: Some(is_built), ..self }
    }

    fn request(&self, namespaces: &Namespaces) -> xdm::Result<Request> {
        let expand = |name: &str| namespaces.expand(name, "").map_err(|error| error.recode("XPST0081"));
        let mut namespaces = namespaces.clone();
        namespaces.bind("xsl", xdm::ns::XSL);
        let entry = match &self.start {
            Start::Default => Entry::Default,
            Start::Mode(name) if name == "#default" => Entry::DefaultMode,
            Start::Mode(name) => Entry::Mode((name != "#unnamed").then(|| expand(name)).transpose()?),
            Start::Template(name) => {
                Entry::Template(expand(name).or_else(|error| namespaces.expand(name, "").map_err(|_| error))?)
            }
            Start::Function(name, arity) => Entry::Function(expand(name)?, *arity),
        };
        let parameters =
            self.static_parameters.iter().filter_map(|(name, value)| Some((expand(name).ok()?, value.value())));
        Ok(Request {
            entry,
            static_parameters: parameters.collect(),
            checks_assertions: self.checks_assertions,
            checks_streamability: self.checks_streamability,
            builds_tree: self.builds_tree,
        })
    }

    pub(crate) fn compile(
        &self,
        settings: &Settings,
        resolver: &Arc<dyn xq4_vm::Resolver>,
    ) -> xdm::Result<xq4_bytecode::Program> {
        let (host, mut settings) = (Host { resolver, packages: &self.packages }, settings.clone());
        let base_uri = settings.statics.base_uri.take();
        let principal = match &self.source {
            Source::Text(text) => host.parse(
                text.strip_prefix('\u{FEFF}').unwrap_or(text),
                base_uri.as_deref(),
                settings.source_name.clone(),
            )?,
            Source::Bytes(bytes) => host.decode(bytes, base_uri.as_deref(), settings.source_name.clone())?,
            Source::Uri(uri) => host.load(&xdm::uri::resolve(base_uri.as_deref().unwrap_or_default(), uri), None)?,
            Source::Path(path) => {
                let name = path.display().to_string();
                let bytes = std::fs::read(path).map_err(|error| err!(FODC0002, "cannot read {name}: {error}"))?;
                host.decode(&bytes, Some(&FileSystem::uri_of(path)), Some(name))?
            }
        };
        let request = self.request(&settings.statics.namespaces)?;
        services::with_compiler(&settings, &**resolver, |compiler| {
            xq4_xslt::compile(compiler, &host, principal, &request)
        })
    }
}
