//! Why a value is invalid. Unions try many types in vain, so this is put into words only when it is reported.

use std::sync::Arc;

use xq4_xdm::{AtomicType, Error, chars};

use super::{Facet, Timezone};
use crate::components::{PatternId, Predicate, Schema, SimpleType, TypeId, Variety};
use crate::wording::{alternatives, counted, quoted};

pub enum Flaw {
    Lexical(AtomicType),
    TooLarge(AtomicType),
    UndeclaredPrefix,
    UndeclaredNotation,
    Facet(TypeId, Facet),
    Pattern(PatternId),
    /// With the error that it raised, if it was not simply false.
    Assertion(Arc<Predicate>, Option<Error>),
    NoMember(TypeId),
    /// An item of a list, and its flaw.
    Item(Box<(String, Flaw)>),
    /// A limit was reached, so it is not known whether the value is valid.
    Stopped(Error),
}

impl Flaw {
    pub(super) fn in_item(self, item: &str) -> Flaw {
        if matches!(self, Flaw::Stopped(_)) { self } else { Flaw::Item(Box::new((item.into(), self))) }
    }

    /// The name that the specification gives to the rule that is broken.
    pub fn rule(&self) -> &'static str {
        match self {
            Flaw::Facet(..) | Flaw::Pattern(_) => "cvc-facet-valid",
            Flaw::Assertion(..) => "cvc-assertions-valid",
            Flaw::Item(item) => item.1.rule(),
            _ => "cvc-datatype-valid",
        }
    }

    /// A sentence about the text that has the flaw, or the error if it is a limit.
    pub fn explain(self, schema: &Schema, text: &str) -> Result<String, Error> {
        let problem = match self {
            Flaw::Stopped(error) => return Err(error),
            Flaw::Item(item) => return Ok(format!("the item {}", item.1.explain(schema, &item.0)?)),
            Flaw::Lexical(ty) => format!("is not a valid {ty}{}", example(ty)),
            Flaw::TooLarge(ty) => format!("is beyond the range of {ty} that is supported"),
            Flaw::UndeclaredPrefix => "has a prefix that is not declared".into(),
            Flaw::UndeclaredNotation => "is not the name of an xs:notation".into(),
            Flaw::Facet(ty, facet) => schema[ty].simple().map(|simple| breach(simple, facet)).unwrap_or_default(),
            Flaw::Pattern(id) => {
                let sources = schema[id].sources.iter().map(|source| format!("`{source}`"));
                format!("does not match the pattern {}", alternatives(sources))
            }
            Flaw::Assertion(assertion, error) => assertion.failure(error),
            Flaw::NoMember(ty) => match schema[ty].simple().map(|simple| &simple.variety) {
                Some(Variety::Union(members)) if !members.is_empty() => {
                    format!("is not {}", alternatives(members.iter().map(|&member| describe_member(schema, member))))
                }
                _ => "is not valid, since no value of xs:error is".into(),
            },
        };
        Ok(format!("{} {problem}", quoted(text)))
    }
}

impl Predicate {
    /// The rest of a sentence about something for which the test was false, or raised an error.
    pub(crate) fn failure(&self, error: Option<Error>) -> String {
        let cause = error.map(|error| format!(", which raised {}: {}", error.code.local(), error.message));
        format!("fails the assertion `{}`{}", chars::collapse(&self.expression.text), cause.unwrap_or_default())
    }
}

fn describe_member(schema: &Schema, member: TypeId) -> String {
    let (ty, named) = (&schema[member], schema.ancestry(member).find(|&ty| schema[ty].name.is_some()));
    match ty.simple().map(|simple| (&simple.facets.enumeration, &simple.variety)) {
        _ if ty.name.is_some() => format!("a valid {}", schema.describe(member)),
        Some((Some(allowed), _)) => alternatives(allowed.texts.iter().map(|text| quoted(text))),
        Some((_, Variety::List(item))) => format!("a list of {}", schema.describe(*item)),
        _ => format!("a restricted {}", schema.describe(named.unwrap_or(member))),
    }
}

fn example(ty: AtomicType) -> &'static str {
    match ty {
        AtomicType::Boolean => "; expected true, false, 1 or 0",
        AtomicType::Decimal => "; expected a number like 1234.5",
        AtomicType::Date => "; expected a date like 2024-12-31",
        AtomicType::Time => "; expected a time like 23:59:00",
        AtomicType::DateTime | AtomicType::DateTimeStamp => "; expected a date and time like 2024-12-31T23:59:00Z",
        AtomicType::Duration => "; expected a duration like P1Y2M3DT4H5M6S",
        _ => "",
    }
}

fn breach(simple: &SimpleType, facet: Facet) -> String {
    let facets = &simple.facets;
    let unit = match simple.variety {
        Variety::Atomic(AtomicType::HexBinary | AtomicType::Base64Binary) => "byte",
        Variety::Atomic(ty) if ty.derives_from(AtomicType::Decimal) => "digit",
        Variety::Atomic(_) => "character",
        _ => "item",
    };
    let count = counted(facets.count(facet).unwrap_or_default(), unit);
    let bound = facets.bound(facet).map_or("", |bound| &bound.text);
    match facet {
        Facet::Length => format!("must have exactly {count}"),
        Facet::MinLength => format!("must have at least {count}"),
        Facet::MaxLength | Facet::TotalDigits => format!("must have at most {count}"),
        Facet::FractionDigits => format!("must have at most {count} after the point"),
        Facet::MinInclusive => format!("must be at least {bound}"),
        Facet::MinExclusive => format!("must be greater than {bound}"),
        Facet::MaxInclusive => format!("must be at most {bound}"),
        Facet::MaxExclusive => format!("must be less than {bound}"),
        Facet::Timezone if facets.timezone == Timezone::Required => "must have a timezone".into(),
        Facet::Timezone => "must not have a timezone".into(),
        _ => {
            let allowed = facets.enumeration.iter().flat_map(|allowed| &allowed.texts);
            format!("is not allowed; expected {}", alternatives(allowed.map(|text| quoted(text))))
        }
    }
}
