//! `xsl:sort` and `xsl:merge`.
//!
//! The keys of an item come as one array. The attributes of each `xsl:sort` come as an array too: `order`, `data-type`,
//! `lang`, `case-order`, `collation` and `stable`, each empty if it is absent.

use std::cmp::Ordering;

use xq4_bytecode::SortKey;
use xq4_vm::{Call, native, sort};
use xq4_xdm::atomic::{self, Comparer};
use xq4_xdm::{AtomicType, Namespaces, Result, Value, bail, chars};

use super::{members, tuple};
use crate::text::collation;

pub const FUNCTIONS: crate::Family = &[SORTED, MERGED];

/// How to compare each of the keys.
struct Rules {
    keys: Vec<SortKey>,
    /// The type that each key is converted to.
    types: Vec<Option<AtomicType>>,
}

impl Rules {
    fn read(cx: &mut Call, attributes: &Value) -> Result<Rules> {
        let mut rules = Rules { keys: Vec::new(), types: Vec::new() };
        for attributes in attributes {
            let [order, ty, language, case_order, uri, stable] =
                std::array::from_fn(|index| members(&attributes).get(index)?.as_str().map(chars::trim));
            stable.map(super::construction::boolean).transpose()?;
            let is_descending = choice("order", order, ["ascending", "descending"])? == Some(1);
            let is_standard = |ty: &&str| !ty.contains([':', '{']);
            let ty = choice("data-type", ty.filter(is_standard), ["text", "number"])?;
            let first_case = choice("case-order", case_order, ["upper-first", "lower-first"])?;
            let language = language.filter(|tag| !tag.is_empty());
            if language.is_some_and(|tag| {
                atomic::cast_text(&tag.into(), AtomicType::Language, Namespaces::PREDECLARED).is_err()
            }) {
                bail!(XTDE0030, "`{}` is not the code of a language", language.unwrap_or_default());
            }
            let tailored = (language.is_some() || first_case.is_some()).then(|| {
                let first_case = first_case.map_or("", |case| [";caseFirst=upper", ";caseFirst=lower"][case]);
                format!("http://www.w3.org/2013/collation/UCA?lang={}{first_case}", language.unwrap_or("en"))
            });
            let collation =
                collation::resolve(cx, uri.or(tailored.as_deref())).map_err(|error| error.recode("XTDE1035"))?;
            rules.keys.push(SortKey { is_descending, is_empty_greatest: false, collation: collation.into_owned() });
            rules.types.push(ty.map(|ty| [AtomicType::String, AtomicType::Double][ty]));
        }
        Ok(rules)
    }

    /// The keys of all the items, one after another.
    fn cells(&self, keys: &Value) -> Result<Vec<Value>> {
        let mut cells = Vec::with_capacity(keys.len() * self.keys.len());
        for keys in keys.items()?.iter() {
            for (key, ty) in members(keys).iter().zip(&self.types) {
                let convert = |atom: Value| match ty {
                    Some(AtomicType::Double) => Ok(atomic::number(&atom).into()),
                    None if !atom.is_untyped() => Ok(atom),
                    _ => atom.string_value().map(Value::from),
                };
                let atoms = key.atomize()?;
                cells.push(if atoms.len() == 1 || atoms.is_empty() && ty.is_some() {
                    convert(atoms)?
                } else {
                    atoms.flat_map(convert)?
                });
            }
        }
        Ok(cells)
    }

    fn compare(&self, cells: &[Value], [a, b]: [usize; 2], timezone: i16) -> Result<Ordering> {
        for (column, key) in self.keys.iter().enumerate() {
            let (comparer, [a, b]) =
                (Comparer::new(&key.collation, timezone), [a, b].map(|row| &cells[row * self.keys.len() + column]));
            let mut orders = a.iter().zip(b).map(|(a, b)| comparer.order(&a, &b));
            let order =
                orders.find(|order| !matches!(order, Ok(Ordering::Equal))).unwrap_or(Ok(a.len().cmp(&b.len())))?;
            if order.is_ne() {
                return Ok(if key.is_descending { order.reverse() } else { order });
            }
        }
        Ok(Ordering::Equal)
    }

