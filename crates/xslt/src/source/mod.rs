//! Reads a stylesheet: its modules, what they include and import, and the packages that they use.
//!
//! A module and all that it includes form a *level*. Each level has an *import precedence*, a number that is greater than
//! those of the levels that it imports.

mod element;
pub mod grammar;
mod packages;
mod preprocess;
mod setting;
mod statics;
mod versions;

use std::cell::Cell;
use std::ops::Range;

use foldhash::HashMap;
use xq4_compiler::Compiler;
use xq4_ir::{Arena, Ir};
use xq4_xdm::tree::Position;
use xq4_xdm::{Name, Node, NodeKind, QName, Result, Value, bail, ns, uri};

use crate::{Host, Module, Request};
pub use element::{Attribute, Child, Element, File, boolean, is_reserved, leading};
use grammar::Role;
pub use packages::find_package;
use preprocess::Parsed;
pub use setting::{Bindings, Setting, decimal};
use statics::Statics;

/// Each import reads its module afresh, so a few modules that each import the next twice would never end.
const MAX_MODULES: usize = 10_000;

pub struct Stylesheet<'a> {
    pub files: Vec<&'a File<'a>>,
    /// The first is the top-level one. Each comes before those that it uses.
    pub packages: &'a [Package<'a>],
    /// Each `xsl:import-schema` that holds an `xs:schema`, with that.
    pub inline_schemas: Vec<(&'a Element<'a>, Node)>,
}

#[derive(Clone, Copy)]
pub struct Package<'a> {
    /// The outermost element of its principal module, without children.
    pub root: &'a Element<'a>,
    /// By ascending precedence, and then in the order written.
    pub declarations: &'a [Declaration<'a>],
    /// Each `xsl:use-package`, with the index of the package that it found.
    pub uses: &'a [(&'a Element<'a>, usize)],
    pub static_values: &'a [(QName, Value)],
    /// That of `input-type-annotations`.
    pub strips_types: bool,
}

#[derive(Clone, Copy)]
pub struct Declaration<'a> {
    pub element: &'a Element<'a>,
    pub precedence: usize,
    /// The lowest precedence among the levels that its own imports, directly or not.
    first_imported: usize,
    /// If it is within `xsl:override`, the package whose component it replaces.
    pub overrides: Option<usize>,
    /// The `xsl:mode` that it is within.
    pub enclosing_mode: Option<&'a Element<'a>>,
}

impl Declaration<'_> {
    /// The precedences of all that its level imports.
    pub fn imported(&self) -> Range<usize> {
        self.first_imported..self.precedence
    }
}

#[derive(Default)]
struct Level<'a> {
    /// Known once it has been read to its end.
    precedence: Option<usize>,
    modules: Vec<String>,
    declarations: Vec<Declaration<'a>>,
}

/// What has been read of one package.
#[derive(Default)]
struct Gathered<'a> {
    index: usize,
    principal_level: usize,
    declarations: Vec<Declaration<'a>>,
    uses: Vec<(&'a Element<'a>, usize)>,
    /// The URIs of the modules that are being read, each with its level.
    open_modules: Vec<(String, usize)>,
    next_precedence: usize,
    type_annotations: Option<&'a str>,
    /// The elements that have a `schema-role`.
    schema_roles: Vec<(Element<'a>, &'a str)>,
}

struct Reader<'a> {
    compiler: Compiler<'a>,
    ir: Ir<'a>,
    host: &'a dyn Host,
    request: &'a Request,
    files: Vec<&'a File<'a>>,
    packages: Vec<Option<Package<'a>>>,
    /// The names and versions of the packages that are being read.
    open_packages: Vec<String>,
    levels: Vec<Level<'a>>,
    inline_schemas: Vec<(&'a Element<'a>, Node)>,
    package: Gathered<'a>,
    statics: Statics<'a>,
    /// By the address of the outer setting, and the namespaces that are declared within it.
    settings: HashMap<(usize, PrefixBindings<'a>), &'a Setting<'a>>,
}

type PrefixBindings<'a> = Vec<(&'a str, &'a str)>;

pub fn read<'a>(
    compiler: Compiler<'a>,
    arena: &'a Arena,
    host: &'a dyn Host,
    principal: Module,
    request: &'a Request,
) -> Result<Stylesheet<'a>> {
    let ir = Ir { arena, span: Default::default() };
    let (files, packages, open_packages, levels, package, statics, settings, inline_schemas) = Default::default();
    let mut reader = Reader {
        compiler,
        ir,
        host,
        request,
        files,
        packages,
        open_packages,
        levels,
        package,
        statics,
        settings,
        inline_schemas,
    };
    reader.package(principal, request.static_parameters.clone())?;
    Ok(Stylesheet {
        packages: ir.slice(&reader.packages.into_iter().flatten().collect::<Vec<_>>()),
        files: reader.files,
        inline_schemas: reader.inline_schemas,
    })
}

