//! The catalog and its test sets. They are read without xq4, so that a fault there cannot change what is asked.

use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};

/// An element of the catalog or of a test set.
pub struct Element {
    pub name: String,
    pub attributes: Vec<(String, String)>,
    pub text: String,
    /// The prefixes and URIs in scope, if it has an expression.
    pub namespaces: Vec<(String, String)>,
    pub children: Vec<Element>,
    /// The file that it is in.
    pub file: Arc<Path>,
}

impl Element {
    /// The root element of a file.
    pub fn read(file: &Path) -> Result<Element> {
        let failure = || format!("cannot read {}", file.display());
        let text = decode(std::fs::read(file).with_context(failure)?);
        let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
        let document = roxmltree::Document::parse_with_options(&text, options).with_context(failure)?;
        Ok(Element::of(document.root_element(), &file.into()))
    }

    fn of(node: roxmltree::Node, file: &Arc<Path>) -> Element {
        let attribute = |attribute: roxmltree::Attribute| {
            let qualified = attribute.value().split_once(':').filter(|_| attribute.name() == "name");
            let expanded = qualified
                .and_then(|(prefix, local)| Some(format!("Q{{{}}}{local}", node.lookup_namespace_uri(Some(prefix))?)));
            (attribute.name().to_owned(), expanded.unwrap_or_else(|| attribute.value().to_owned()))
        };
        let is_relevant = |child: &roxmltree::Node| {
            child.is_element() && !matches!(child.tag_name().name(), "description" | "created" | "modified" | "link")
        };
        Element {
            name: node.tag_name().name().to_owned(),
            attributes: node.attributes().map(attribute).collect(),
            namespaces: (node.namespaces().filter(|_| {
                node.has_attribute("select")
                    || node.has_attribute("code")
                    || node.tag_name().name().starts_with("assert")
            }))
            .filter_map(|binding| Some((binding.name()?.to_owned(), binding.uri().to_owned())))
            .collect(),
            text: node.children().filter(|child| child.is_text()).filter_map(|child| child.text()).collect(),
            children: node.children().filter(is_relevant).map(|child| Element::of(child, file)).collect(),
            file: file.clone(),
        }
    }

    pub fn get(&self, attribute: &str) -> Option<&str> {
        self.attributes.iter().find(|(name, _)| name == attribute).map(|(_, value)| value.as_str())
    }

    /// An attribute, which is empty if it is absent.
    pub fn value(&self, attribute: &str) -> &str {
        self.get(attribute).unwrap_or_default()
    }

    pub fn bind_prefixes(&self, compiler: xq4::Compiler) -> xq4::Compiler {
        self.namespaces.iter().fold(compiler, |compiler, (prefix, uri)| compiler.namespace(prefix, uri))
    }

    pub fn is_on(&self, attribute: &str) -> bool {
        matches!(self.get(attribute), Some("true" | "1" | "yes"))
    }

    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Element> + Clone {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// The path in an attribute, resolved against the element's own file.
    pub fn path(&self, attribute: &str) -> Option<PathBuf> {
        let mut path = self.file.parent()?.to_owned();
        for part in Path::new(self.get(attribute)?).components() {
            match part {
                Component::ParentDir => drop(path.pop()),
                Component::CurDir => {}
                part => path.push(part),
            }
        }
        Some(path)
    }

    /// The URI in an attribute, resolved against the element's own file.
    pub fn uri(&self, attribute: &str) -> Option<String> {
        let uri = self.get(attribute)?;
        if uri.contains(':') { Some(uri.to_owned()) } else { self.path(attribute).map(xq4::FileSystem::uri_of) }
    }

    /// The text of the file that the element names, or else its own.
    pub fn content(&self) -> Result<String> {
        let Some(path) = self.path("file") else { return Ok(self.text.clone()) };
        std::fs::read(&path).map(decode).with_context(|| format!("cannot read {}", path.display()))
    }
}

/// The suite's own files are in UTF-8 or ISO-8859-1.
fn decode(bytes: Vec<u8>) -> String {
    let text = String::from_utf8(bytes).unwrap_or_else(|error| error.as_bytes().iter().map(|&b| b as char).collect());
    text.strip_prefix('\u{FEFF}').map(str::to_owned).unwrap_or(text)
}

/// A test case, with what it inherits from.
#[derive(Clone, Copy)]
pub struct Case<'a> {
    pub catalog: &'a Element,
    pub set: &'a Element,
    pub element: &'a Element,
}

impl<'a> Case<'a> {
    /// The sources, parameters and other parts of its environment.
    pub fn environment(self) -> Result<Vec<&'a Element>> {
        let mut parts = Vec::new();
        for mut environment in self.element.all("environment") {
            if let Some(name) = environment.get("ref") {
                let mut shared = self.set.all("environment").chain(self.catalog.all("environment"));
                environment = shared
                    .find(|shared| shared.value("name") == name)
                    .with_context(|| format!("there is no environment `{name}`"))?;
            }
            parts.extend(&environment.children);
        }
        Ok(parts)
    }

    /// Its own dependencies and its set's, except that its own `spec` replaces the set's.
    pub fn dependencies(self) -> impl Iterator<Item = &'a Element> {
        let is_spec = |dependency: &Element| dependency.value("type") == "spec" || dependency.name == "spec";
        // QT4 has `dependency` elements, and the XSLT suite a `dependencies` element with one child for each.
        let of = |owner: &'a Element| {
            owner.all("dependency").chain(owner.all("dependencies").flat_map(|list| &list.children))
        };
        let has_spec = of(self.element).any(is_spec);
        of(self.element).chain(of(self.set).filter(move |inherited| !(has_spec && is_spec(inherited))))
    }
}
