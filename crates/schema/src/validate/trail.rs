//! The names of a document, and the path from its root to the element being validated.

use std::fmt::Write;

use foldhash::HashMap;
use xq4_xdm::tree::Position;
use xq4_xdm::{Name, QName, ns};

use crate::components::{NameTest, Path, Schema, Symbol};
use crate::content::Child;

/// A longer path starts with `//` and has only this many steps, or the faults of a deep document would be quadratic.
const LONGEST_PATH: usize = 100;

/// The number of a name, with its prefix, in one run of the validator.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct NameKey(pub u32);

struct Known {
    name: QName,
    symbol: Symbol,
    /// It is one of the four attributes in the `xsi` namespace.
    is_xsi: bool,
    siblings: Siblings,
}

/// How many children with one name an element has had.
#[derive(Clone, Copy, Default)]
struct Siblings {
    /// The serial of that element.
    parent: u64,
    count: u64,
}

/// An open element.
struct Step {
    name: NameKey,
    symbol: Symbol,
    /// Among its siblings with the same name, from 1.
    index: u64,
    /// Among all elements, from 1.
    serial: u64,
    position: Position,
    /// The length that `interrupted` had before it.
    interrupted: usize,
    /// Its index in `links`, once it has one.
    link: Option<usize>,
}

/// A step that is kept after its element has closed.
struct Link {
    parent: Option<usize>,
    name: NameKey,
    index: u64,
}

/// An element or attribute that may yet turn out to have a fault. Its path is spelled out only if it does.
#[derive(Clone, Copy)]
pub struct Place {
    link: Option<usize>,
    attribute: Option<NameKey>,
    pub position: Position,
}

#[derive(Default)]
pub struct Trail {
    names: Vec<Known>,
    /// By expanded name and prefix.
    keys: HashMap<(QName, Box<str>), NameKey>,
    /// The keys of the attributes that defaults have added.
    defaulted: HashMap<Symbol, NameKey>,
    steps: Vec<Step>,
    /// The counts of siblings that deeper elements with the same name have displaced.
    interrupted: Vec<(NameKey, Siblings)>,
    links: Vec<Link>,
    elements: u64,
}

impl Trail {
    pub fn key(&mut self, name: Name, schema: &Schema) -> NameKey {
        *self.keys.entry((name.into(), name.prefix.into())).or_insert_with(|| {
            let symbol = schema.names.find(name);
            let is_xsi = name.uri == ns::XSI && schema.globals(symbol).attribute.is_some();
            self.names.push(Known { name: name.into(), symbol, is_xsi, siblings: Siblings::default() });
            NameKey(self.names.len() as u32 - 1)
        })
    }

    /// The key for a name that comes from the schema. It has no prefix unless that is `xml`.
    pub fn key_of(&mut self, symbol: Symbol, schema: &Schema) -> NameKey {
        self.defaulted.get(&symbol).copied().unwrap_or_else(|| {
            let name = schema.names.get(symbol);
            let key = self.key(Name { prefix: if name.uri == ns::XML { "xml" } else { "" }, ..name }, schema);
            self.defaulted.insert(symbol, key);
            key
        })
    }

