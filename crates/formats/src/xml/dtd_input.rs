//! The tokens of a DTD, with parameter entities replaced by their text.

use std::rc::Rc;

use foldhash::HashMap;
use xq4_xdm::{Error, Result, bail, chars, err};

use super::entities::{Entities, Entity};
use super::syntax;
use crate::{found, located};

/// A parameter entity, or the external subset, that is being read.
struct Frame {
    entity: Rc<Entity>,
    text: Rc<str>,
    at: usize,
    /// It was referred to between declarations, so it must hold whole ones.
    is_whole: bool,
    /// The `INCLUDE` sections that were open when it started.
    sections: usize,
}

pub struct Input<'a, 'o> {
    pub entities: &'a mut Entities<'o>,
    pub parameters: HashMap<String, Rc<Entity>>,
    /// How many `INCLUDE` sections are open.
    pub sections: usize,
    document: &'a str,
    /// The position in the document.
    pub at: usize,
    frames: Vec<Frame>,
}

impl<'a, 'o> Input<'a, 'o> {
    pub fn new(entities: &'a mut Entities<'o>, document: &'a str, at: usize) -> Self {
        Input { entities, parameters: HashMap::default(), sections: 0, document, at, frames: Vec::new() }
    }

    /// What is left of the innermost entity.
    pub fn rest(&self) -> &str {
        self.frames.last().map_or(&self.document[self.at..], |frame| &frame.text[frame.at..])
    }

    pub fn advance(&mut self, len: usize) {
        *self.frames.last_mut().map_or(&mut self.at, |frame| &mut frame.at) += len;
    }

    pub fn is_in_entity(&self) -> bool {
        !self.frames.is_empty()
    }

    fn external_frame(&self) -> Option<&Frame> {
        self.frames.iter().rfind(|frame| frame.entity.uri.is_some())
    }

    pub fn is_external(&self) -> bool {
        self.external_frame().is_some()
    }

    pub fn base_uri(&self) -> Option<&str> {
        self.external_frame().map_or(self.entities.options.base_uri, |frame| frame.entity.uri.as_deref())
    }

    /// Places an error at the current position in the innermost file.
    pub fn locate(&self, error: Error) -> Error {
        match self.external_frame() {
            Some(frame) => located(error, frame.entity.uri.as_deref(), &frame.text, frame.at),
            None => located(error, None, self.document, self.at),
        }
    }

    pub fn expected(&self, what: &str) -> Error {
        err!(FODC0006, "expected {what} in the DTD, found {}", found(self.rest()))
    }

    pub fn eat(&mut self, token: &str) -> bool {
        let is_next = self.rest().starts_with(token);
        self.advance(if is_next { token.len() } else { 0 });
        is_next
    }

    pub fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    fn take(&mut self, len: usize, what: &str) -> Result<String> {
        let token = Some(self.rest()[..len].to_owned()).filter(|_| len > 0).ok_or_else(|| self.expected(what))?;
        self.advance(len);
        Ok(token)
    }

    pub fn name(&mut self) -> Result<String> {
        self.take(syntax::name_len(self.rest()), "a name")
    }

    pub fn name_token(&mut self) -> Result<String> {
        self.take(syntax::token_len(self.rest()), "a name token")
    }

    pub fn name_without_colon(&mut self) -> Result<String> {
        let name = self.name()?;
        if !chars::is_ncname(&name) {
            bail!(FODC0006, "the name of an entity or notation cannot contain a colon, as `{name}` does");
        }
        Ok(name)
    }

    pub fn literal(&mut self) -> Result<String> {
        let literal = syntax::quoted(self.rest()).ok_or_else(|| self.expected("text in quotes"))?.to_owned();
        self.advance(literal.len() + 2);
        Ok(literal)
    }

    /// The parameter entity for a reference, or none if it is not to be read.
    pub fn parameter(&mut self, name: &str) -> Result<Option<Rc<Entity>>> {
        self.entities.has_outside_declarations = true;
        match self.parameters.get(name).cloned() {
            None if self.entities.is_standalone && !self.is_in_entity() => {
                bail!(FODC0006, "the parameter entity `%{name};` is not declared")
            }
            Some(entity) if self.skips(&entity) => Ok(None),
            entity => Ok(entity),
        }
    }

    /// Whether the entity is an external one that stays unread, which is then noted.
    pub fn skips(&mut self, entity: &Entity) -> bool {
        entity.uri.as_ref().is_some_and(|uri| self.entities.skips(uri))
    }

    pub fn enter(&mut self, entity: Rc<Entity>, is_whole: bool) -> Result<()> {
        let (text, at) = self.entities.open(&entity)?;
        self.frames.push(Frame { entity, text, at, is_whole, sections: self.sections });
        Ok(())
    }

    /// Skips space inside a declaration, and says whether there was any. The edge of an entity counts as space.
    pub fn space(&mut self) -> Result<bool> {
        self.skip(false)
    }

    pub fn required_space(&mut self) -> Result<()> {
        if self.space()? { Ok(()) } else { Err(self.expected("a space")) }
    }

    pub fn space_between_declarations(&mut self) -> Result<()> {
        self.skip(true).map(drop)
    }

    fn skip(&mut self, is_between: bool) -> Result<bool> {
        let mut has_skipped = false;
        loop {
            let rest = self.rest();
            let (space, is_at_end) = (syntax::space_len(rest), rest.is_empty());
            if space > 0 {
                self.advance(space);
            } else if rest.strip_prefix('%').is_some_and(|name| syntax::name_len(name) > 0) {
                if !is_between && !self.is_external() {
                    bail!(FODC0006, "the internal subset cannot use a parameter entity inside a declaration");
                }
                let name = syntax::reference(rest)?.to_owned();
                self.advance(name.len() + 2);
                if let Some(entity) = self.parameter(&name)? {
                    self.enter(entity, is_between)?;
                }
            } else if let Some(frame) = self.frames.pop_if(|frame| is_at_end && (is_between || !frame.is_whole)) {
                if frame.is_whole && frame.sections != self.sections {
                    bail!(FODC0006, "a conditional section does not start and end within `{}`", frame.entity.name);
                }
                self.entities.close(&frame.entity);
            } else {
                return Ok(has_skipped);
            }
            has_skipped = true;
        }
    }
}
