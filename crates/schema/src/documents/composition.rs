//! Follows `xs:include`, `xs:import`, `xs:override` and `xs:redefine`.

use std::rc::Rc;

use foldhash::{HashMap, HashSet};
use xq4_xdm::{QName, Result, Tree, bail, deep, err, ns, uri};

use super::redefinition::Redefinition;
use super::{Document, Documents, Named, Root, Source, Space, Tag};
use crate::limits::{DEPTH, DOCUMENTS};
use crate::{Host, Unloaded, wording};

/// A child of an `xs:override`, and the document that it is written in.
type Replacement = (Rc<Tag>, Rc<Document>);

struct Composer<'a> {
    host: &'a dyn Host,
    gathered: Documents,
    /// By URI. The error says why the file could not be had.
    files: HashMap<String, Result<Rc<Tag>, String>>,
    /// Each file that was visited, with the namespace and the replacements that it then had.
    visits: HashSet<(*const Tag, String, Vec<*const Tag>)>,
    documents: Vec<Rc<Document>>,
    /// Inner ones first.
    redefinitions: Vec<Redefinition>,
    /// The files whose references are being followed, outermost first.
    open: Vec<*const Tag>,
}

pub fn gather(roots: &[Root], host: &dyn Host) -> Result<Documents> {
    let mut composer = Composer {
        host,
        gathered: Documents::default(),
        files: HashMap::default(),
        visits: HashSet::default(),
        documents: Vec::new(),
        redefinitions: Vec::new(),
        open: Vec::new(),
    };
    for root in roots {
        let file = match root {
            Root::Node(node) => Some(Tag::read(node)?),
            Root::Uri(uri) => Some(composer.file(uri)?.map_err(|reason| err!(XQST0059, "{reason}"))?),
            Root::Import { namespace, uris } => {
                composer.import_root(namespace, uris)?;
                continue;
            }
            Root::Hint { namespace, .. } if composer.has_namespace(namespace) => None,
            Root::Hint { namespace, uri } => composer.hinted_file(namespace, uri)?,
        };
        // One that an earlier document overrides stays overridden.
        let is_new = |file: &Rc<Tag>| {
            !composer.documents.iter().any(|known| Rc::ptr_eq(&known.root, file) && !known.is_chameleon)
        };
        file.filter(is_new).map_or(Ok(()), |file| composer.visit_alone(&file))?;
    }
    composer.supply_imports()?;
    let Composer { mut gathered, redefinitions, documents, .. } = composer;
    gathered.namespaces = documents.iter().map(|document| document.namespace.clone()).collect();
    gathered.namespaces.sort_unstable();
    gathered.namespaces.dedup();
    gathered.redefine(redefinitions)?;
    gathered.define_constraints()?;
    Ok(gathered)
}

fn namespace_of(file: &Tag) -> &str {
    file.token("targetNamespace").unwrap_or_default()
}

