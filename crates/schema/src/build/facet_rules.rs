//! Which facets a type may have, how a restriction may change them, and how they must agree.

use std::cmp::Ordering;

use xq4_xdm::AtomicType as T;

use crate::components::{Facets, Variety};
use crate::simple::Facet::{self, *};
use crate::simple::Timezone::Optional;

pub fn applies(facet: Facet, variety: &Variety) -> bool {
    let primitive = match variety {
        _ if matches!(facet, Pattern | Assertion) => return true,
        Variety::Union(_) => return facet == Enumeration,
        Variety::List(_) => T::String,
        Variety::Atomic(builtin) => builtin.primitive(),
    };
    let has_length =
        matches!(primitive, T::String | T::AnyUri | T::HexBinary | T::Base64Binary | T::QName | T::Notation);
    match facet {
        Length | MinLength | MaxLength => has_length,
        TotalDigits | FractionDigits => primitive == T::Decimal,
        Timezone => primitive.is_calendar(),
        Whitespace => true,
        Enumeration => primitive != T::Boolean,
        _ => !has_length && primitive != T::Boolean,
    }
}

/// Checks a facet that a restriction gives against the same facet of its base.
pub fn check_change(facet: Facet, own: &Facets, base: &Facets) -> Result<(), String> {
    let (is_same, is_allowed) = match (facet, own.count(facet).zip(base.count(facet))) {
        (Length, Some((own, base))) => (own == base, own == base),
        (MinLength, Some((own, base))) => (own == base, own >= base),
        (_, Some((own, base))) => (own == base, own <= base),
        (Whitespace, _) => (own.whitespace == base.whitespace, own.whitespace >= base.whitespace),
        (Timezone, _) => (own.timezone == base.timezone, base.timezone == Optional),
        _ => (own.bound(facet).zip(base.bound(facet)).is_none_or(|(own, base)| own.is_at(&base.value)), true),
    };
    match facet.name() {
        name if !is_same && base.fixed & facet.bit() != 0 => Err(format!("xs:{name} is fixed in the base type")),
        name if !is_same && !is_allowed => Err(format!("xs:{name} allows what that of the base type does not")),
        _ => Ok(()),
    }
}

/// `given` has the [bits](Facet::bit) of the facets that this restriction gives itself.
pub fn check_together(facets: &Facets, given: u16, base: &Facets) -> Result<(), String> {
    let is_given = |facet: Facet| given & facet.bit() != 0;
    let is_changed = |facet: Facet| facets.count(facet) != base.count(facet);
    let clashes = [
        (MinInclusive, MinExclusive, is_given(MinInclusive) && is_given(MinExclusive)),
        (MaxInclusive, MaxExclusive, is_given(MaxInclusive) && is_given(MaxExclusive)),
        (Length, MinLength, facets.count(Length).is_some() && is_changed(MinLength)),
        (Length, MaxLength, facets.count(Length).is_some() && is_changed(MaxLength)),
    ];
    if let Some((one, other, _)) = clashes.into_iter().find(|(.., does_clash)| *does_clash) {
        return Err(format!("xs:{} cannot be combined with xs:{}", one.name(), other.name()));
    }
    // Each pair with whether the two may be equal.
    let ordered = [
        (MinLength, MaxLength, true),
        (MinLength, Length, true),
        (Length, MaxLength, true),
        (FractionDigits, TotalDigits, true),
        (MinInclusive, MaxInclusive, true),
        (MinExclusive, MaxExclusive, true),
        (MinInclusive, MaxExclusive, false),
        (MinExclusive, MaxInclusive, false),
    ];
    for (low, high, may_be_equal) in ordered {
        let counts = facets.count(low).zip(facets.count(high)).map(|(low, high)| low.cmp(&high));
        match counts.or_else(|| facets.bound(low)?.value.compare(&facets.bound(high)?.value)) {
            Some(Ordering::Greater) => return Err(format!("xs:{} is greater than xs:{}", low.name(), high.name())),
            Some(Ordering::Equal) if !may_be_equal => {
                return Err(format!("xs:{} must be less than xs:{}", low.name(), high.name()));
            }
            _ => {}
        }
    }
    Ok(())
}