    #[inline]
    pub fn name(&self, key: NameKey) -> Name<'_> {
        self.names[key.0 as usize].name.name()
    }

    #[inline]
    pub fn symbol(&self, key: NameKey) -> Symbol {
        self.names[key.0 as usize].symbol
    }

    #[inline]
    pub fn is_xsi(&self, key: NameKey) -> bool {
        self.names[key.0 as usize].is_xsi
    }

    #[inline]
    pub fn push(&mut self, name: NameKey, position: Position) {
        let (parent, known) = (self.serial(), &mut self.names[name.0 as usize]);
        if known.siblings.parent != parent {
            self.interrupted.push((name, std::mem::replace(&mut known.siblings, Siblings { parent, count: 0 })));
        }
        known.siblings.count += 1;
        self.elements += 1;
        let (symbol, index, interrupted) = (known.symbol, known.siblings.count, self.interrupted.len());
        self.steps.push(Step { name, symbol, index, serial: self.elements, position, interrupted, link: None });
    }

    #[inline]
    pub fn pop(&mut self) {
        let kept = self.steps.pop().map_or(0, |step| step.interrupted);
        while self.interrupted.len() > kept {
            if let Some((name, siblings)) = self.interrupted.pop() {
                self.names[name.0 as usize].siblings = siblings;
            }
        }
    }

    /// How many elements are open.
    #[inline]
    pub fn depth(&self) -> usize {
        self.steps.len()
    }

    /// The number of the innermost element in document order, or 0 outside the root.
    #[inline]
    pub fn serial(&self) -> u64 {
        self.steps.last().map_or(0, |step| step.serial)
    }

    pub fn parent_serial(&self) -> Option<u64> {
        self.steps.iter().nth_back(1).map(|step| step.serial)
    }

    #[inline]
    pub fn position(&self) -> Position {
        self.steps.last().map(|step| step.position).unwrap_or_default()
    }

    #[inline]
    pub fn current_key(&self) -> NameKey {
        self.steps.last().map(|step| step.name).unwrap_or_default()
    }

    #[inline]
    pub fn current_symbol(&self) -> Symbol {
        self.steps.last().map_or(Symbol::UNKNOWN, |step| step.symbol)
    }

    /// The name of the innermost element.
    pub fn current(&self) -> Name<'_> {
        self.name(self.current_key())
    }

    pub fn parent(&self) -> Name<'_> {
        self.steps.iter().nth_back(1).map(|step| self.name(step.name)).unwrap_or_default()
    }

    #[inline]
    pub fn child(&self) -> Child<'_> {
        let known = &self.names[self.current_key().0 as usize];
        Child { name: known.symbol, uri: known.name.uri() }
    }

    /// Whether the steps of a path lead to the innermost element from the one at a depth.
    #[inline]
    pub fn is_reached(&self, path: &Path, depth: usize) -> bool {
        let below = &self.steps[depth..];
        (below.len() == path.steps.len() || path.is_at_any_depth && below.len() > path.steps.len())
            && path.steps.iter().rev().zip(below.iter().rev()).all(|(test, step)| match test {
                NameTest::Name(symbol) => *symbol == step.symbol,
                _ => self.passes(test, step.name),
            })
    }

    #[inline]
    pub fn passes(&self, test: &NameTest, name: NameKey) -> bool {
        match test {
            NameTest::Any => true,
            NameTest::Namespace(uri) => **uri == *self.name(name).uri,
            NameTest::Name(symbol) => *symbol == self.symbol(name),
        }
    }

    /// The path of the innermost element, or of one of its attributes.
    pub fn path(&self, attribute: Option<NameKey>) -> String {
        self.spell(self.steps.iter().rev().map(|step| (step.name, step.index)), attribute)
    }

    /// Remembers the innermost element, or one of its attributes.
    pub fn place(&mut self, attribute: Option<NameKey>) -> Place {
        let linked = self.steps.iter().rposition(|step| step.link.is_some());
        let mut link = linked.and_then(|at| self.steps[at].link);
        for step in &mut self.steps[linked.map_or(0, |at| at + 1)..] {
            self.links.push(Link { parent: link, name: step.name, index: step.index });
            link = Some(self.links.len() - 1);
            step.link = link;
        }
        Place { link, attribute, position: self.position() }
    }

    pub fn path_of(&self, place: Place) -> String {
        let links = std::iter::successors(place.link, |&link| self.links[link].parent);
        self.spell(links.map(|link| (self.links[link].name, self.links[link].index)), place.attribute)
    }

    /// The steps come innermost first.
    fn spell(&self, mut steps: impl Iterator<Item = (NameKey, u64)>, attribute: Option<NameKey>) -> String {
        let shown: Vec<_> = steps.by_ref().take(LONGEST_PATH).collect();
        let mut path = String::from(if steps.next().is_some() { "/" } else { "" });
        for (name, index) in shown.into_iter().rev() {
            let _ = write!(path, "/{}", self.name(name));
            if index > 1 {
                let _ = write!(path, "[{index}]");
            }
        }
        path + &attribute.map(|name| format!("/@{}", self.name(name))).unwrap_or_default()
    }
}