impl Composer<'_> {
    fn file(&mut self, uri: &str) -> Result<Result<Rc<Tag>, String>> {
        if !self.files.contains_key(uri) {
            let file = match self.host.load(uri) {
                Ok(tree) => Ok(self.read_once(tree)?),
                Err(Unloaded::Absent(reason)) => Err(reason),
                Err(Unloaded::Broken(error)) => return Err(error),
            };
            self.files.insert(uri.into(), file);
        }
        Ok(self.files[uri].clone())
    }

    /// Several URIs may lead to one file.
    fn read_once(&mut self, tree: Tree) -> Result<Rc<Tag>> {
        let found_at = tree.base_uri.as_deref().map(str::to_owned);
        if let Some(Ok(file)) = found_at.as_ref().and_then(|uri| self.files.get(uri)) {
            return Ok(file.clone());
        }
        let file = Tag::read(&tree.into())?;
        self.files.extend(found_at.map(|uri| (uri, Ok(file.clone()))));
        Ok(file)
    }

    /// A file that the schema can do without. If it is absent, that is noted for later messages.
    fn optional_file(&mut self, namespace: &str, uri: &str) -> Result<Option<Rc<Tag>>> {
        Ok(self.file(uri)?.map_err(|reason| self.gathered.unread.push((namespace.into(), reason))).ok())
    }

    fn hinted_file(&mut self, namespace: &str, uri: &str) -> Result<Option<Rc<Tag>>> {
        let file = self.optional_file(namespace, uri)?;
        if let Some(found) = file.as_deref().map(namespace_of).filter(|found| *found != namespace) {
            self.gathered.unread.push((namespace.into(), format!("{uri} is for {}", wording::namespace(found))));
            return Ok(None);
        }
        Ok(file)
    }

    fn import_root(&mut self, namespace: &str, uris: &[String]) -> Result<()> {
        let built_in = match namespace {
            ns::XML => Some(include_str!("xml.xsd")),
            ns::FN => Some(include_str!("functions.xsd")),
            _ => None,
        };
        if self.has_namespace(namespace) && (uris.is_empty() || built_in.is_some())
            || matches!(namespace, ns::XS | ns::XSI)
        {
            return Ok(());
        }
        if let Some(text) = built_in {
            return self.visit_alone(&Tag::read(&self.host.parse(text)?.into())?);
        }
        let mut reason = "say where it is with a location".to_owned();
        for uri in uris {
            match self.file(uri)? {
                Ok(file) if namespace_of(&file) == namespace => self.visit_alone(&file)?,
                Ok(file) => reason = format!("{uri} is for {}", wording::namespace(namespace_of(&file))),
                Err(problem) => reason = problem,
            }
        }
        if !self.has_namespace(namespace)
            && let Some(Ok(file)) = uri::is_absolute(namespace).then(|| self.file(namespace).ok()).flatten()
            && namespace_of(&file) == namespace
        {
            self.visit_alone(&file)?;
        }
        if self.has_namespace(namespace) {
            Ok(())
        } else {
            Err(err!(XQST0059, "there is no schema for {}: {reason}", wording::namespace(namespace)))
        }
    }

    fn has_namespace(&self, namespace: &str) -> bool {
        self.documents.iter().any(|document| document.namespace == namespace)
    }

    /// Finds documents for the namespaces that are imported but still have none. A catalog may know them by name.
    fn supply_imports(&mut self) -> Result<()> {
        let mut next = 0;
        while let Some(document) = self.documents.get(next).cloned() {
            for namespace in &document.imports {
                let is_address = uri::is_absolute(namespace) && uri::to_path(namespace).is_none();
                if namespace == ns::FN {
                    self.import_root(ns::FN, &[])?;
                } else if is_address
                    && !matches!(&**namespace, ns::XML | ns::XS | ns::XSI)
                    && !self.has_namespace(namespace)
                {
                    let file = self.file(namespace).ok().and_then(Result::ok);
                    file.filter(|file| namespace_of(file) == namespace)
                        .map_or(Ok(()), |file| self.visit_alone(&file))?;
                }
            }
            next += 1;
        }
        let imports_xml = self.documents.iter().any(|document| document.imports.iter().any(|uri| uri == ns::XML));
        if imports_xml && !self.has_namespace(ns::XML) {
            self.visit_alone(&Tag::read(&self.host.parse(include_str!("xml.xsd"))?.into())?)?;
        }
        Ok(())
    }

    /// Visits a file in its own namespace, unless a copy of it has been visited. Real schemas bring several copies of
    /// the common ones that they import.
    fn visit_alone(&mut self, file: &Rc<Tag>) -> Result<()> {
        let namespace = namespace_of(file);
        let is_copy = |known: &Rc<Document>| {
            let has_only_definitions =
                || !file.children.iter().any(|child| child.name != "import" && child.text("schemaLocation").is_some());
            known.namespace == namespace
                && !Rc::ptr_eq(&known.root, file)
                && known.root.is_copy_of(file)
                && has_only_definitions()
        };
        if self.documents.iter().any(is_copy) { Ok(()) } else { self.visit(file, namespace, &[]) }
    }

    fn visit(&mut self, file: &Rc<Tag>, namespace: &str, replacements: &[Replacement]) -> Result<()> {
        let mut replacing: Vec<_> = replacements.iter().map(|(tag, _)| Rc::as_ptr(tag)).collect();
        replacing.sort_unstable();
        if !self.visits.insert((Rc::as_ptr(file), namespace.into(), replacing)) {
            return Ok(());
        }
        if self.visits.len() > DOCUMENTS || self.open.len() > DEPTH {
            bail!(XPDY0130, "the schema has more than {DOCUMENTS} documents, or a chain of more than {DEPTH}");
        }
        let imports = file.children.iter().filter(|child| child.name == "import");
        let imports = imports.map(|import| import.token("namespace").unwrap_or_default().to_owned()).collect();
        let is_chameleon = namespace_of(file) != namespace;
        let document = Rc::new(Document { root: file.clone(), namespace: namespace.into(), is_chameleon, imports });
        self.documents.push(document.clone());
        self.open.push(Rc::as_ptr(file));
        for tag in &file.children {
            let source = Source { tag, document: &document };
            match tag.name {
                "import" => deep(|| self.import(source)),
                "include" | "override" | "redefine" => deep(|| self.include(tag, &document, replacements)),
                "defaultOpenContent" => Ok(()),
                _ => self.gathered.define(replaced(tag, &document, replacements)),
            }
            .map_err(|error| source.locate(error))?;
        }
        self.open.pop();
        Ok(())
    }

    fn import(&mut self, source: Source) -> Result<()> {
        let namespace = source.token("namespace").unwrap_or_default();
        let problem = "a document cannot import its own namespace; use xs:include";
        source.forbid(namespace == namespace_of(&source.document.root), problem)?;
        let Some(location) = location(source) else { return Ok(()) };
        let Some(file) = self.optional_file(namespace, &location)? else { return Ok(()) };
        if namespace_of(&file) != namespace {
            return Err(mismatch(source, &file, namespace));
        }
        self.visit_alone(&file)
    }

    fn include(&mut self, tag: &Rc<Tag>, document: &Rc<Document>, replacements: &[Replacement]) -> Result<()> {
        let (source, namespace) = (Source { tag, document }, &*document.namespace);
        let location = location(source).unwrap_or_default();
        if tag.name == "redefine" && !tag.children.is_empty() {
            self.file(&location)?.map_err(|reason| err!(XQST0059, "{reason}"))?;
        }
        let Some(file) = self.optional_file(namespace, &location)? else { return Ok(()) };
        if !["", namespace].contains(&namespace_of(&file)) {
            return Err(mismatch(source, &file, namespace));
        }
        if tag.name == "redefine" {
            let redefines_back =
                |file: &Tag| file.children.iter().any(|child| child.name == "redefine" && !child.children.is_empty());
            let is_circular =
                !tag.children.is_empty() && self.open.contains(&Rc::as_ptr(&file)) && redefines_back(&file);
            source.forbid(is_circular, "documents cannot redefine each other in a circle")?;
            self.visit(&file, namespace, &[])?;
            let redefinitions = tag.children.iter().map(|child| replaced(child, document, replacements));
            self.redefinitions.extend(redefinitions.map(|(tag, document)| Redefinition {
                tag,
                document,
                file: file.clone(),
            }));
            return Ok(());
        }
        // An outer override wins over this one.
        let mut all = replacements.to_vec();
        for child in &tag.children {
            match all.iter().position(|(other, _)| are_namesakes(child, other)) {
                Some(at) if at >= replacements.len() => {
                    return Err(Source { tag: child, document }.error("this xs:override replaces one thing twice"));
                }
                Some(_) => {}
                None => all.push((child.clone(), document.clone())),
            }
        }
        self.visit(&file, namespace, &all)
    }
}

