//! What one package can see of another: `xsl:expose`, `xsl:accept` and `xsl:override`.
//!
//! Each `xsl:use-package` has read its package afresh, so overriding a component changes it for that user alone.

use xq4_xdm::types::{NameTest, SequenceType};
use xq4_xdm::{Result, chars};

use crate::sheet::{Component, Kind, Meaning, Visibility, Visible};
use crate::source::Element;
use crate::templates::{Template, parts};
use crate::translator::Translator;
use Visibility::{Abstract, Final, Hidden, Private, Public};

fn visibility(element: &Element) -> Option<Visibility> {
    Some(match element.token("visibility")? {
        "public" => Public,
        "final" => Final,
        "abstract" => Abstract,
        "hidden" => Hidden,
        _ => Private,
    })
}

/// Whether a visibility can be narrowed to another.
fn may_become(from: Visibility, to: Visibility) -> bool {
    matches!(
        (from, to),
        (Public, Public | Final | Private)
            | (Final, Final | Private)
            | (Private, Private)
            | (Abstract, Abstract)
            | (_, Hidden)
    )
}

/// One of the names in an `xsl:expose` or an `xsl:accept`.
struct Selector<'a> {
    element: &'a Element<'a>,
    text: &'a str,
    test: NameTest,
    arity: Option<usize>,
}

impl<'a> Selector<'a> {
    /// `code` is for a name where only a wildcard will do.
    fn all(elements: impl Iterator<Item = &'a Element<'a>>, code: &str) -> Result<Vec<Selector<'a>>> {
        let mut selectors = Vec::new();
        for element in elements {
            for text in chars::tokens(element.get("names").unwrap_or_default()) {
                let numbered = text.rsplit_once('#').and_then(|(name, arity)| Some((name, Some(arity.parse().ok()?))));
                let (name, arity) = numbered.unwrap_or((text, None));
                let selector = Selector {
                    element,
                    text,
                    test: element.name_test(name, "").map_err(|error| error.recode("XTSE0020"))?,
                    arity,
                };
                if selector.is_exact() && element.token("component") == Some("*") {
                    return Err(element.error(code, "for every kind of component, only wildcards are allowed"));
                }
                selectors.push(selector);
            }
        }
        Ok(selectors)
    }

    fn is_exact(&self) -> bool {
        matches!(self.test, NameTest::Exact(_))
    }

    fn visibility(&self) -> Visibility {
        visibility(self.element).unwrap_or(Private)
    }

    fn selects(&self, component: &Component) -> bool {
        let written = self.element.token("component").unwrap_or_default();
        let is_kind = match component.kind {
            Kind::Key | Kind::Accumulator => false,
            kind if kind != Kind::Function && self.arity.is_some() => false,
            Kind::Variable if component.element().kind == "param" => false,
            Kind::Mode => matches!(written, "*" | "mode") && !component.name.local.is_empty(),
            Kind::Function if written == "function" => !self.is_exact() || self.arity == component.arity(),
            _ => written == "*" || written == component.element().kind,
        };
        is_kind && self.test.matches(component.name)
    }
}

/// The most specific of some selectors, and of those the last.
fn best<'s, 'a>(selectors: impl Iterator<Item = &'s Selector<'a>>) -> Option<&'s Selector<'a>> {
    selectors.max_by_key(|selector| (selector.is_exact(), selector.test != NameTest::Any))
}

fn check_all_used(selectors: &[Selector], components: &[(Component, Visible)], code: &str) -> Result<()> {
    match selectors
        .iter()
        .find(|selector| selector.is_exact() && !components.iter().any(|(own, _)| selector.selects(own)))
    {
        Some(unused) => Err(unused.element.error(code, format_args!("`{}` names no component", unused.text))),
        None => Ok(()),
    }
}

fn are_identical(a: Option<&SequenceType>, b: Option<&SequenceType>) -> bool {
    let [a, b] = [a, b].map(|ty| ty.unwrap_or(const { &SequenceType::ANY }));
    a.is_subtype_of(b) && b.is_subtype_of(a)
}

