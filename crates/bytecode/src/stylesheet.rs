//! What a compiled stylesheet has besides its code.

use std::sync::Arc;

use xq4_xdm::types::NameTest;
use xq4_xdm::{NodeKind, QName};

#[derive(Default)]
pub struct Stylesheet {
    /// The first is the unnamed one of the top-level package.
    pub outputs: Vec<OutputDefinition>,
    pub character_maps: Vec<(usize, QName, CharacterMap)>,
    /// For the source document.
    pub space_rules: Option<SpaceRules>,
    /// Whether each result is delivered as a document. `None` leaves that to its output definition.
    pub builds_trees: Option<bool>,
    pub has_accumulators: bool,
    /// Whether source documents lose their type annotations.
    pub strips_types: bool,
    /// Whether the main function gives just the document of the principal result.
    pub gives_one_document: bool,
}

/// Where a transformation starts.
#[derive(Clone, Debug, Default)]
pub enum Entry {
    /// In the default mode if there is a source, and otherwise at `xsl:initial-template`.
    #[default]
    Default,
    DefaultMode,
    /// With no name, the unnamed mode.
    Mode(Option<QName>),
    Template(QName),
    /// With its arity.
    Function(QName, usize),
}

/// The `xsl:output` declarations that share a name in one package.
#[derive(Clone, Default)]
pub struct OutputDefinition {
    pub package: usize,
    pub name: Option<QName>,
    /// Serialization parameters, in which the names of elements and methods have the form `Q{uri}local`.
    pub parameters: Vec<(String, String)>,
    pub character_map: CharacterMap,
    /// Whether the stylesheet is of version 1.0, whose results are never XHTML unless it says so.
    pub is_version_1: bool,
    /// Whether the stylesheet is older than version 4.0, and so writes HTML 4 unless it asks for a later one.
    pub predates_html5: bool,
}

/// Characters, and what is written in place of each.
pub type CharacterMap = Vec<(char, String)>;

/// The first test that an element passes says whether it loses its text nodes that are only whitespace.
pub type SpaceRules = Arc<[(NameTest, bool)]>;

/// Sorts items into *groups* by their node kind and name, so that a mode tries only the rules that could match one.
///
/// Group 0 is every item that is not an XML node. Then comes a group for each kind of node, in the order of
/// [`NodeKind`], for the names that have none of their own. Then comes a group for each of `names`.
///
/// A group is *quiet* if its rule only passes through, as the built-in ones do. If any is, one more group takes the elements
/// that have only quiet nodes within them and are quiet themselves, so that these can be dealt with at once.
#[derive(Clone, Debug, Default)]
pub struct RuleGroups {
    pub names: Vec<(NodeKind, QName)>,
    /// For each group but the last, or else empty.
    pub is_quiet: Vec<bool>,
}

impl RuleGroups {
    /// The namespace of a name that stands for its local part in any other. XML cannot have this character.
    pub const ANY_URI: &str = "\0";
    pub const FIRST_NAMED: usize = 2 + NodeKind::Namespace as usize;

    pub fn count(&self) -> usize {
        RuleGroups::FIRST_NAMED + self.names.len() + usize::from(!self.is_quiet.is_empty())
    }

    pub fn of_kind(kind: NodeKind) -> usize {
        1 + kind as usize
    }
}

/// The external variables through which a transformation gets its inputs. No stylesheet can write these names.
pub mod inputs {
    /// The items that templates are first applied to.
    pub const SELECTION: &str = "initial match selection";
    /// Maps from names to values.
    pub const PARAMETERS: &str = "template parameters";
    pub const TUNNEL_PARAMETERS: &str = "tunnel parameters";
    /// An array.
    pub const ARGUMENTS: &str = "function arguments";
}

/// What `fn:system-property` gives for each local name in the XSLT namespace.
pub const SYSTEM_PROPERTIES: [(&str, &str); 14] = [
    ("version", "4.0"),
    ("vendor", "xq4"),
    ("vendor-url", "urn:xq4"),
    ("product-name", "xq4"),
    ("product-version", env!("CARGO_PKG_VERSION")),
    ("is-schema-aware", "yes"),
    ("supports-serialization", "yes"),
    ("supports-backwards-compatibility", "yes"),
    ("supports-namespace-axis", "yes"),
    ("supports-streaming", "no"),
    ("supports-dynamic-evaluation", "yes"),
    ("supports-higher-order-functions", "yes"),
    ("xpath-version", "4.0"),
    ("xsd-version", "1.1"),
];
