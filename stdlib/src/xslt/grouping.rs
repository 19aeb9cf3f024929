//! `xsl:for-each-group`. Each function gives an array for each group, of its key and its items.

use foldhash::HashMap;
use smallvec::SmallVec;
use xq4_vm::{Call, native};
use xq4_xdm::atomic::Comparer;
use xq4_xdm::{AtomicType, Result, Value, bail};

use super::{members, tuple};
use crate::text::collation;

pub const FUNCTIONS: crate::Family = &[GROUP_BY, GROUP_ADJACENT, GROUP_AT, SPLIT_WHEN, MERGE_WHEN];

/// Items under keys, which are sequences of atoms.
#[derive(Default)]
pub struct Groups {
    by_hash: HashMap<u64, SmallVec<[u32; 4]>>,
    /// The key, the items, and the position of the last of those in the population.
    groups: Vec<(Value, Value, usize)>,
}

fn are_equal(a: &Value, b: &Value, comparer: &Comparer) -> bool {
    match (a.len(), b.len()) {
        (1, 1) => comparer.equal(a, b),
        _ => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| comparer.equal(&a, &b)),
    }
}

fn hash(key: &Value, comparer: &Comparer) -> u64 {
    if key.len() == 1 {
        comparer.hash(key)
    } else {
        key.iter().fold(0, |hash, atom| hash.rotate_left(23) ^ comparer.hash(&atom))
    }
}

/// The atomized key, with strings in place of untyped values.
fn key_of(keys: &Value) -> Result<Value> {
    let typed = |atom| if let Value::String(AtomicType::UntypedAtomic, text) = atom { text.into() } else { atom };
    let atoms = members(keys).last().unwrap_or(keys).atomize()?;
    Ok(if atoms.len() == 1 { typed(atoms) } else { atoms.into_iter().map(typed).collect() })
}

impl Groups {
    /// Adds an item under its keys, which are the last member of an array.
    pub fn add(
        &mut self,
        (position, item): (usize, &Value),
        keys: &Value,
        is_composite: bool,
        comparer: &Comparer,
    ) -> Result<()> {
        let mut add = |key: Value| {
            let same_hash = self.by_hash.entry(hash(&key, comparer)).or_default();
            match same_hash.iter().find(|&&group| are_equal(&self.groups[group as usize].0, &key, comparer)) {
                Some(&group) => {
                    let (_, items, last) = &mut self.groups[group as usize];
                    if std::mem::replace(last, position) == position { Ok(()) } else { items.append(item.clone()) }
                }
                None => {
                    same_hash.push(self.groups.len() as u32);
                    self.groups.push((key, item.clone(), position));
                    Ok(())
                }
            }
        };
        let key = key_of(keys)?;
        if is_composite || key.len() == 1 { add(key) } else { key.into_iter().try_for_each(add) }
    }

    pub fn get(&self, key: &Value, comparer: &Comparer) -> Value {
        let mut candidates =
            self.by_hash.get(&hash(key, comparer)).into_iter().flatten().map(|&group| &self.groups[group as usize]);
        candidates
            .find(|(own, ..)| are_equal(own, key, comparer))
            .map(|(_, items, _)| items.clone())
            .unwrap_or_default()
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Value, &Value)> {
        self.groups.iter().map(|(key, items, _)| (key, items))
    }
}

#[native(
    "local:group-by($items as item()*, $keys as item()*, $is-composite as xs:boolean, $collation as xs:string?) as array(*)*"
)]
fn group_by(cx: &mut Call, items: &Value, keys: &Value, is_composite: bool, collation: Option<&str>) -> Result<Value> {
    let collation = collation::resolve(cx, collation).map_err(|error| error.recode("XTDE1110"))?;
    // Numbers compare exactly in every version, since groups need an equality that is transitive.
    let (comparer, mut groups) = (Comparer::new(&collation, cx.timezone()), Groups::default());
    cx.spend(items.len())?;
    for (item, keys) in items.items()?.iter().enumerate().zip(keys.items()?.iter()) {
        groups.add(item, keys, is_composite, &comparer)?;
    }
    Ok(groups.groups.into_iter().map(|(key, items, _)| tuple([key, items])).collect())
}

#[native(
    "local:group-adjacent($items as item()*, $keys as item()*, $is-composite as xs:boolean, $collation as xs:string?) as array(*)*"
)]
fn group_adjacent(
    cx: &mut Call,
    items: &Value,
    keys: &Value,
    is_composite: bool,
    collation: Option<&str>,
) -> Result<Value> {
    let collation = collation::resolve(cx, collation).map_err(|error| error.recode("XTDE1110"))?;
    let (comparer, keys) =
        (cx.comparer(&collation), keys.iter().map(|keys| key_of(&keys)).collect::<Result<Vec<_>>>()?);
    if let Some(key) = keys.iter().find(|key| key.len() != 1 && !is_composite) {
        bail!(XTTE1100, "`group-adjacent` must give one item, not {}", key.describe());
    }
    let mut end = 0;
    let group = |run: &[Value]| {
        end += run.len();
        tuple([run[0].clone(), items.slice(end - run.len()..end)])
    };
    Ok(keys.chunk_by(|a, b| are_equal(a, b, &comparer)).map(group).collect())
}

/// Groups that start with, or else end with, the items whose `matches` are true.
#[native("local:group-at($items as item()*, $matches as item()*, $is-start as xs:boolean) as array(*)*")]
fn group_at(items: &Value, matches: &Value, is_start: bool) -> Value {
    let is_cut =
        |&at: &usize| at == items.len() || matches!(matches.item(at - usize::from(!is_start)), Value::Boolean(true));
    let mut start = 0;
    (1..=items.len())
        .filter(is_cut)
        .map(|end| tuple([Value::Empty, items.slice(std::mem::replace(&mut start, end)..end)]))
        .collect()
}

/// `test` takes the group so far, the next item, its position, and the number of items.
#[native("local:split-when($items as item()*, $test as fn(*)) as array(*)*", calls(test))]
fn split_when(cx: &mut Call, items: &Value, test: &Value) -> Result<Value> {
    let (mut groups, mut start) = (Value::Empty, 0);
    for end in 1..=items.len() {
        if end == items.len()
            || cx
                .call(test, [items.slice(start..end), items.item(end), (end + 1).into(), items.len().into()])?
                .truth()?
        {
            groups.append(tuple([Value::Empty, items.slice(std::mem::replace(&mut start, end)..end)]))?;
        }
    }
    Ok(groups)
}

/// `test` takes two groups, the position of the first, and the number of groups.
#[native("local:merge-when($items as item()*, $test as fn(*)) as array(*)*", calls(test))]
fn merge_when(cx: &mut Call, items: &Value, test: &Value) -> Result<Value> {
    let mut groups: Vec<Vec<usize>> = (0..items.len()).map(|index| vec![index]).collect();
    let items_of = |group: &[usize]| Value::from_iter(group.iter().map(|&index| items.item(index)));
    'pairs: loop {
        let count = groups.len();
        for (a, b) in (0..count).flat_map(|a| (a + 1..count).map(move |b| (a, b))) {
            if cx.call(test, [items_of(&groups[a]), items_of(&groups[b]), (a + 1).into(), count.into()])?.truth()? {
                let merged = groups.remove(b);
                groups[a].extend(merged);
                groups[a].sort_unstable();
                continue 'pairs;
            }
        }
        return Ok(groups
            .iter()
            .map(|group| tuple([group.iter().map(|index| index + 1).collect(), items_of(group)]))
            .collect());
    }
}
