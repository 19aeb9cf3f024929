//! The validator. It takes events, so the same code serves a parser, a stream and a tree.
//!
//! For each element the caller sends [`open`](Validator::open), any [`namespace`](Validator::namespace) and
//! [`attribute`](Validator::attribute) events, [`enter`](Validator::enter), the content, and
//! [`close`](Validator::close). Faults go to a function as they are found. An `Err` means that validation has stopped:
//! that function asked for it, or a limit was reached.
//!
//! Memory grows with the depth of the document, the tables of keys and IDs, and the size of elements with assertions.

mod assertions;
mod attributes;
mod children;
mod closing;
mod identifiers;
mod identity;
mod opening;
mod tables;
mod trail;
mod tree;

use std::ops::Range;

use xq4_xdm::tree::Position;
pub use xq4_xdm::types::Invalidity as Fault;
use xq4_xdm::{Name, Result, chars};

use self::assertions::Recording;
use self::identifiers::Identifiers;
use self::identity::Identity;
pub use self::trail::NameKey;
use self::trail::Trail;
pub(crate) use self::tree::TreeObserver;
use crate::components::{Children, ElementId, Schema, TypeId};
use crate::simple::Checker;
use crate::wording::quoted;

/// What the outermost element is validated against.
#[derive(Clone, Copy)]
pub enum Start {
    /// The top-level declaration with its name, or else its `xsi:type`.
    Strict,
    /// The same, but it may have neither.
    Lax,
    Type(TypeId),
}

/// What governs an element.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Assessment {
    pub declaration: Option<ElementId>,
    /// `None` if the element is skipped, or if nothing declares it.
    pub ty: Option<TypeId>,
    pub is_nilled: bool,
}

pub struct Validator<'a> {
    schema: &'a Schema,
    start: Start,
    out: Reporter<'a>,
    /// The open elements, after one for the document.
    frames: Vec<Frame<'a>>,
    /// The states of the content models of the open elements.
    states: Vec<u64>,
    /// The prefixes in scope with their URIs, innermost last.
    bindings: Vec<(String, String)>,
    /// The attributes of the latest start tag, with their values end to end in `values`.
    attributes: Vec<Attribute>,
    values: String,
    /// The inheritable attributes of the open elements, innermost last.
    inherited: Vec<(NameKey, String)>,
    /// The text of the innermost element, if its value is needed.
    text: String,
    checker: Checker,
    identity: Identity<'a>,
    identifiers: Identifiers,
    recording: Recording,
    /// The base URI of the document, which type alternatives can ask for.
    pub base_uri: Option<String>,
}

struct Attribute {
    name: NameKey,
    value: Range<usize>,
    ty: Option<TypeId>,
}

/// An open element.
#[derive(Clone, Copy)]
struct Frame<'a> {
    ty: TypeId,
    declaration: Option<ElementId>,
    takes: Takes<'a>,
    /// The lengths that `states`, `bindings` and `inherited` had before it.
    states: usize,
    bindings: usize,
    inherited: usize,
    /// How many faults there were before it.
    faults: u64,
    keeps_text: bool,
    has_text: bool,
    has_children: bool,
    has_stray_text: bool,
    /// Its latest child was out of place. Until one fits again, more complaints would only be echoes.
    is_recovering: bool,
    /// It is a field of an identity constraint.
    is_field: bool,
    /// Where it starts in the recording, if an assertion will look at it.
    recorded_at: Option<usize>,
}

/// The content that an element may have.
#[derive(Clone, Copy)]
enum Takes<'a> {
    /// It is the document, which takes the outermost element.
    Root,
    /// It is skipped, so anything goes.
    Anything,
    Nothing {
        is_nilled: bool,
    },
    Text(TypeId),
    Children(&'a Children),
}

/// Knows where the validator is, and hands faults over.
struct Reporter<'a> {
    trail: Trail,
    report: &'a mut dyn FnMut(Fault) -> Result<()>,
    faults: u64,
}

impl Reporter<'_> {
    /// A fault of the innermost element, or of one of its attributes.
    #[cold]
    fn fault(&mut self, rule: &'static str, attribute: Option<NameKey>, message: String) -> Result<()> {
        let (position, path) = (self.trail.position(), self.trail.path(attribute));
        self.send(Fault { rule, message, position, path })
    }

    fn send(&mut self, fault: Fault) -> Result<()> {
        self.faults += 1;
        (self.report)(fault)
    }
}

impl Frame<'_> {
    const DOCUMENT: Frame<'static> = Frame {
        ty: TypeId::ANY,
        declaration: None,
        takes: Takes::Root,
        states: 0,
        bindings: 0,
        inherited: 0,
        faults: 0,
        keeps_text: false,
        has_text: false,
        has_children: false,
        has_stray_text: false,
        is_recovering: false,
        is_field: false,
        recorded_at: None,
    };
}

