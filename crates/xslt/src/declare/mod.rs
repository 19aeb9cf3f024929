//! Works out which declarations count, and makes a component of each. No body is lowered yet, since it may name any.

mod formats;
mod packages;
mod signatures;

use foldhash::HashMap;
use xq4_compiler::lower::{GlobalDefinition, GlobalVariable};
use xq4_xdm::types::SequenceType;
use xq4_xdm::{Name, Result};

pub use formats::output_parameter;

use crate::modes::Mode;
use crate::sheet::{Component, Kind, Meaning, Visibility, Visible};
use crate::source::{Declaration, Element, boolean, is_reserved};
use crate::templates::ANY_CONTEXT;
use crate::translator::Translator;

/// The declarations that share a name, by ascending precedence.
type Namesakes<'a> = Vec<&'a Declaration<'a>>;

/// Groups declarations by name, in the order in which the names first come.
fn by_name<'a>(declarations: &'a [Declaration<'a>], kinds: &[&str]) -> Result<Vec<(Name<'a>, Namesakes<'a>)>> {
    let (mut groups, mut indexes): (Vec<(Name, Namesakes)>, HashMap<_, usize>) = Default::default();
    for declaration in declarations.iter().filter(|own| kinds.contains(&own.element.kind)) {
        let element = declaration.element;
        let name = match element.kind {
            "template" if !element.has("name") => continue,
            "item-type" | "record-type" => {
                element.expand(element.get("name").unwrap_or_default(), element.setting.type_namespace())?
            }
            _ => element.declared_name()?,
        };
        let index = *indexes.entry((name.uri, name.local)).or_insert(groups.len());
        groups.extend((index == groups.len()).then(|| (name, Vec::new())));
        groups[index].1.push(declaration);
    }
    Ok(groups)
}

/// The one declaration with the highest precedence. `code` is for several.
fn winner<'a>(name: Name, namesakes: &[&'a Declaration<'a>], code: &str) -> Result<&'a Declaration<'a>> {
    match namesakes {
        [.., _, last] if namesakes.iter().any(|own| own.overrides.is_some()) => {
            refuse!(last.element, XTSE3055, "`{name}` overrides a component, and cannot be declared again")
        }
        [.., earlier, last] if earlier.precedence == last.precedence => {
            Err(last.element.error(code, format_args!("`{name}` is declared twice")))
        }
        _ => Ok(namesakes[namesakes.len() - 1]),
    }
}

/// The declaration that gives an attribute its value. `code` is for two of the highest precedence that disagree.
fn deciding<'a>(namesakes: &[&'a Declaration<'a>], attribute: &str, code: &str) -> Result<Option<&'a Element<'a>>> {
    let mut giving = namesakes.iter().rev().filter(|own| own.element.has(attribute));
    let Some(last) = giving.next() else { return Ok(None) };
    let meaning = |element: &Element<'a>| {
        let text = element.get(attribute).unwrap_or_default();
        let tokens =
            xq4_xdm::chars::tokens(text).map(|token| element.expand(token, "").map_or(token.into(), Name::expanded));
        let mut tokens: Vec<String> = boolean(text).map_or_else(|| tokens.collect(), |flag| vec![flag.to_string()]);
        tokens.sort();
        tokens
    };
    if giving.any(|other| other.precedence == last.precedence && meaning(other.element) != meaning(last.element)) {
        return Err(last
            .element
            .error(code, format_args!("another `{}` gives `{attribute}` a different value", last.element.name)));
    }
    Ok(Some(last.element))
}

