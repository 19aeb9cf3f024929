//! The axes, and node tests in the form that a walk along an axis uses.

use super::{Node, NodeKind, Tag};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Axis {
    Child,
    Attribute,
    /// The attributes and then the children. No query names this axis; the optimiser turns `@* | node()` into it.
    AttributeOrChild,
    Descendant,
    DescendantOrSelf,
    /// The attributes of a node and of its descendants. No query names this axis; the optimiser turns `//@a` into it.
    DescendantAttribute,
    Itself,
    Following,
    FollowingOrSelf,
    FollowingSibling,
    FollowingSiblingOrSelf,
    Namespace,
    Parent,
    Ancestor,
    AncestorOrSelf,
    Preceding,
    PrecedingOrSelf,
    PrecedingSibling,
    PrecedingSiblingOrSelf,
}

impl Axis {
    pub fn is_reverse(self) -> bool {
        self as u8 >= Axis::Parent as u8
    }

    #[inline]
    pub fn includes_self(self) -> bool {
        use Axis::*;
        matches!(
            self,
            Itself
                | DescendantOrSelf
                | FollowingOrSelf
                | FollowingSiblingOrSelf
                | AncestorOrSelf
                | PrecedingOrSelf
                | PrecedingSiblingOrSelf
        )
    }

    /// The kind of node that a name test selects.
    pub fn principal_kind(self) -> NodeKind {
        match self {
            Axis::Attribute | Axis::DescendantAttribute => NodeKind::Attribute,
            Axis::Namespace => NodeKind::Namespace,
            _ => NodeKind::Element,
        }
    }
}

/// A node test, resolved for one tree: the range of tags that pass it. A *tag* is a node's kind and name in one
/// integer, with the kind on top, so a test for a kind or for one name is a range, and costs one comparison.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TagRange {
    pub(super) first: u32,
    pub(super) len: u32,
}

impl TagRange {
    pub const NONE: TagRange = TagRange { first: 0, len: 0 };
    pub const ALL: TagRange = TagRange { first: 0, len: u32::MAX };

    pub const fn of_kind(kind: NodeKind) -> TagRange {
        TagRange { first: Tag::new(kind, 0).0, len: 1 << Tag::NAME_BITS }
    }

    pub(super) fn exactly(tag: Tag) -> TagRange {
        TagRange { first: tag.0, len: 1 }
    }

    #[inline(always)]
    pub(super) fn contains(self, tag: Tag) -> bool {
        tag.0.wrapping_sub(self.first) < self.len
    }

    #[inline(always)]
    pub(super) fn is_in_start_tag(self) -> bool {
        Tag(self.first).is_in_start_tag()
    }

    /// The name, if only one tag passes.
    #[inline(always)]
    pub(super) fn name(self) -> Option<u32> {
        (self.len == 1).then_some(Tag(self.first).name())
    }

    /// The name, if only elements with one name pass.
    #[inline(always)]
    pub(super) fn element_name(self) -> Option<u32> {
        self.name().filter(|_| Tag(self.first).kind() == NodeKind::Element)
    }

    #[inline]
    pub fn matches(self, node: &Node) -> bool {
        self.contains(if node.namespace() == 0 {
            node.tree().shape(node.row()).tag
        } else {
            Tag::new(NodeKind::Namespace, 0)
        })
    }

    /// This test, narrowed to the node kinds from `from` up to, but not including, `to`.
    #[inline]
    pub(super) fn between(self, from: NodeKind, to: NodeKind) -> TagRange {
        let first = self.first.max(Tag::new(from, 0).0);
        TagRange { first, len: (self.first + self.len).min(Tag::new(to, 0).0).saturating_sub(first) }
    }
}

/// A node test, together with its narrowed forms for the child and attribute axes, so that a step need not work them
/// out each time.
#[derive(Clone, Copy)]
pub struct StepTags {
    pub all: TagRange,
    pub(super) children: TagRange,
    pub(super) attributes: TagRange,
}

impl From<TagRange> for StepTags {
    #[inline(always)]
    fn from(all: TagRange) -> Self {
        StepTags {
            all,
            children: all.between(NodeKind::Document, NodeKind::Attribute),
            attributes: all.between(NodeKind::Attribute, NodeKind::Namespace),
        }
    }
}