    fn order(&self, cx: &mut Call, cells: &[Value], code: &str) -> Result<Vec<u32>> {
        let (width, timezone) = (self.keys.len().max(1), cx.timezone());
        let order = match cells.iter().all(|key| key.len() <= 1) {
            true => sort::order(cells, width, &self.keys, cx),
            false => sort::merge_sort(cells.len() / width, |a, b| self.compare(cells, [a, b], timezone)),
        };
        order.map_err(|error| if error.is("XPTY0004") { error.recode(code) } else { error })
    }
}

/// Which of two words an attribute has.
fn choice(name: &str, value: Option<&str>, words: [&str; 2]) -> Result<Option<usize>> {
    let Some(value) = value else { return Ok(None) };
    match words.iter().position(|word| *word == value) {
        None => bail!(XTDE0030, "`{name}` must be `{}` or `{}`, not `{value}`", words[0], words[1]),
        index => Ok(index),
    }
}

#[native("local:sorted($items as item()*, $keys as item()*, $attributes as item()*) as item()*", gives_all_items)]
fn sorted(cx: &mut Call, items: &Value, keys: &Value, attributes: &Value) -> Result<Value> {
    let rules = Rules::read(cx, attributes)?;
    let order = rules.order(cx, &rules.cells(keys)?, "XTDE1030")?;
    Ok(order.into_iter().map(|row| items.item(row as usize)).collect())
}

/// Each input is an array of the number of its source, its items, their keys, and whether they may be unsorted.
/// `attributes` has an array for each source. Each group is an array of its keys, its items, and their sources.
#[native("local:merged($inputs as item()*, $attributes as item()*) as array(*)*")]
fn merged(cx: &mut Call, inputs: &Value, attributes: &Value) -> Result<Value> {
    let texts = |of_source: Value| {
        members(&of_source)
            .iter()
            .flatten()
            .flat_map(|key| members(&key).to_vec())
            .map(|text| text.as_str().map(|text| chars::trim(text).to_owned()).filter(|text| text != "ascending"))
            .collect::<Vec<_>>()
    };
    if attributes.iter().any(|of_source| texts(of_source) != texts(attributes.item(0))) {
        bail!(XTDE2210, "the merge keys of the sources must have the same attributes");
    }
    let rules = Rules::read(cx, members(&attributes.item(0)).first().unwrap_or(&Value::Empty))?;
    let (mut cells, mut rows, timezone) = (Vec::new(), Vec::new(), cx.timezone());
    for input in inputs {
        let [source, items, keys, Value::Boolean(may_be_unsorted)] = members(&input) else { continue };
        let own = rules.cells(keys)?;
        for row in (1..items.len()).filter(|_| !may_be_unsorted) {
            if rules.compare(&own, [row - 1, row], timezone).map_err(|error| error.recode("XTTE2230"))?.is_gt() {
                bail!(XTDE2220, "an input of `xsl:merge` is not sorted by its keys");
            }
        }
        cells.extend(own);
        rows.extend(items.iter().map(|item| (item, source.clone())));
    }
    let order = rules.order(cx, &cells, "XTTE2230")?;
    let are_equal =
        |a: &u32, b: &u32| matches!(rules.compare(&cells, [*a as usize, *b as usize], timezone), Ok(Ordering::Equal));
    let group = |group: &[u32]| {
        let (keys, rows) =
            (&cells[group[0] as usize * rules.keys.len()..], group.iter().map(|&row| &rows[row as usize]));
        let keys = Value::Array(keys[..rules.keys.len()].iter().cloned().collect());
        tuple([keys, rows.clone().map(|row| row.0.clone()).collect(), rows.map(|row| row.1.clone()).collect()])
    };
    Ok(order.chunk_by(are_equal).map(group).collect())
}