impl<'a> Validator<'a> {
    pub fn new(schema: &'a Schema, start: Start, report: &'a mut dyn FnMut(Fault) -> Result<()>) -> Validator<'a> {
        Validator {
            schema,
            start,
            out: Reporter { trail: Trail::default(), report, faults: 0 },
            frames: vec![Frame::DOCUMENT],
            states: Vec::new(),
            bindings: Vec::new(),
            attributes: Vec::new(),
            values: String::new(),
            inherited: Vec::new(),
            text: String::new(),
            checker: Checker::default(),
            identity: Identity::default(),
            identifiers: Identifiers::default(),
            recording: Recording::default(),
            base_uri: None,
        }
    }

    /// The number by which events refer to a name. Callers keep it, to spare a look-up for each element.
    pub fn key(&mut self, name: Name) -> NameKey {
        self.out.trail.key(name, self.schema)
    }

    pub fn name(&self, key: NameKey) -> Name<'_> {
        self.out.trail.name(key)
    }

    /// How many faults there have been.
    pub fn faults(&self) -> u64 {
        self.out.faults
    }

    #[inline]
    pub fn open(&mut self, name: NameKey, position: Position) {
        self.out.trail.push(name, position);
        self.attributes.clear();
        self.values.clear();
        self.frames.push(Frame {
            takes: Takes::Anything,
            bindings: self.bindings.len(),
            inherited: self.inherited.len(),
            faults: self.out.faults,
            ..Frame::DOCUMENT
        });
    }

    /// An empty URI undeclares the prefix.
    pub fn namespace(&mut self, prefix: &str, uri: &str) {
        self.bindings.push((prefix.into(), uri.into()));
    }

    #[inline]
    pub fn attribute(&mut self, name: NameKey, value: &str) {
        let start = self.values.len();
        self.values.push_str(value);
        self.attributes.push(Attribute { name, value: start..self.values.len(), ty: None });
    }

    /// After [`enter`](Validator::enter), the attributes with their values and types: first those that were sent, and
    /// then those that defaults add. An attribute that is invalid or that nothing declares has no type.
    pub fn attributes(&self) -> impl Iterator<Item = (NameKey, &str, Option<TypeId>)> {
        self.attributes.iter().map(|attribute| (attribute.name, &self.values[attribute.value.clone()], attribute.ty))
    }

    /// Text may come in any number of pieces.
    #[inline]
    pub fn text(&mut self, text: &str) -> Result<()> {
        let Some(frame) = self.frames.last_mut().filter(|_| !text.is_empty()) else { return Ok(()) };
        match frame.takes {
            Takes::Children(Children { is_mixed: false, .. })
                if text.bytes().all(|byte| chars::is_space(byte.into())) =>
            {
                return Ok(());
            }
            Takes::Children(Children { is_mixed: false, .. }) | Takes::Nothing { .. } => return self.stray_text(text),
            _ => frame.has_text = true,
        }
        if frame.keeps_text {
            self.text.push_str(text);
        }
        if frame.recorded_at.is_some() {
            self.recording.text(text);
        }
        Ok(())
    }

    #[cold]
    fn stray_text(&mut self, text: &str) -> Result<()> {
        let frame = self.frame();
        let (rule, reason) = match frame.takes {
            _ if std::mem::replace(&mut frame.has_stray_text, true) => return Ok(()),
            Takes::Nothing { is_nilled: true } => ("cvc-elt", "is nil, so it must be empty"),
            Takes::Nothing { .. } => ("cvc-complex-type", "must be empty"),
            _ => ("cvc-complex-type", "may hold only elements"),
        };
        let found = match chars::trim(text) {
            "" => "whitespace".into(),
            text => format!("the text {}", quoted(text)),
        };
        self.out.fault(rule, None, format!("<{}> {reason}, but has {found}", self.out.trail.current()))
    }

    #[inline]
    fn frame(&mut self) -> &mut Frame<'a> {
        let last = self.frames.len() - 1;
        &mut self.frames[last]
    }

    /// Checks a value of the innermost element or of one of its attributes, and leaves it in the checker.
    #[inline]
    fn check_value(
        &mut self,
        ty: TypeId,
        attribute: Option<NameKey>,
        text: &str,
        bindings: Option<&crate::simple::Bindings>,
    ) -> Result<bool> {
        match self.checker.check(self.schema, ty, text, bindings.unwrap_or(&self.bindings)) {
            Ok(()) if self.checker.identifiers.is_empty() => Ok(true),
            Ok(()) => self.note_identifiers(attribute).map(|()| true),
            Err(flaw) => self.out.fault(flaw.rule(), attribute, flaw.explain(self.schema, text)?).map(|()| false),
        }
    }
}
