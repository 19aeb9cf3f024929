//! What the XSLT front end needs from outside: modules, and a way to run static expressions.

use std::sync::Arc;

use xq4_bytecode::{Program, StaticContext};
use xq4_compiler::Settings;
use xq4_formats::{archive, decode, xml};
use xq4_vm::{Context, Environment, NoAccess, Purpose, Resolver, StylesheetRequest, StylesheetSource, Unit};
use xq4_xdm::limits::{Limits, Watch};
use xq4_xdm::tree::Axis;
use xq4_xdm::{Node, QName, Result, Value, err, ns};
use xq4_xslt::{Host as _, Module, Request};

use crate::{services, system};

pub(super) struct Host<'h> {
    pub resolver: &'h Arc<dyn Resolver>,
    pub packages: &'h [String],
}

impl Host<'_> {
    fn read(&self, uri: &str, purpose: Purpose) -> Result<Vec<u8>> {
        services::read_all(&**self.resolver, uri, purpose)
            .map_err(|reason| err!(FODC0002, "`{uri}` cannot be read: {reason}"))
    }

    pub fn decode(&self, bytes: &[u8], uri: Option<&str>, name: Option<String>) -> Result<Module> {
        let text = decode::xml(bytes)
            .map_err(|error| xq4_formats::named(error, name.as_deref().unwrap_or("the stylesheet")))?;
        self.parse(&text, uri, name)
    }

    pub fn parse(&self, text: &str, uri: Option<&str>, name: Option<String>) -> Result<Module> {
        let (text, load) = (decode::normalize_newlines(text).into_owned(), |uri: &str| self.read(uri, Purpose::Entity));
        let (external, on_remote_dtd) = (xml::External::Load(&load), Some(&(|_: &str| ()) as &dyn Fn(&str)));
        let options = xml::Options {
            base_uri: uri,
            document_uri: uri,
            retain_location: true,
            external,
            on_remote_dtd,
            ..Default::default()
        };
        let tree = xml::parse(&text, &options)
            .map_err(|error| xq4_formats::named(error, name.as_deref().unwrap_or("the stylesheet")))?;
        Ok(Module { name, text, root: tree.into() })
    }
}

impl xq4_xslt::Host for Host<'_> {
    fn load(&self, uri: &str, member: Option<&str>) -> Result<Module> {
        let (location, id) = uri.split_once('#').map_or((uri, None), |(location, id)| (location, Some(id)));
        let mut bytes = self.read(location, Purpose::Module)?;
        if member.is_some() {
            let unpacked = archive::unpack(&bytes, &archive::Options { member, ..Default::default() })
                .map_err(|finding| finding.error)?;
            bytes = unpacked.ok_or_else(|| err!(FODC0002, "`{uri}` is not a zip file"))?.bytes;
        }
        let mut module = self.decode(&bytes, Some(location), Some(location.into()))?;
        if let Some(id) = id {
            let has_id = |node: &Node| [node.attribute("", "id"), node.attribute(ns::XML, "id")].contains(&Some(id));
            module.root = module
                .root
                .axis(Axis::Descendant)
                .find(has_id)
                .ok_or_else(|| err!(FODC0002, "`{location}` has no element with the ID `{id}`"))?;
        }
        Ok(module)
    }

    fn packages(&self) -> &[String] {
        self.packages
    }

    fn evaluate(&self, program: Program, variables: &[(QName, Value)]) -> Result<Value> {
        let environment =
            Environment { resolver: Some(self.resolver.clone()), clock: Some(system::clock), ..Environment::default() };
        let mut cx = Context::new(environment, Watch::start(Limits::default(), &system::Process));
        let supplied =
            |name: Option<&QName>| variables.iter().find(|(own, _)| Some(own) == name).map(|(_, value)| value.clone());
        Unit::load(services::link(program), &mut cx, supplied).evaluate(&mut cx)
    }
}

pub(crate) fn compile_request(request: &StylesheetRequest, resolver: &Arc<dyn Resolver>) -> Result<Program> {
    let (host, mut settings) = (Host { resolver, packages: &[] }, Settings::default());
    settings.statics.base_uri = request.base_uri.clone();
    let unavailable = |error: xq4_xdm::Error| {
        if error.is("FODC0002") || error.is("FODC0006") { error.recode("FOXT0002") } else { error }
    };
    let principal = match &request.source {
        StylesheetSource::Location(uri) => host.load(uri, None).map_err(unavailable)?,
        StylesheetSource::Text(text) => host.parse(text, request.base_uri.as_deref(), None).map_err(unavailable)?,
        StylesheetSource::Node(node) => Module { name: None, text: String::new(), root: node.clone() },
        StylesheetSource::Package(name, versions) => {
            let known = resolver.module_locations(name);
            let found =
                xq4_xslt::find_package(&Host { resolver, packages: &known }, name, versions).map_err(unavailable)?;
            found
                .ok_or_else(|| err!(FOXT0002, "no known package is named `{name}` and has the version `{versions}`"))?
        }
    };
    let StylesheetRequest { entry, static_parameters, checks_assertions, builds_tree, .. } = request;
    let request = Request {
        entry: entry.clone(),
        static_parameters: static_parameters.clone(),
        checks_assertions: *checks_assertions,
        checks_streamability: false,
        builds_tree: *builds_tree,
    };
    services::with_compiler(&settings, &**resolver, |compiler| xq4_xslt::compile(compiler, &host, principal, &request))
}

pub(crate) fn compile_expression(text: &str, statics: &StaticContext) -> Result<Program> {
    let settings = Settings { statics: statics.clone(), ..Settings::default() };
    services::with_compiler(&settings, &NoAccess, |compiler| xq4_xslt::compile_expression(compiler, text))
}
