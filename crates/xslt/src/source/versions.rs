//! The versions of packages, and ranges of them.

use xq4_xdm::chars;

/// The order of the variants is that of versions: `2-beta` comes before `2`, and that before `2.1`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Portion {
    Name(String),
    End,
    Number(u128),
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version(Vec<Portion>);

fn numbers(text: &str) -> Option<Vec<Portion>> {
    let number = |digits: &str| digits.parse().ok().filter(|_| !digits.starts_with('+')).map(Portion::Number);
    text.split('.').map(number).collect()
}

impl Version {
    pub fn parse(text: &str) -> Option<Version> {
        let text = chars::trim(text);
        let (numeric, name) = text.split_once('-').map_or((text, None), |(numeric, name)| (numeric, Some(name)));
        let mut portions = numbers(numeric).filter(|_| name.is_none_or(chars::is_ncname))?;
        while portions.pop_if(|last| *last == Portion::Number(0)).is_some() {}
        portions.extend(name.map(|name| Portion::Name(name.into())).into_iter().chain([Portion::End]));
        Some(Version(portions))
    }

    /// How it compares with a version, or with all those that a prefix such as `1.3.*` stands for.
    fn compare(&self, bound: &str) -> Option<std::cmp::Ordering> {
        let Some(prefix) = bound.strip_suffix(".*") else { return Some(self.cmp(&Version::parse(bound)?)) };
        let Some(prefix) = numbers(prefix) else { return Some(self.cmp(&Version::parse(prefix)?)) };
        let own = self.0.iter().filter(|portion| matches!(portion, Portion::Number(_)));
        Some(own.chain(std::iter::repeat(&Portion::Number(0))).take(prefix.len()).cmp(&prefix))
    }

    /// `None` if the ranges are not well-formed.
    pub fn is_within(&self, ranges: &str) -> Option<bool> {
        if chars::trim(ranges) == "*" {
            return Some(true);
        }
        let is_from = |first: &str| Some(*self >= Version::parse(first)?);
        let within = |range: &str| match chars::tokens(range).collect::<Vec<_>>()[..] {
            [only] => only.strip_suffix('+').map_or_else(|| Some(self.compare(only)?.is_eq()), is_from),
            ["to", last] => Some(self.compare(last)?.is_le()),
            [first, "to", last] => Some(is_from(first)? & self.compare(last)?.is_le()),
            _ => None,
        };
        ranges.split(',').try_fold(false, |is_in_any, range| Some(is_in_any | within(range)?))
    }
}