/// The row of the element that a module starts at.
fn outermost(root: &Node) -> Option<u32> {
    std::iter::once(root.clone())
        .chain(root.children())
        .find(|node| node.kind() == NodeKind::Element)
        .map(|node| node.row())
}

impl<'a> Reader<'a> {
    /// Reads a package, and gives its index.
    fn package(&mut self, principal: Module, parameters: Vec<(QName, Value)>) -> Result<usize> {
        let (index, principal_level) = (self.packages.len(), self.levels.len());
        self.packages.push(None);
        let outer = std::mem::replace(&mut self.package, Gathered { index, principal_level, ..Gathered::default() });
        let outer_statics = std::mem::replace(&mut self.statics, Statics::new(parameters));
        let uri = principal.root.tree().document_uri.as_deref().unwrap_or_default().to_owned();
        let root = self.level(principal, uri)?;
        let (gathered, statics) =
            (std::mem::replace(&mut self.package, outer), std::mem::replace(&mut self.statics, outer_statics));
        let imports = || gathered.declarations.iter().filter(|own| own.element.kind == "import-schema");
        for (element, role) in &gathered.schema_roles {
            if imports().all(|own| own.element.token("role") != Some(role)) {
                refuse!(element, XTSE4045, "no `xsl:import-schema` has the role `{role}`");
            }
        }
        let strips_types = gathered.type_annotations == Some("strip");
        let (declarations, uses) = (self.ir.slice(&gathered.declarations), self.ir.slice(&gathered.uses));
        self.packages[index] = Some(Package {
            root,
            declarations,
            uses,
            strips_types,
            static_values: self.ir.keep(statics.values).as_slice(),
        });
        Ok(index)
    }

    fn level(&mut self, module: Module, uri: String) -> Result<&'a Element<'a>> {
        let (level, first_imported) = (self.levels.len(), self.package.next_precedence);
        self.levels.push(Level::default());
        let root = self.module(module, uri, level)?;
        let precedence = self.package.next_precedence;
        (self.levels[level].precedence, self.package.next_precedence) = (Some(precedence), precedence + 1);
        let declarations = self.levels[level].declarations.drain(..);
        self.package.declarations.extend(declarations.map(|own| Declaration { precedence, first_imported, ..own }));
        Ok(root)
    }

    fn module(&mut self, Module { name, text, root }: Module, uri: String, level: usize) -> Result<&'a Element<'a>> {
        let (ir, is_principal) = (self.ir, self.package.open_modules.is_empty());
        if self.files.len() >= MAX_MODULES {
            bail!(XPDY0130, "the stylesheet has more than {MAX_MODULES} modules");
        }
        let file = ir.alloc(File {
            index: self.files.len() as u32,
            name: name.map(|name| ir.text(&name)),
            text: ir.keep(text).as_str(),
        });
        self.files.push(file);
        let parsed = Parsed { file, root: ir.keep(root), last_place: Cell::new((Position { line: 1, column: 1 }, 0)) };
        let Some(row) = outermost(parsed.root) else { bail!(XTSE0165, "a stylesheet module must be an element") };
        let around = parsed.root.at(row).parent();
        let base_uri =
            around.as_ref().map_or_else(|| parsed.tree().base_uri.as_deref().map(str::to_owned), Node::base_uri);
        let base_uri = self.compiler.settings.statics.base_uri.clone().filter(|_| self.files.len() == 1).or(base_uri);
        let outer = ir
            .alloc(Setting { base_uri: base_uri.map(|base| ir.text(&base)), ..Setting::new(file, self.package.index) });
        let outer = self.with_namespaces(outer, parsed.tree().in_scope_namespaces(row));
        let (mut element, is_used) = self.start_tag(&parsed, row, outer)?;
        self.levels[level].modules.push(uri.clone());
        self.package.open_modules.push((uri, level));
        match element.kind {
            "package" if !is_principal => refuse!(element, XTSE0165, "a package cannot be included or imported"),
            "stylesheet" | "transform" | "package" => {
                self.check_root(&element)?;
                for child in parsed.children(row).filter(|_| is_used) {
                    self.top_level(&parsed, child, &element, level)?;
                }
            }
            _ if is_used => {
                let expands_text =
                    element.standard("expand-text").and_then(boolean).unwrap_or(element.setting.version >= 4.0);
                element.setting = ir.alloc(Setting { expands_text, ..*element.setting });
                let children = ir.slice(&[Child::Element(self.finish(&parsed, row, element)?)]);
                let attributes = ir.slice(&[Attribute {
                    name: Name::local("match"),
                    value: if element.setting.version < 4.0 { "/" } else { "." },
                }]);
                let template = Element {
                    name: Name::new("xsl", ns::XSL, "template"),
                    kind: "template",
                    attributes,
                    children,
                    ..element
                };
                self.declare(ir.alloc(template), level, None);
            }
            _ => {}
        }
        self.package.open_modules.pop();
        Ok(ir.alloc(element))
    }