fn location(source: Source) -> Option<String> {
    let reference = source.token("schemaLocation")?;
    Some(source.tag.node.base_uri().map_or_else(|| reference.into(), |base| uri::resolve(&base, reference)))
}

fn mismatch(source: Source, file: &Tag, expected: &str) -> xq4_xdm::Error {
    let (found, expected) = (wording::namespace(namespace_of(file)), wording::namespace(expected));
    source.error(format!("the document that this refers to is for {found}; expected {expected}"))
}

fn are_namesakes(a: &Tag, b: &Tag) -> bool {
    a.name == b.name && a.token("name") == b.token("name")
}

/// A definition, or what overrides it. That keeps its own prefixes, but takes the defaults of its new place.
fn replaced(tag: &Rc<Tag>, document: &Rc<Document>, replacements: &[Replacement]) -> Replacement {
    let Some((tag, origin)) = replacements.iter().find(|(other, _)| are_namesakes(tag, other)) else {
        return (tag.clone(), document.clone());
    };
    let (root, namespace) = (document.root.clone(), document.namespace.clone());
    let imports = [&*document.imports, &*origin.imports].concat();
    (tag.clone(), Rc::new(Document { root, namespace, is_chameleon: origin.is_chameleon, imports }))
}

impl Named {
    pub(super) fn new(tag: Rc<Tag>, document: Rc<Document>) -> Option<Named> {
        let name = QName::new("", &document.namespace, tag.token("name")?);
        Some(Named { space: Space::of(&tag)?, name, tag, document, restricted: None })
    }
}

impl Documents {
    fn define(&mut self, (tag, document): Replacement) -> Result<()> {
        let Some(named) = Named::new(tag, document) else { return Ok(()) };
        let index = *self.by_name.entry((named.space, named.name.clone())).or_insert(self.definitions.len());
        match self.definitions.get(index) {
            None => self.definitions.push(named),
            Some(earlier) if Rc::ptr_eq(&earlier.tag, &named.tag) => {}
            Some(earlier) => {
                let place = earlier.source().error("").input_location.clone().unwrap_or_default();
                let (noun, name) = (named.space.noun(), named.name.local());
                return Err(named.source().error(format!("the {noun} `{name}` is already defined at {place}")));
            }
        }
        Ok(())
    }

    /// Identity constraints have names in the whole schema, however deep they are written.
    fn define_constraints(&mut self) -> Result<()> {
        let mut found = Vec::new();
        for named in &self.definitions {
            named.tag.walk(&mut |tag| {
                if Space::of(tag) == Some(Space::Constraint) {
                    found.push((tag.clone(), named.document.clone()));
                }
                true
            });
        }
        found.into_iter().try_for_each(|constraint| self.define(constraint))
    }
}
