//! `xsl:number`: counting nodes, and writing the numbers.

use std::cell::RefCell;

use foldhash::HashMap;
use xq4_pictures::{IntegerPicture, Language};
use xq4_vm::{Call, native};
use xq4_xdm::tree::{Axis, Cursor, TagRange};
use xq4_xdm::{AtomicType, IBig, Namespaces, Node, NodeKind, Result, Rounding, Str, Value, atomic, bail, chars, err};

use super::candidates::Candidates;
use super::members;

pub const FUNCTIONS: crate::Family = &[PLACE, ROUNDED, FORMAT_NUMBERS];

/// For each instruction whose patterns use no local variable, and each depth: the node that was last numbered, and its
/// number. Counting back stops there, so numbering a whole document takes linear time.
#[derive(Default)]
struct Counted(RefCell<HashMap<(i64, usize), (Node, i64)>>);

struct Counter<'v> {
    origin: &'v Node,
    count: Option<&'v Value>,
    from: Option<&'v Value>,
    instruction: Option<i64>,
}

impl Counter<'_> {
    fn is_like_origin(&self, node: &Node) -> bool {
        node.kind() == self.origin.kind() && node.name() == self.origin.name()
    }

    fn counts(&self, cx: &mut Call, node: &Node) -> Result<bool> {
        self.count.map_or_else(|| Ok(self.is_like_origin(node)), |count| cx.call(count, [node.clone().into()])?.truth())
    }

    fn starts(&self, cx: &mut Call, node: &Node) -> Result<bool> {
        self.from.map_or(Ok(false), |from| cx.call(from, [node.clone().into()])?.truth())
    }

    /// How many of `node` and those before it count. They come nearest first, and end where `stops`.
    fn number(
        &self,
        cx: &mut Call,
        node: &Node,
        before: impl Iterator<Item = Node>,
        depth: usize,
        stops: bool,
    ) -> Result<i64> {
        let (counted, id) = (cx.unit.state::<Counted>(), self.instruction.map(|instruction| (instruction, depth)));
        let last = id.and_then(|id| counted.0.borrow().get(&id).cloned());
        let (last, mut number) = (last.filter(|(last, _)| self.count.is_some() || self.is_like_origin(last)), 0);
        for other in std::iter::once(node.clone()).chain(before) {
            cx.tick()?;
            // The last node need not be among those given, since it need not count.
            let is_reached = |last: &Node| {
                *last == other || stops && last.kind() < NodeKind::Attribute && other < *last && last < node
            };
            if let Some((_, known)) = last.as_ref().filter(|(last, _)| is_reached(last)) {
                number += known;
                break;
            }
            number += i64::from(self.counts(cx, &other)?);
            if stops && self.starts(cx, &other)? {
                break;
            }
        }
        counted.0.borrow_mut().extend(id.map(|id| (id, (node.clone(), number))));
        Ok(number)
    }
}

#[native(
    "local:place($node as node(), $level as xs:string, $count as fn(*)?, $from as fn(*)?, $instruction as xs:integer?, \
     $shapes as item()*) as xs:integer*",
    calls(count, from)
)]
fn place(
    cx: &mut Call,
    node: &Node,
    level: &str,
    count: Option<&Value>,
    from: Option<&Value>,
    instruction: Option<i64>,
    shapes: &Value,
) -> Result<Value> {
    let counter = Counter { origin: node, count, from, instruction };
    if level == "any" {
        let rows = (0..node.row() + u32::from(node.kind() == NodeKind::Namespace)).rev();
        let (tree, mut candidates) = (node.tree(), Candidates::new(node.tree(), shapes));
        let (kind, name) = (tree.kind(node.row()), tree.expanded_name(node.row()));
        let is_like_origin =
            |row| kind < NodeKind::Attribute && tree.kind(row) == kind && tree.expanded_name(row) == name;
        let before =
            rows.filter(|&row| candidates.has(row) || count.is_none() && is_like_origin(row)).map(|row| node.at(row));
        return Ok(Some(counter.number(cx, node, before, 0, true)?).filter(|&number| number > 0).into());
    }
    let mut counted = Vec::new();
    for ancestor in node.axis(Axis::AncestorOrSelf) {
        if counter.counts(cx, &ancestor)? {
            counted.push(ancestor.clone());
        }
        if level == "single" && !counted.is_empty() || counter.starts(cx, &ancestor)? {
            break;
        }
    }
    let number = |node: &Node| {
        let (mut cursor, mut sibling) = (Cursor::new(node, Axis::PrecedingSibling, TagRange::ALL), node.clone());
        let before = std::iter::from_fn(|| cursor.advance(&mut sibling).then(|| sibling.clone()));
        counter.number(cx, node, before, node.axis(Axis::Ancestor).count(), false)
    };
    counted.iter().rev().map(number).collect()
}

/// The integers that the attribute `value` gives. XSLT 1.0 writes any other number as it is.
#[native("local:rounded($values as xs:anyAtomicType*, $is-version-1 as xs:boolean) as xs:anyAtomicType*")]
fn rounded(values: &Value, is_version_1: bool) -> Result<Value> {
    let round = |value: Value| {
        let exact = value.as_decimal().or_else(|| xq4_xdm::Decimal::from_f64(atomic::number(&value)));
        let integer = exact.map(|exact| exact.round(0, Rounding::HalfToCeiling).to_integer());
        match integer.filter(|integer| integer.as_double() >= Some(0.0)) {
            Some(integer) => Ok(integer),
            None if is_version_1 => Ok(atomic::number(&value).into()),
            None => Err(err!(XTDE0980, "{} cannot be rounded to a number that is not negative", value.describe())),
        }
    };
    if is_version_1 { round(values.item(0)) } else { values.flat_map(round) }
}