    fn check_root(&mut self, root: &Element<'a>) -> Result<()> {
        grammar::rule(root.kind).map_or(Ok(()), |rule| rule.check_attributes(root))?;
        if let Some(version) = root.get("package-version").filter(|version| versions::Version::parse(version).is_none())
        {
            refuse!(root, XTSE0020, "`{version}` is not the version of a package");
        }
        self.package.schema_roles.extend(root.token("schema-role").map(|role| (*root, role)));
        if let Some(own) = root.token("input-type-annotations").filter(|own| *own != "unspecified")
            && *self.package.type_annotations.get_or_insert(own) != own
        {
            refuse!(root, XTSE0265, "the modules disagree about `input-type-annotations`");
        }
        Ok(())
    }

    fn top_level(&mut self, parsed: &Parsed<'a>, row: u32, root: &Element<'a>, level: usize) -> Result<()> {
        let (tree, name) = (parsed.tree(), parsed.tree().name(row));
        match tree.kind(row) {
            NodeKind::Text if !preprocess::is_blank(tree.text(row)) => {
                refuse!(root, XTSE0120, "text is not allowed between declarations")
            }
            NodeKind::Element if name.is(ns::XSL, "note") => return Ok(()),
            NodeKind::Element
                if matches!(name.uri, "" | ns::XSL)
                    || grammar::extension_kind(name.uri, name.local) == Some("func:function") => {}
            _ => return Ok(()),
        }
        // Not even the `use-when` of a declaration from a later version need make sense.
        let states_version = || parsed.root.at(row).attribute("", "version").is_some();
        if root.setting.version > 4.0 && name.uri == ns::XSL && grammar::rule(name.local).is_none() && !states_version()
        {
            return Ok(());
        }
        let (element, true) = self.start_tag(parsed, row, root.setting)? else { return Ok(()) };
        let is_declaration =
            grammar::rule(element.kind).is_some_and(|rule| matches!(rule.role, Role::Declaration | Role::Both));
        match element.kind {
            "" => refuse!(element, XTSE0130, "`{name}` needs a namespace in order to stand among the declarations"),

            "func:function" => {}
            "expose" if root.kind == "package" => {}
            _ if is_declaration => {}
            _ if element.setting.version > 4.0 => return Ok(()),
            _ => refuse!(element, XTSE0010, "`{name}` is not a declaration"),
        }
        let element = self.finish(parsed, row, element)?;
        match element.kind {
            "include" | "import" => return self.include(element, level),
            "use-package" => return self.use_package(element, level),
            "import-schema" => {
                let is_schema = |child: &Node| child.name().is_some_and(|name| name.is(ns::XS, "schema"));
                if element.elements().count() > 1 {
                    refuse!(element, XTSE0010, "`xsl:import-schema` holds at most one schema");
                }
                self.inline_schemas.extend(parsed.root.at(row).children().find(is_schema).map(|own| (element, own)));
            }
            "variable" | "param" if element.flag("static") == Some(true) => self.static_variable(element, level)?,
            _ => {}
        }
        self.declare(element, level, None);
        Ok(())
    }

    fn declare(&mut self, element: &'a Element<'a>, level: usize, overrides: Option<usize>) {
        let declaration = Declaration { element, precedence: 0, first_imported: 0, overrides, enclosing_mode: None };
        let enclosed = element.all("template").filter(|_| element.kind == "mode");
        let enclosed =
            enclosed.map(|template| Declaration { element: template, enclosing_mode: Some(element), ..declaration });
        self.levels[level].declarations.extend(std::iter::once(declaration).chain(enclosed));
    }

    fn include(&mut self, element: &'a Element<'a>, level: usize) -> Result<()> {
        let uri = uri::resolve(element.setting.base_uri.unwrap_or_default(), element.token("href").unwrap_or_default());
        let is_import = element.kind == "import";
        if !is_import && self.levels[level].modules.contains(&uri) {
            return Ok(());
        }
        if self.package.open_modules.iter().any(|(open, _)| *open == uri) {
            refuse!(element, XTSE0210, "the module `{uri}` imports itself");
        }
        let module = self.host.load(&uri, None).map_err(|error| element.locate(error.recode("XTSE0165")))?;
        let is_unmarked = |root: Node| {
            root.name().is_some_and(|name| name.uri != ns::XSL) && root.attribute(ns::XSL, "version").is_none()
        };
        if element.setting.predates_4() && outermost(&module.root).is_some_and(|row| is_unmarked(module.root.at(row))) {
            refuse!(element, XTSE0165, "`{uri}` is not a stylesheet");
        }
        let read = xq4_xdm::deep(|| if is_import { self.level(module, uri) } else { self.module(module, uri, level) });
        read.map(drop).map_err(|error| element.locate(error))
    }
}
