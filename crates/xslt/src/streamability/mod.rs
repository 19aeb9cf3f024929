//! Finds constructs that are declared streamable, but that a processor which only streams would refuse.
//!
//! This is a part of the specification's analysis, and its terms. Whatever it has no rule for is taken to be harmless, so
//! all that it refuses is wrong, but not all that it lets pass is right.

mod expressions;
mod instructions;

use std::cell::Cell;

use xq4_ir::Arena;
use xq4_xdm::{Name, Result, chars};

use crate::source::{Element, Stylesheet};

/// Where the nodes of a value are, seen from the place that the stream has reached.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Posture {
    /// It has no streamed nodes.
    #[default]
    Grounded,
    /// They are ancestors.
    Climbing,
    /// They lie ahead, and none is within another.
    Striding,
    /// They lie ahead, and may be within each other.
    Crawling,
}

/// What a construct does with the nodes of an operand.
#[derive(Clone, Copy, PartialEq)]
enum Usage {
    /// Reads all that is within them.
    Absorption,
    /// Reads only what their start tags say.
    Inspection,
    /// May go anywhere from them.
    Navigation,
}

/// What is known of a construct that can be streamed. The default is the most harmless.
#[derive(Clone, Copy, Default)]
struct Class {
    posture: Posture,
    /// Whether it moves the stream on.
    consumes: bool,
    /// Whether its nodes may be elements or documents.
    has_children: bool,
    is_document: bool,
}

/// A class, or why there is none.
type Verdict = std::result::Result<Class, &'static str>;

impl Class {
    const ELEMENT: Class =
        Class { posture: Posture::Striding, consumes: false, has_children: true, is_document: false };
    const DOCUMENT: Class = Class { is_document: true, ..Class::ELEMENT };

    fn is_grounded(self) -> bool {
        self.posture == Posture::Grounded
    }

    /// That of the context item, where each of its items is one.
    fn as_focus(self) -> Class {
        Class { consumes: false, ..self }
    }

    fn used(self, usage: Usage) -> Verdict {
        let absorbs = usage == Usage::Absorption && self.has_children;
        match usage {
            _ if self.is_grounded() => Ok(self),
            Usage::Navigation => Err("a streamed node goes where anything may be done with it"),
            _ if absorbs && self.posture == Posture::Climbing => Err("the content of an ancestor is read"),
            _ => Ok(Class { consumes: self.consumes || absorbs, ..Class::default() }),
        }
    }

    /// That of a choice between two constructs.
    fn or(self, other: Class) -> Class {
        Class {
            posture: self.posture.max(other.posture),
            consumes: self.consumes || other.consumes,
            has_children: self.has_children || other.has_children,
            is_document: self.is_document || other.is_document,
        }
    }

    /// That of a construct that evaluates both.
    fn and(self, other: Class) -> Verdict {
        if self.consumes && other.consumes { Err("two parts each need to read on") } else { Ok(self.or(other)) }
    }

    /// That of a construct that evaluates `body` with each of these items as the focus.
    fn each(self, body: Class) -> Verdict {
        match self.posture {
            Posture::Crawling if body.consumes => Err("it reads within nodes that may be within each other"),
            Posture::Grounded => Ok(self),
            _ => Ok(Class { consumes: self.consumes || body.consumes, ..body }),
        }
    }
}

fn all(mut operands: impl Iterator<Item = Verdict>) -> Verdict {
    operands.try_fold(Class::default(), |so_far, operand| so_far.and(operand?))
}

struct Analysis<'a> {
    arena: &'a Arena,
    /// `None` is the unnamed mode.
    streamable_modes: Vec<Option<Name<'a>>>,
    /// The variable of the innermost `some` or `every`.
    quantified: Cell<Option<(&'a str, Class)>>,
}

pub fn check<'a>(arena: &'a Arena, stylesheet: &Stylesheet<'a>) -> Result<()> {
    let declarations = || stylesheet.packages.iter().flat_map(|package| package.declarations).map(|own| own.element);
    let mut analysis = Analysis { arena, streamable_modes: Vec::new(), quantified: Cell::default() };
    for mode in declarations().filter(|own| own.kind == "mode" && own.has("streamable")) {
        let name = mode.name_in("name")?;
        analysis.streamable_modes.retain(|other| *other != name);
        analysis.streamable_modes.extend((mode.flag("streamable") == Some(true)).then_some(name));
    }
    for element in declarations() {
        if element.kind == "template" && element.has("match") && analysis.is_for_a_streamable_mode(element) {
            report(element, analysis.template_rule(element))?;
        }
        analysis.check_source_documents(element)?;
    }
    Ok(())
}

fn report(element: &Element, verdict: Verdict) -> Result<()> {
    let is_kept =
        |class: Class| if class.is_grounded() { Ok(()) } else { Err("it gives streamed nodes as its result") };
    verdict
        .and_then(is_kept)
        .map_err(|reason| element.error("XTSE3430", format_args!("`{}` cannot be streamed: {reason}", element.name)))
}

impl<'a> Analysis<'a> {
    fn is_for_a_streamable_mode(&self, element: &'a Element<'a>) -> bool {
        chars::tokens(element.get("mode").unwrap_or("#default")).any(|mode| match mode {
            "#all" | "#current" => !self.streamable_modes.is_empty(),
            "#default" => self.streamable_modes.contains(&element.setting.default_mode),
            "#unnamed" => self.streamable_modes.contains(&None),
            name => self.streamable_modes.contains(&element.expand(name, "").ok()),
        })
    }

    fn check_source_documents(&self, element: &'a Element<'a>) -> Result<()> {
        if element.kind == "source-document" && element.flag("streamable") == Some(true) {
            report(element, self.content(element, Class::DOCUMENT))?;
        }
        element.elements().try_for_each(|child| xq4_xdm::deep(|| self.check_source_documents(child)))
    }

    fn template_rule(&self, template: &'a Element<'a>) -> Verdict {
        let focus = self.pattern(template, template.get("match").unwrap_or_default())?;
        let body = self.content(template, focus)?;
        // A declared type may make values of the nodes.
        Ok(if template.has("as") { Class::default() } else { body })
    }
}
