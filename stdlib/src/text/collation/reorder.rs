//! The `reorder` parameter of UCA collations, which ICU4X lacks.

use icu_collator::CollatorBorrowed;
use icu_properties::props::{GeneralCategory, GeneralCategoryGroup, Script};
use icu_properties::{CodePointMapData, PropertyParser};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Group {
    Space,
    Punctuation,
    Symbol,
    Currency,
    Digit,
    Script(Script),
}

/// The groups that come before all scripts unless they are listed.
const SPECIAL: [(&str, Group); 5] = [
    ("space", Group::Space),
    ("punct", Group::Punctuation),
    ("symbol", Group::Symbol),
    ("currency", Group::Currency),
    ("digit", Group::Digit),
];

/// Stands for the scripts that are not listed.
const OTHERS: Group = Group::Script(Script::Unknown);

impl Group {
    fn named(code: &str) -> Option<Group> {
        let special = SPECIAL.iter().find(|(name, _)| *name == code).map(|&(_, group)| group);
        special.or_else(|| PropertyParser::new().get_loose(code).filter(|_| code.len() == 4).map(Group::of_script))
    }

    /// The two kinds of kana have the same primary weights.
    fn of_script(script: Script) -> Group {
        Group::Script(if script == Script::Katakana { Script::Hiragana } else { script })
    }

    fn of(c: char) -> Group {
        match CodePointMapData::<GeneralCategory>::new().get(c) {
            _ if c.is_whitespace() => Group::Space,
            GeneralCategory::CurrencySymbol => Group::Currency,
            category if GeneralCategoryGroup::Punctuation.contains(category) => Group::Punctuation,
            category if GeneralCategoryGroup::Symbol.contains(category) => Group::Symbol,
            category if GeneralCategoryGroup::Number.contains(category) => Group::Digit,
            _ => Group::of_script(CodePointMapData::<Script>::new().get(c)),
        }
    }
}

pub struct Reordering(Vec<Group>);

impl Reordering {
    pub fn parse(codes: &str) -> Option<Reordering> {
        let listed: Vec<_> = codes.split(',').map(Group::named).collect::<Option<_>>()?;
        let first = SPECIAL.iter().map(|&(_, group)| group).filter(|group| !listed.contains(group));
        let order: Vec<_> = first.chain(listed.iter().copied()).chain([OTHERS]).collect();
        (order.len() < usize::from(u8::MAX)).then_some(Reordering(order))
    }

    /// From 1.
    fn rank(&self, c: char) -> u8 {
        let position = |wanted| self.0.iter().position(|&group| group == wanted);
        position(Group::of(c)).or_else(|| position(OTHERS)).map_or(u8::MAX, |at| at as u8 + 1)
    }

    /// The primary level of a sort key: for each run of one group, its rank and its weights.
    pub fn primary_key(&self, primary: &CollatorBorrowed, text: &str) -> Vec<u8> {
        let has_weight = |&(at, c): &(usize, char)| primary.compare(&text[at..at + c.len_utf8()], "").is_ne();
        let ranked = text.char_indices().filter(has_weight).map(|(at, c)| (at, self.rank(c)));
        let (mut key, mut start, mut rank) = (Vec::new(), 0, 0);
        for (at, next_rank) in ranked.chain([(text.len(), 0)]) {
            if next_rank != rank {
                let Ok(()) = primary.write_sort_key_to(&text[start..at], &mut key);
                // Where the other text's run goes on, the group that follows this one decides.
                key.extend(if next_rank > rank { [u8::MAX; 2] } else { [0; 2] });
                key.push(next_rank);
                (start, rank) = (at, next_rank);
            }
        }
        key
    }
}
