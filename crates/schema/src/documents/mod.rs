//! Reads schema documents, and gathers their top-level definitions by name.

mod composition;
mod conditional;
mod grammar;
mod prefixes;
mod redefinition;
mod source;
mod syntax;
mod tag;

use std::rc::Rc;

use foldhash::HashMap;
use xq4_xdm::{Node, QName};

pub use composition::gather;
pub use source::Source;
pub use tag::{Tag, located};

/// A document that a schema starts from.
pub enum Root {
    Uri(String),
    /// A document or an `xs:schema` element that is already loaded.
    Node(Node),
    /// From an `import schema`. One of the URIs must lead to a document for the namespace, unless that is built in, is
    /// known already, or is itself an address that the host can find.
    Import {
        namespace: String,
        uris: Vec<String>,
    },
    /// From an `xsi:schemaLocation`. It is passed over if the schema has that namespace already, if it cannot be had, or
    /// if it is for another.
    Hint {
        namespace: String,
        uri: String,
    },
}

/// A schema document as it is used. One file makes several if it is included into several namespaces.
pub struct Document {
    /// The `xs:schema` element, which has the defaults.
    pub root: Rc<Tag>,
    pub namespace: String,
    /// It has no namespace of its own, and took that of the document that includes it.
    pub is_chameleon: bool,
    /// The other namespaces that it may refer to.
    pub imports: Vec<String>,
}

/// Names must be unique within each of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Space {
    Type,
    Element,
    Attribute,
    Group,
    AttributeGroup,
    Notation,
    Constraint,
}

impl Space {
    fn of(tag: &Tag) -> Option<Space> {
        Some(match tag.name {
            "simpleType" | "complexType" => Space::Type,
            "element" => Space::Element,
            "attribute" => Space::Attribute,
            "group" => Space::Group,
            "attributeGroup" => Space::AttributeGroup,
            "notation" => Space::Notation,
            "key" | "keyref" | "unique" => Space::Constraint,
            _ => return None,
        })
    }

    pub fn noun(self) -> &'static str {
        match self {
            Space::Type => "type",
            Space::Element => "element",
            Space::Attribute => "attribute",
            Space::Group => "group",
            Space::AttributeGroup => "attribute group",
            Space::Notation => "notation",
            Space::Constraint => "identity constraint",
        }
    }
}

/// The source of a component that has a name in the whole schema.
pub struct Named {
    pub space: Space,
    pub name: QName,
    tag: Rc<Tag>,
    document: Rc<Document>,
    /// For a redefinition of a group that does not refer to the original, and so must restrict it.
    pub restricted: Option<usize>,
}

impl Named {
    pub fn source(&self) -> Source<'_> {
        Source { tag: &self.tag, document: &self.document }
    }
}

#[derive(Default)]
pub struct Documents {
    /// Sorted.
    pub namespaces: Vec<String>,
    /// Those that were redefined are here too.
    pub definitions: Vec<Named>,
    pub by_name: HashMap<(Space, QName), usize>,
    /// The references by which redefinitions mean their originals, by [`Source::identity`].
    pub originals: HashMap<(usize, usize), usize>,
    /// The documents that could not be had: the namespace of each, and what went wrong.
    pub unread: Vec<(String, String)>,
}
