//! Steps along the axes, and the operators on sequences of nodes.

pub(crate) mod covering;
pub(crate) mod node_sets;
pub(crate) mod rule_groups;
pub(crate) mod steps;