/// A format, as its tokens with the punctuation before each, and the punctuation at its end.
struct Format {
    tokens: Vec<(String, IntegerPicture)>,
    suffix: String,
}

impl Format {
    fn parse(mut format: &str, ordinal: &str) -> Result<Format> {
        let modifier = match ordinal {
            "" | "no" | "false" | "0" => ";c".to_owned(),
            "yes" | "true" | "1" => ";o".to_owned(),
            variant => format!(";o({variant})"),
        };
        let picture =
            |token: &str| IntegerPicture::parse(&[token, &modifier].concat()).or_else(|_| IntegerPicture::parse("1"));
        let mut tokens = Vec::new();
        while let Some(start) = format.find(char::is_alphanumeric) {
            let (punctuation, rest) = format.split_at(start);
            let token;
            (token, format) = rest.split_at(rest.find(|c: char| !c.is_alphanumeric()).unwrap_or(rest.len()));
            tokens.push((punctuation.to_owned(), picture(token)?));
        }
        if tokens.is_empty() {
            tokens.push((format.to_owned(), picture("1")?));
        }
        Ok(Format { tokens, suffix: format.to_owned() })
    }
}

/// Counts through all of Unicode's small Greek letters, with the final sigma, as other processors do for `alphabetic`.
fn write_in_greek_letters(mut number: i64, out: &mut String) {
    let start = out.len();
    while number > 0 {
        out.insert(start, ('α'..='ω').nth(((number - 1) % 25) as usize).unwrap_or('α'));
        number = (number - 1) / 25;
    }
}

/// `attributes` is an array of `format`, `lang`, `letter-value`, `ordinal`, `start-at`, `grouping-separator` and
/// `grouping-size`, each empty if it is absent.
#[native("local:format-numbers($numbers as item()*, $attributes as item()*) as xs:string")]
fn format_numbers(cx: &mut Call, numbers: &Value, attributes: &Value) -> Result<Str> {
    let [format, language, letters, ordinal, start, separator, size] =
        std::array::from_fn(|index| members(attributes).get(index)?.as_str());
    let (format, ordinal) = (format.unwrap_or("1"), chars::trim(ordinal.unwrap_or_default()));
    let is_alphabetic_greek =
        letters == Some("alphabetic") && format.trim_matches(|c: char| !c.is_alphanumeric()) == "α";
    let format = cx.prepared([format, ordinal], |_| Format::parse(format, ordinal))?;
    let invalid = |name: &str, value: &str| err!(XTDE0030, "`{value}` is not a valid `{name}`");
    if let Some(letters) = letters.map(chars::trim).filter(|letters| !matches!(*letters, "alphabetic" | "traditional"))
    {
        return Err(invalid("letter-value", letters));
    }
    if let Some(tag) = language.filter(|tag| !tag.is_empty()) {
        atomic::cast_text(&tag.into(), AtomicType::Language, Namespaces::PREDECLARED)
            .map_err(|_| invalid("lang", tag))?;
    }
    let starts = chars::tokens(start.unwrap_or_default())
        .map(|start| start.parse::<IBig>().map_err(|_| invalid("start-at", start)));
    let starts = starts.collect::<Result<Vec<_>>>()?;
    if start.is_some() && starts.is_empty() {
        bail!(XTDE0030, "`start-at` needs at least one integer");
    }
    let size =
        size.map(|size| chars::trim(size).parse::<i64>().map_err(|_| invalid("grouping-size", size))).transpose()?;
    let grouping = separator.zip(size.and_then(|size| usize::try_from(size).ok()).filter(|&size| size > 0));
    let language =
        language.and_then(Language::from_tag).or_else(|| Language::from_tag(cx.language())).unwrap_or_default();
    let mut out = format.tokens[0].0.clone();
    for (index, mut number) in numbers.iter().enumerate() {
        let Some(integer) = number.as_big_integer() else { return number.string_value() };
        let (punctuation, picture) = &format.tokens[index.min(format.tokens.len() - 1)];
        out.push_str(if index == 0 {
            ""
        } else if format.tokens.len() == 1 {
            "."
        } else {
            punctuation
        });
        if let Some(start) = starts.get(index).or(starts.last()) {
            number = (integer + start - 1u8).into();
        }
        let from = out.len();
        match number.as_integer().filter(|&number| number > 0 && is_alphabetic_greek) {
            Some(number) => write_in_greek_letters(number, &mut out),
            None => picture.format(&number, language, &mut out),
        }
        if let Some((separator, size)) = grouping {
            let digits: Vec<usize> =
                out[from..].char_indices().filter(|(_, c)| c.is_numeric()).map(|(at, _)| from + at).collect();
            digits
                .rchunks(size)
                .filter(|group| group[0] != digits[0])
                .for_each(|group| out.insert_str(group[0], separator));
        }
    }
    Ok((out + &format.suffix).into())
}
