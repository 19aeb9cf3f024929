//! What a schema may ask for. Past any of these it is refused with `XPDY0130`.

/// Schema documents. One counts again for each namespace or set of overrides that it is read with.
pub const DOCUMENTS: usize = 10_000;
/// The nesting of elements in a schema document and of groups in a content model, and the length of a chain of
/// inclusions, derivations or substitution groups.
pub const DEPTH: usize = 256;
/// The nesting of groups and classes in a pattern.
pub const PATTERN_DEPTH: usize = 100;
/// The members of a union, with those of the unions among them.
pub const UNION_MEMBERS: usize = 10_000;
/// The parts of all types together, with every reference expanded: particles, attributes, the names in wildcards, and
/// the like.
pub const SIZE: usize = 4_000_000;
/// Steps to show that all content models are unambiguous and that all derivations are valid.
pub const CHECKING_STEPS: usize = 50_000_000;
/// The pairs of states that are compared for one restriction of a content model.
pub const RESTRICTION_STATES: usize = 100_000;
/// The ways to count the same children that are followed at once, as nested counts like `(a{5,9}){5,9}` need.
pub const COUNTINGS: usize = 256;

/// What is left of a limit.
pub(crate) struct Budget {
    left: usize,
    refusal: &'static str,
}

impl Budget {
    pub fn size() -> Budget {
        Budget { left: SIZE, refusal: "the schema is too large once its groups are expanded" }
    }

    pub fn steps() -> Budget {
        Budget { left: CHECKING_STEPS, refusal: "the schema takes too many steps to check" }
    }

    pub fn spend(&mut self, amount: usize) -> xq4_xdm::Result<()> {
        self.left = self.left.checked_sub(amount).ok_or_else(|| xq4_xdm::err!(XPDY0130, "{}", self.refusal))?;
        xq4_xdm::limits::spend(amount)
    }
}

/// Whether an error means that the work must stop, and not that something is invalid.
pub(crate) fn is_limit(error: &xq4_xdm::Error) -> bool {
    error.is_fatal || error.is("XPDY0130")
}
