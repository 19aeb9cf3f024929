//! Where emitted items go: into the innermost open *sink*, which collects a sequence or builds a tree. With none open,
//! the methods here give the items back, and the interpreter yields them to whoever is reading the generator.

use xq4_xdm::tree::ContentBuilder;
use xq4_xdm::{NodeKind, Result, Value};

use crate::{Context, Unit};

enum Sink {
    Collector(Value),
    /// A tree under construction, with the element site of its root.
    Tree(Box<ContentBuilder>, u32),
}

#[derive(Default)]
pub(crate) struct Sinks(smallvec::SmallVec<[Sink; 1]>);

impl Sinks {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn truncate(&mut self, len: usize) {
        self.0.truncate(len);
    }

    /// The innermost sink, if it is a tree.
    #[inline(always)]
    pub fn tree(&mut self) -> Option<&mut ContentBuilder> {
        if let Some(Sink::Tree(builder, _)) = self.0.last_mut() { Some(builder) } else { None }
    }

    #[inline(never)]
    pub fn write(&mut self, items: Value) -> Result<Option<Value>> {
        match self.0.last_mut() {
            Some(Sink::Collector(collected)) => collected.append(items)?,
            Some(Sink::Tree(builder, _)) => builder.content(&items)?,
            None => return Ok(Some(items).filter(|items| !items.is_empty())),
        }
        Ok(None)
    }

    #[inline(never)]
    pub fn text(&mut self, text: &Value) {
        if let (Some(builder), Some(text)) = (self.tree(), text.as_str()) {
            builder.text(text);
        }
    }

    #[inline(never)]
    pub fn attribute(&mut self, name: &Value, value: &Value) -> Result<Option<Value>> {
        let Value::QName(name) = name else { return Ok(None) };
        let joined;
        let text = match value {
            Value::Node(node) if node.atomizes_to_text() => node.text(),
            _ => {
                joined = value.join(" ")?;
                &joined
            }
        };
        match self.tree() {
            Some(builder) => builder.recurring_attribute(name, text).map(|()| None),
            None => self.write(ContentBuilder::leaf(NodeKind::Attribute, name.name(), text)?.into()),
        }
    }

    fn open_tree(&mut self, site: u32, unit: &Unit, cx: &mut Context) {
        let mut builder = cx.spare_builder.take().unwrap_or_default();
        builder.mode = unit.statics(unit.program().elements[site as usize].context).copy_mode;
        self.0.push(Sink::Tree(builder, site));
    }

    #[inline(never)]
    pub fn open_element(&mut self, name: &Value, site: u32, unit: &Unit, cx: &mut Context) {
        if self.tree().is_none() {
            self.open_tree(site, unit, cx);
        }
        if let (Some(builder), Value::QName(name)) = (self.tree(), name) {
            builder.open_recurring_element(name, &unit.program().elements[site as usize].declarations);
        }
    }

    #[inline(never)]
    pub fn open_document(&mut self, site: u32, unit: &Unit, cx: &mut Context) {
        self.open_tree(site, unit, cx);
        self.tree().into_iter().for_each(ContentBuilder::open_document);
    }

    #[inline(never)]
    pub fn close_node(&mut self, unit: &Unit, cx: &mut Context) -> Result<Option<Value>> {
        let Some(builder) = self.tree() else { return Ok(None) };
        builder.close();
        if builder.depth() > 0 {
            return builder.heed_limits().map(|()| None);
        }
        let Some(Sink::Tree(mut builder, site)) = self.0.pop() else { return Ok(None) };
        let root = builder.finish(unit.statics(unit.program().elements[site as usize].context).base_uri.as_deref())?;
        cx.spare_builder = Some(builder);
        self.write(root.into())
    }

    #[inline(never)]
    pub fn open_collector(&mut self, items: Value) {
        self.0.push(Sink::Collector(items));
    }

    #[inline(never)]
    pub fn close_collector(&mut self) -> Value {
        if let Some(Sink::Collector(items)) = self.0.pop() { items } else { Value::Empty }
    }
}