impl<'a> Translator<'_, 'a> {
    /// Lets a package see a component. An override takes the place of what it overrides.
    pub(super) fn make_visible(&self, package: usize, visible: Visible, blamed: &Element) -> Result<()> {
        let (component, locals) = (self.sheet.component(visible.component), &mut self.sheet.locals.borrow_mut());
        let namesakes =
            locals[package].visible.entry((component.kind, component.name.uri, component.name.local)).or_default();
        namesakes.retain(|other| Some(other.component) != component.original);
        if namesakes.iter().any(|other| self.sheet.component(other.component).arity() == component.arity()) {
            refuse!(blamed, XTSE3050, "a package that this one uses also has a component named `{}`", component.name);
        }
        namesakes.push(visible);
        Ok(())
    }

    pub(super) fn accept_components(&mut self, package: usize) -> Result<()> {
        for &(element, used) in self.sheet.packages[package].uses {
            let selectors = Selector::all(element.all("accept"), "XTSE3032")?;
            let all = self.sheet.all_visible(used);
            check_all_used(&selectors, &all, "XTSE3030")?;
            for (component, Visible { component: index, visibility: offered }) in all {
                let selecting = selectors.iter().filter(|selector| selector.selects(&component));
                let is_allowed = |selector: &Selector| offered != Private && may_become(offered, selector.visibility());
                let accepted = match best(selecting.filter(|selector| selector.is_exact() || is_allowed(selector))) {
                    Some(selector) if selector.is_exact() && is_overridden(element, &component) => {
                        refuse!(
                            selector.element,
                            XTSE3051,
                            "`{}` cannot be both accepted and overridden",
                            component.name
                        )
                    }
                    Some(selector) if !is_allowed(selector) => {
                        refuse!(selector.element, XTSE3040, "`{}` cannot be given that visibility", component.name)
                    }
                    _ if is_overridden(element, &component) => Hidden,
                    Some(selector) => selector.visibility(),
                    None if matches!(offered, Public | Final) => Private,
                    None => Hidden,
                };
                if accepted != Hidden {
                    self.make_visible(package, Visible { component: index, visibility: accepted }, element)?;
                }
            }
        }
        Ok(())
    }

    /// Gives each component that a package declares its visibility.
    pub(super) fn expose_components(&mut self, package: usize) -> Result<()> {
        let exposing =
            self.sheet.packages[package].declarations.iter().map(|own| own.element).filter(|own| own.kind == "expose");
        let (selectors, mut own) = (Selector::all(exposing, "XTSE3022")?, self.sheet.all_visible(package));
        own.retain(|(component, _)| component.element().setting.package == package);
        for &(component, visible) in &own {
            let declared = component.elements.iter().rev().find_map(|element| visibility(element));
            let exposed = match (best(selectors.iter().filter(|selector| selector.selects(&component))), declared) {
                (Some(selector), Some(declared))
                    if selector.is_exact() && !may_become(declared, selector.visibility()) =>
                {
                    refuse!(
                        selector.element,
                        XTSE3010,
                        "`{}` is declared with a visibility that cannot become this",
                        component.name
                    )
                }
                (Some(selector), None) if selector.visibility() == Abstract => {
                    refuse!(selector.element, XTSE3025, "`{}` is not abstract", component.name)
                }
                (Some(selector), _) if selector.is_exact() || declared.is_none() => selector.visibility(),
                _ => declared.unwrap_or(Private),
            };
            let (key, locals) =
                ((component.kind, component.name.uri, component.name.local), &mut self.sheet.locals.borrow_mut());
            let namesakes = locals[package].visible.get_mut(&key).into_iter().flatten();
            namesakes.filter(|other| other.component == visible.component).for_each(|own| own.visibility = exposed);
        }
        check_all_used(&selectors, &own, "XTSE3020")?;
        match self
            .sheet
            .all_visible(package)
            .into_iter()
            .find(|(_, visible)| package == 0 && visible.visibility == Abstract)
        {
            Some((component, _)) => {
                refuse!(component.element(), XTSE3080, "`{}` is abstract, and nothing overrides it", component.name)
            }
            None => Ok(()),
        }
    }

    /// Whether an `xsl:expose` keeps the host from starting in a mode that has no declaration.
    pub fn is_exposed_as_private(&self, mode: &Component<'a>) -> Result<bool> {
        let exposing =
            self.sheet.packages[0].declarations.iter().map(|own| own.element).filter(|own| own.kind == "expose");
        let selectors = Selector::all(exposing, "XTSE3022")?;
        Ok(best(selectors.iter().filter(|selector| selector.selects(mode)))
            .is_some_and(|selector| selector.visibility() == Private))
    }

    /// The index of the component of a used package that a new one overrides.
    pub(super) fn overridden(&mut self, new: &Component<'a>, used: usize) -> Result<usize> {
        let (element, name, namesakes) = (new.element(), new.name, self.sheet.visible(used, new.kind, new.name));
        let Some(old) = namesakes.iter().find(|old| self.sheet.component(old.component).arity() == new.arity()) else {
            refuse!(element, XTSE3058, "the used package has no `{name}` to override");
        };
        let declaration = self.sheet.component(old.component).element();
        let is_public_parameter =
            declaration.kind == "param" && declaration.setting.predates_4() && declaration.flag("static") != Some(true);
        if !matches!(old.visibility, Public | Abstract) && !is_public_parameter {
            refuse!(element, XTSE3060, "`{name}` is neither public nor abstract, so it cannot be overridden");
        }
        if !self.is_compatible(new, &self.sheet.component(old.component))? {
            refuse!(element, XTSE3070, "`{name}` does not have the signature of the component that it overrides");
        }
        Ok(old.component)
    }

    fn have_same_type(&mut self, a: &'a Element<'a>, b: &'a Element<'a>) -> Result<bool> {
        Ok(are_identical(self.declared_type(a)?, self.declared_type(b)?))
    }

    fn is_compatible(&mut self, new: &Component<'a>, old: &Component<'a>) -> Result<bool> {
        let (a, b) = (new.element(), old.element());
        Ok(match (new.meaning, old.meaning) {
            _ if new.kind == Kind::AttributeSet => {
                b.flag("streamable") != Some(true) || a.flag("streamable") == Some(true)
            }
            (Meaning::Function(new), Meaning::Function(old)) => {
                let types = new.parameters.iter().zip(old.parameters).map(|(a, b)| (a.ty, b.ty));
                new.required == old.required
                    && types.chain([(new.result, old.result)]).all(|(a, b)| are_identical(Some(a), Some(b)))
                    && a.flag("new-each-time").unwrap_or(true) == b.flag("new-each-time").unwrap_or(true)
            }
            (Meaning::Template(new), Meaning::Template(old)) => {
                self.have_same_type(a, b)? && self.take_the_same(new, old)?
            }
            _ => self.have_same_type(a, b)?,
        })
    }

    fn take_the_same(&mut self, new: &Template<'a>, old: &Template<'a>) -> Result<bool> {
        let is_required = |element: &Element| element.flag("required") == Some(true);
        for theirs in old.parameters {
            let is_same = match new.parameters.iter().find(|ours| ours.name == theirs.name) {
                None => theirs.is_tunnel,
                Some(ours) => {
                    ours.is_tunnel == theirs.is_tunnel
                        && (ours.is_tunnel || is_required(ours.element) == is_required(theirs.element))
                        && self.have_same_type(ours.element, theirs.element)?
                }
            };
            if !is_same {
                return Ok(false);
            }
        }
        let contexts = [new, old].map(|template| parts(template.element).0);
        let [a, b] = contexts.map(|context| context.map(|context| self.context_type(context)).transpose());
        let [a, b] = [a?, b?].map(|ty| ty.or(Some(crate::translator::OPTIONAL_ITEM)));
        let [our_use, their_use] =
            contexts.map(|context| context.and_then(|context| context.token("use")).unwrap_or("optional"));
        let mut added =
            new.parameters.iter().filter(|ours| old.parameters.iter().all(|theirs| theirs.name != ours.name));
        Ok(are_identical(a, b) && our_use == their_use && !added.any(|ours| is_required(ours.element)))
    }
}

fn is_overridden(use_package: &Element, component: &Component) -> bool {
    use_package.all("override").flat_map(Element::elements).any(|own| {
        let is_kind = own.kind == component.element().kind || (own.kind, component.kind) == ("param", Kind::Variable);
        let is_arity = component.arity().is_none_or(|arity| own.all("param").count() == arity);
        is_kind && is_arity && own.name_in("name").ok().flatten() == Some(component.name)
    })
}