impl<'a> Translator<'_, 'a> {
    /// The packages that it uses must have been declared.
    pub fn declare_package(&mut self, package: usize) -> Result<()> {
        let declarations = self.sheet.packages[package].declarations;
        self.declare_formats(package)?;
        self.accept_components(package)?;
        let types = by_name(declarations, &["item-type", "record-type"])?;
        for (name, namesakes) in &types {
            self.declare_type(*name, winner(*name, namesakes, "XTSE4030")?)?;
        }
        for (name, namesakes) in by_name(declarations, &["mode"])? {
            self.check_mode(&namesakes)?;
            self.declare_mode(package, name, self.elements(&namesakes))?;
        }
        for (name, namesakes) in by_name(declarations, &["variable", "param"])? {
            let declaration = winner(name, &namesakes, "XTSE0630")?;
            let (ty, is_external) =
                (self.declared_type(declaration.element)?, package == 0 && declaration.element.kind == "param");
            let global = self.new_global(name, ty.filter(|_| !declaration.element.has("static")), is_external);
            self.add(Kind::Variable, name, &[declaration], Meaning::Global(global))?;
        }
        for (name, namesakes) in by_name(declarations, &["template"])? {
            let declaration = winner(name, &namesakes, "XTSE0660")?;
            let template = self.declare_template(declaration.element, ANY_CONTEXT)?;
            self.add(Kind::Template, name, &[declaration], Meaning::Template(template))?;
        }
        for (name, namesakes) in by_name(declarations, &["attribute-set"])? {
            if namesakes.iter().any(|own| own.overrides.is_some()) {
                winner(name, &namesakes, "XTSE3055")?;
            }
            let template = self.declare_template(namesakes[0].element, ANY_CONTEXT)?;
            self.add(Kind::AttributeSet, name, &namesakes, Meaning::Template(template))?;
        }
        for (kind, written) in [(Kind::Key, "key"), (Kind::Accumulator, "accumulator")] {
            for (name, mut namesakes) in by_name(declarations, &[written])? {
                if kind == Kind::Accumulator {
                    namesakes = vec![winner(name, &namesakes, "XTSE3350")?];
                }
                let global =
                    self.new_global(Name::local(self.lowerer.ir.text(&format!("{written} {name}"))), None, false);
                self.add(kind, name, &namesakes, Meaning::Global(global))?;
            }
        }
        for (name, namesakes) in by_name(declarations, &["function", "func:function"])? {
            self.declare_functions(name, &namesakes)?;
        }
        for (name, namesakes) in &types {
            self.declare_constructor(*name, namesakes[namesakes.len() - 1])?;
        }
        self.expose_components(package)
    }

    fn elements(&self, namesakes: &[&'a Declaration<'a>]) -> &'a [&'a Element<'a>] {
        self.lowerer.ir.slice(&namesakes.iter().map(|own| own.element).collect::<Vec<_>>())
    }

    fn new_global(&mut self, name: Name<'a>, ty: Option<&'a SequenceType>, is_external: bool) -> GlobalVariable<'a> {
        let definition = GlobalDefinition {
            ty: ty.unwrap_or(const { &SequenceType::ANY }),
            value: None,
            is_external,
            span: Default::default(),
        };
        self.lowerer.declare_global(Some(name), definition)
    }

    fn add(
        &mut self,
        kind: Kind,
        name: Name<'a>,
        namesakes: &[&'a Declaration<'a>],
        meaning: Meaning<'a>,
    ) -> Result<()> {
        let mut component =
            Component { kind, name, elements: self.elements(namesakes), meaning, replacement: None, original: None };
        if let Some(used) = namesakes[0].overrides {
            component.original = Some(self.overridden(&component, used)?);
        }
        self.add_component(component.element().setting.package, component)
    }

    fn add_component(&mut self, package: usize, component: Component<'a>) -> Result<()> {
        let index = self.sheet.components.borrow().len();
        self.sheet.components.borrow_mut().push(component);
        if let Some(original) = component.original {
            self.sheet.components.borrow_mut()[original].replacement = Some(index);
        }
        self.make_visible(package, Visible { component: index, visibility: Visibility::Private }, component.element())
    }

    /// A mode that is only used has no `declarations`.
    pub fn declare_mode(
        &mut self,
        package: usize,
        name: Name<'a>,
        declarations: &'a [&'a Element<'a>],
    ) -> Result<usize> {
        let number = self.sheet.modes.borrow().len();
        self.sheet.modes.borrow_mut().push(Mode {
            name,
            package,
            declarations,
            rules: Vec::new(),
            functions: [None; 2],
        });
        let elements = if declarations.is_empty() {
            self.lowerer.ir.slice(&[self.sheet.packages[package].root])
        } else {
            declarations
        };
        let component = Component {
            kind: Kind::Mode,
            name,
            elements,
            meaning: Meaning::Mode(number),
            replacement: None,
            original: None,
        };
        self.add_component(package, component).map(|()| number)
    }

    fn check_mode(&self, namesakes: &[&'a Declaration<'a>]) -> Result<()> {
        for declaration in namesakes {
            let element = declaration.element;
            for attribute in element
                .attributes
                .iter()
                .filter(|own| own.name.uri.is_empty() && !matches!(own.name.local, "name" | "version"))
            {
                deciding(namesakes, attribute.name.local, "XTSE0545")?;
            }
            if !element.has("name") && element.token("visibility").is_some_and(|visibility| visibility != "private") {
                refuse!(element, XTSE0020, "the unnamed mode is always private");
            }
            if element.children.is_empty() {
                continue;
            }
            let Some(name) = element.name_in("name")? else {
                refuse!(element, XTSE4005, "a mode that holds templates needs a name")
            };
            if let Some(template) =
                element.elements().find(|own| own.has("name") || own.has("mode") || !own.has("match"))
            {
                refuse!(template, XTSE4010, "a template within a mode needs `match`, and cannot have `name` or `mode`");
            }
            if let Some(other) = element.elements().chain([element]).find(|own| own.setting.default_mode != Some(name))
            {
                refuse!(other, XTSE4015, "the default mode here must be `{name}`");
            }
            if namesakes.iter().filter(|other| other.precedence == declaration.precedence).count() > 1 {
                refuse!(element, XTSE4025, "the mode `{name}` holds templates, and cannot be declared again");
            }
        }
        Ok(())
    }
}

fn check_unreserved(element: &Element, name: Name) -> Result<()> {
    if is_reserved(name.uri) {
        refuse!(element, XTSE4030, "`{name}` is in a reserved namespace");
    }
    Ok(())
}
