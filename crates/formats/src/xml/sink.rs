//! Where the reader's nodes go: into a tree, or to a consumer of events.

use xq4_xdm::tree::{NameId, Position, TreeBuilder};
use xq4_xdm::{Name, Result};

/// Takes the elements and text of a document as they are read. An error ends the reading.
pub trait Events {
    /// The unparsed entities that the DTD declares. This comes first, unless a part of the DTD was not read.
    fn unparsed_entities(&mut self, _names: &mut dyn Iterator<Item = &str>) {}
    /// Gives a name the number by which later events refer to it. Each name with its prefix is passed once.
    fn name(&mut self, name: Name) -> u32;
    /// A start tag begins. Its namespaces and its attributes follow, and then [`Events::enter`].
    fn open(&mut self, name: u32, position: Position);
    /// An empty URI undeclares the prefix.
    fn namespace(&mut self, _prefix: &str, _uri: &str) {}
    fn attribute(&mut self, _name: u32, _value: &str) {}
    fn enter(&mut self) -> Result<()> {
        Ok(())
    }
    /// One run of text may come in several pieces.
    fn text(&mut self, _text: &str) -> Result<()> {
        Ok(())
    }
    fn close(&mut self) -> Result<()> {
        Ok(())
    }
}

/// The reader is compiled once for each of these, so that loading a tree pays nothing for events.
pub trait Sink {
    /// What numbers the names.
    fn names(&mut self) -> &mut TreeBuilder;
    /// The tree, if one is being built, for what events leave out.
    fn tree(&mut self) -> Option<&mut TreeBuilder>;
    fn open(&mut self, name: NameId);
    /// Where the node just opened or added starts.
    fn locate(&mut self, position: Position);
    fn namespace(&mut self, prefix: &str, uri: &str);
    fn attribute(&mut self, name: NameId, value: &str);
    fn enter(&mut self) -> Result<()>;
    fn text(&mut self, text: &str) -> Result<()>;
    fn close(&mut self) -> Result<()>;

    /// If not, it need not be given the attributes of the element just opened.
    #[inline(always)]
    fn takes_attributes(&self) -> bool {
        true
    }

    /// If not, it need not be given the text in the open element.
    #[inline(always)]
    fn takes_text(&self) -> bool {
        true
    }
}

impl Sink for TreeBuilder {
    #[inline(always)]
    fn names(&mut self) -> &mut TreeBuilder {
        self
    }

    #[inline(always)]
    fn tree(&mut self) -> Option<&mut TreeBuilder> {
        Some(self)
    }

    #[inline(always)]
    fn open(&mut self, name: NameId) {
        self.open_element(name);
    }

    #[inline(always)]
    fn locate(&mut self, position: Position) {
        TreeBuilder::locate(self, position);
    }

    #[inline(always)]
    fn namespace(&mut self, prefix: &str, uri: &str) {
        TreeBuilder::namespace(self, prefix, uri);
    }

    #[inline(always)]
    fn attribute(&mut self, name: NameId, value: &str) {
        TreeBuilder::attribute(self, name, value);
    }

    #[inline(always)]
    fn enter(&mut self) -> Result<()> {
        Ok(())
    }

    #[inline(always)]
    fn text(&mut self, text: &str) -> Result<()> {
        TreeBuilder::text(self, text);
        Ok(())
    }

    #[inline(always)]
    fn close(&mut self) -> Result<()> {
        TreeBuilder::close(self);
        Ok(())
    }
}

/// Passes nodes on as events.
pub struct Relay<'a> {
    events: &'a mut dyn Events,
    /// It only numbers names, and gets no nodes.
    names: TreeBuilder,
    /// The consumer's number for each of those.
    numbers: Vec<Option<u32>>,
    /// The element that is opened, until its position is known.
    opened: Option<NameId>,
}

impl<'a> Relay<'a> {
    pub fn new(events: &'a mut dyn Events) -> Self {
        Relay { events, names: TreeBuilder::default(), numbers: Vec::new(), opened: None }
    }

    #[inline]
    fn number(&mut self, name: NameId) -> u32 {
        if self.numbers.len() <= name.index() {
            self.numbers.resize(name.index() + 1, None);
        }
        *self.numbers[name.index()].get_or_insert_with(|| self.events.name(self.names.name(name)))
    }
}

impl Sink for Relay<'_> {
    fn names(&mut self) -> &mut TreeBuilder {
        &mut self.names
    }

    fn tree(&mut self) -> Option<&mut TreeBuilder> {
        None
    }

    fn open(&mut self, name: NameId) {
        self.opened = Some(name);
    }

    #[inline]
    fn locate(&mut self, position: Position) {
        if let Some(name) = self.opened.take() {
            let name = self.number(name);
            self.events.open(name, position);
        }
    }

    fn namespace(&mut self, prefix: &str, uri: &str) {
        self.events.namespace(prefix, uri);
    }

    fn attribute(&mut self, name: NameId, value: &str) {
        let name = self.number(name);
        self.events.attribute(name, value);
    }

    fn enter(&mut self) -> Result<()> {
        self.events.enter()
    }

    fn text(&mut self, text: &str) -> Result<()> {
        self.events.text(text)
    }

    fn close(&mut self) -> Result<()> {
        self.events.close()
    }
}
