//! Writes a new value in the layout of the JSON that an old one was read from.
//!
//! Each part of the new value is paired with a part of the old, its *model*, if there is a likely one. It then takes the
//! model's spacing, and its spelling too if they are equal. A poor pairing thus costs only layout, never a value.

use std::collections::VecDeque;
use std::fmt::Write;
use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use foldhash::{HashMap, HashSet};
use xq4_xdm::{Map, Result, Str, Value, bail, deep};

use super::json_layout::{Habits, Layout, Member, has_line_break, last_indent};
use super::{Rewritten, Source};
use crate::json::{self, short_escape};
use crate::serialize::{self, Method, Parameters};

/// An old value, with its index in the layout.
type Model<'a> = (usize, &'a Value);

/// A member of a new container: its key if it has one, and its value.
type Part<'a> = (Option<Str>, &'a Value);

impl<'a> Source<'a> {
    /// The JSON for `new`, where this text gave `old`. If it `has_records`, each item is an outermost value.
    pub fn with_value(&self, old: &Value, new: &Value, has_records: bool) -> Result<Rewritten<'a>> {
        let layout = Layout::new(&self.text);
        let records = layout.members(None);
        let (old, new): (Vec<Value>, Vec<Value>) = (old.iter().collect(), new.iter().collect());
        if records.len() > 1 && records.len() != old.len() {
            bail!(FOUP0001, "a record that is only `null` gives no item, so it would be lost");
        }
        match new.len() {
            0 if old.is_empty() => return self.patched(Vec::new()),
            0 => bail!(FOUP0001, "the query gave nothing, and all the data would be lost"),
            count @ 2.. if records.len() == 1 && !has_records => {
                bail!(SERE0023, "the query gave {count} items, but the file holds one value; use `array {{ … }}`")
            }
            _ => {}
        }
        let old: Vec<&Value> =
            (0..records.len()).map(|index| old.get(index).unwrap_or(const { &Value::Empty })).collect();
        let mut writer = Writer {
            source: self,
            layout: &layout,
            habits: layout.habits(),
            line_end: self.line_end(),
            records: records.iter().map(|record| record.value).zip(old.iter().copied()).collect(),
            movable: None,
            fingerprints: HashMap::default(),
            out: String::new(),
        };
        let start = records.first().map_or(0, |first| first.key.start);
        let end = records.last().map_or(0, |last| layout.range(last.value).end);
        let new: Vec<Part> = new.iter().map(|item| (None, item)).collect();
        let is_indented = writer.habits.indent.is_some();
        writer.members(&records, &old, &new, writer.line_end, is_indented)?;
        self.patched(differing(&self.text[start..end], start, &writer.out).into_iter().collect())
    }
}

/// The patch that turns `old`, which is at `start`, into `new`. It ends at ASCII characters.
fn differing(old: &str, start: usize, new: &str) -> Option<(std::ops::Range<usize>, String)> {
    let mut head = old.bytes().zip(new.bytes()).take_while(|(a, b)| a == b).count();
    head -= old.as_bytes()[..head].iter().rev().take_while(|byte| !byte.is_ascii()).count();
    let mut tail = old[head..].bytes().rev().zip(new[head..].bytes().rev()).take_while(|(a, b)| a == b).count();
    tail -= old.as_bytes()[old.len() - tail..].iter().take_while(|byte| !byte.is_ascii()).count();
    (old != new).then(|| (start + head..start + old.len() - tail, new[head..new.len() - tail].to_owned()))
}

fn content(mut value: &Value) -> &Value {
    while let Value::JNode(node) = value {
        value = node.value();
    }
    value
}

/// Two live maps or arrays with the same identity are copies of one.
fn identity(value: &Value) -> Option<(usize, u32, u32)> {
    match value {
        Value::Map(map) if !map.is_empty() => Some((map.identity(), u32::MAX, 0)),
        Value::Array(array) if !array.is_empty() => Some(array.identity()),
        _ => None,
    }
}

/// The JSON for a value that is not a string, a map or an array.
fn scalar(value: &Value) -> Result<String> {
    if value.is_nan() {
        bail!(SERE0020, "JSON cannot hold NaN");
    }
    serialize::to_string(value, &Parameters { method: Method::Json, ..Parameters::default() })
}

fn is_same_scalar(old: &Value, new: &Value) -> bool {
    match (old, new) {
        (Value::String(_, old), Value::String(_, new)) => old == new,
        (Value::Double(old), Value::Double(new)) => old.to_bits() == new.to_bits(),
        _ if old.is_numeric() && new.is_numeric() => scalar(old).ok() == scalar(new).ok(),
        _ => false,
    }
}

fn entries(map: &Map) -> Result<Vec<Part<'_>>> {
    let parts: Vec<Part> = map.iter().map(|(key, it)| Ok((Some(key.string_value()?), it))).collect::<Result<_>>()?;
    let mut seen = HashSet::default();
    match parts.iter().filter_map(|(key, _)| key.as_deref()).find(|key| !seen.insert(*key)) {
        Some(key) => bail!(SERE0022, "two keys of a map would both be written as \"{key}\""),
        None => Ok(parts.clone()),
    }
}

struct Writer<'a> {
    source: &'a Source<'a>,
    layout: &'a Layout<'a>,
    habits: Habits<'a>,
    line_end: &'a str,
    records: Vec<Model<'a>>,
    /// The old values that keep their form wherever they are moved, by fingerprint. It is made on first use.
    movable: Option<HashMap<u64, Model<'a>>>,
    /// Those of maps and arrays, by identity.
    fingerprints: HashMap<(usize, u32, u32), u64>,
    out: String,
}

impl<'a> Writer<'a> {
    /// A hash that equal values share.
    fn fingerprint(&mut self, value: &Value) -> u64 {
        let (value, hasher) = (content(value), FixedState::default());
        if let Some(&known) = identity(value).and_then(|identity| self.fingerprints.get(&identity)) {
            return known;
        }
        let mut add = |sum: u64, part: &Value| hasher.hash_one((sum, deep(|| self.fingerprint(part))));
        let fingerprint = match value {
            Value::Map(map) => map.iter().flat_map(|(key, value)| [key, value]).fold(1, &mut add),
            Value::Array(array) => array.iter().fold(2, &mut add),
            Value::Boolean(truth) => 3 + u64::from(*truth),
            _ if value.is_numeric() => hasher.hash_one(value.as_double().map(f64::to_bits)),
            _ => hasher.hash_one(value.as_str()),
        };
        self.fingerprints.extend(identity(value).map(|identity| (identity, fingerprint)));
        fingerprint
    }

    fn key(&self, member: &Member) -> Result<Str> {
        let written = &self.layout.text[member.key.clone()];
        if !written.contains('\\') {
            return Ok(written.get(1..written.len().saturating_sub(1)).unwrap_or_default().into());
        }
        json::parse(&written.into(), &json::Options { keeps_controls: true, ..Default::default() })?.string_value()
    }

    /// The members of an old container, and their values. Of a repeated key, each member gets the first value.
    fn old_members(&self, (index, old): Model<'a>) -> Result<(Vec<Member>, Vec<&'a Value>)> {
        let members = self.layout.members(Some(index));
        let values = match old {
            Value::Array(array) => array.iter().collect(),
            Value::Map(map) if map.len() == members.len() => map.values().collect(),
            Value::Map(map) => {
                let value = |member| Ok(map.field(&self.key(member)?).unwrap_or(const { &Value::Empty }));
                members.iter().map(value).collect::<Result<_>>()?
            }
            _ => Vec::new(),
        };
        Ok((members, values))
    }

    /// A model from anywhere in the text: for a container, or for a number that has more to it than a count does.
    fn moved(&mut self, new: &Value) -> Result<Option<Model<'a>>> {
        let is_movable = |value: &Value| {
            identity(value).is_some() || matches!(value, Value::Double(x) if x.fract() != 0.0 || x.abs() > 1e15)
        };
        if !is_movable(new) {
            return Ok(None);
        }
        if self.movable.is_none() {
            let (mut all, mut pending) = (HashMap::default(), self.records.clone());
            while let Some(model) = pending.pop() {
                if is_movable(model.1) {
                    all.insert(self.fingerprint(model.1), model);
                    let (members, values) = self.old_members(model)?;
                    // A repeated key has text that is not that of its value.
                    if !matches!(model.1, Value::Map(map) if map.len() != members.len()) {
                        pending.extend(members.iter().map(|member| member.value).zip(values));
                    }
                }
            }
            self.movable = Some(all);
        }
        let fingerprint = self.fingerprint(new);
        Ok(self.movable.as_ref().and_then(|all| all.get(&fingerprint).copied()))
    }

    /// `is_indented` says whether the members of a container without a model get a line each.
    fn value(&mut self, model: Option<Model<'a>>, new: &Value, is_indented: bool) -> Result<()> {
        let new = content(new);
        if let Some((index, old)) = model {
            let is_same = match (old, new) {
                (Value::Map(old), Value::Map(new)) if old.is_empty() => new.is_empty(),
                (Value::Array(old), Value::Array(new)) if old.is_empty() => new.is_empty(),
                _ => identity(old).is_some() && identity(old) == identity(new) || is_same_scalar(old, new),
            };
            if is_same {
                self.out += self.layout.written(index);
                return Ok(());
            }
        }
        let is_of_kind =
            |(_, old): &Model| identity(old).is_some() && std::mem::discriminant(*old) == std::mem::discriminant(new);
        match model.filter(is_of_kind) {
            Some(model) => deep(|| self.container(Some(model), new, is_indented)),
            None => match self.moved(new)? {
                Some(model) if is_of_kind(&model) => self.moved_container(model, new),
                Some((index, old)) if is_same_scalar(old, new) => {
                    self.out += self.layout.written(index);
                    Ok(())
                }
                _ => deep(|| self.container(None, new, is_indented)),
            },
        }
    }

    /// Writes a container like one from elsewhere, and shifts its lines to the indentation here.
    fn moved_container(&mut self, model: Model<'a>, new: &Value) -> Result<()> {
        let start = self.out.len();
        self.value(Some(model), new, false)?;
        if has_line_break(&self.out[start..]) {
            let there = [self.line_end, last_indent(&self.layout.text[..self.layout.range(model.0).start])].concat();
            let here = [self.line_end, last_indent(&self.out[..start])].concat();
            let shifted = self.out.split_off(start).replace(&there, &here);
            self.out += &shifted;
        }
        Ok(())
    }

    /// Writes any value. A model is a container of the same kind, with at least one member.
    fn container(&mut self, model: Option<Model<'a>>, new: &Value, is_indented: bool) -> Result<()> {
        let (opener, parts, closer) = match new {
            Value::Map(map) => ('{', entries(map)?, '}'),
            Value::Array(array) => ('[', array.iter().map(|member| (None, member)).collect(), ']'),
            Value::String(_, text) => {
                self.string(text);
                return Ok(());
            }
            _ => return scalar(new).map(|written| self.out += &written),
        };
        let (members, values) = model.map_or(Ok(Default::default()), |model| self.old_members(model))?;
        let (lead, trail) = match (model, &members[..], self.habits.indent.filter(|_| is_indented)) {
            _ if parts.is_empty() => Default::default(),
            (Some((index, _)), [first, ..], _) => {
                let (whole, last) = (self.layout.range(index), self.layout.range(members[members.len() - 1].value));
                let text = self.layout.text;
                (text[whole.start + 1..first.key.start].to_owned(), text[last.end..whole.end - 1].to_owned())
            }
            (.., Some(unit)) => {
                let trail = [self.line_end, last_indent(&self.out)].concat();
                ([&trail, unit].concat(), trail)
            }
            _ => Default::default(),
        };
        let is_indented = has_line_break(&lead);
        let separator = if is_indented { [",", &lead].concat() } else { self.habits.comma.to_owned() };
        self.out.push(opener);
        self.out += &lead;
        self.members(&members, &values, &parts, &separator, is_indented)?;
        self.out += &trail;
        self.out.push(closer);
        Ok(())
    }

    /// `separator` goes between members if the old ones show none.
    fn members(
        &mut self,
        old: &[Member],
        values: &[&'a Value],
        new: &[Part],
        separator: &str,
        is_indented: bool,
    ) -> Result<()> {
        let layout = self.layout;
        let gap_before = |at: usize| &layout.text[layout.range(old[at - 1].value).end..old[at].key.start];
        let colon_of = |member: &Member| &layout.text[member.key.end..layout.range(member.value).start];
        let keys: Vec<Str> =
            old.iter().filter(|it| !it.key.is_empty()).map(|it| self.key(it)).collect::<Result<_>>()?;
        let ((pairs, repeats), mut is_model) = (self.pair(&keys, values, new), vec![false; old.len()]);
        pairs.iter().flatten().for_each(|&at| is_model[at] = true);
        let mut previous = None;
        for (position, ((key, value), pair)) in new.iter().zip(pairs).enumerate() {
            if position > 0 {
                let gaps = [pair, previous.map(|at| at + 1), old.len().checked_sub(1)];
                self.out +=
                    gaps.into_iter().flatten().find(|at| (1..old.len()).contains(at)).map_or(separator, gap_before);
            }
            if let Some(key) = key {
                match pair.filter(|&at| keys[at] == *key) {
                    Some(at) => self.out += &layout.text[old[at].key.clone()],
                    None => self.string(key),
                }
                self.out += pair.map(|at| &old[at]).or(old.last()).map_or(self.habits.colon, colon_of);
            }
            self.value(pair.map(|at| (old[at].value, values[at])), value, is_indented)?;
            previous = pair;
            // The later entries of a repeated key stay where they are, unless its value has changed.
            let is_written = |at: usize| new[..=position].iter().rev().any(|(key, _)| key.as_ref() == Some(&keys[at]));
            let unpaired = pair.into_iter().flat_map(|at| at + 1..old.len()).take_while(|&at| !is_model[at]);
            for at in unpaired.filter(|&at| repeats.contains(&at) && is_written(at)) {
                self.out += &layout.text[layout.range(old[at - 1].value).end..layout.range(old[at].value).end];
            }
        }
        Ok(())
    }

    /// For each new member, the position of its model. It also gives those of the repeated keys that are to stay.
    fn pair(&mut self, keys: &[Str], old: &[&'a Value], new: &[Part]) -> (Vec<Option<usize>>, HashSet<usize>) {
        let (mut pairs, mut is_taken, mut repeats) =
            (vec![None; new.len()], vec![false; old.len()], HashSet::default());
        let positions: HashMap<&str, usize> =
            new.iter().zip(0..).filter_map(|(it, at)| Some((it.0.as_deref()?, at))).collect();
        let mut seen = HashSet::default();
        for (at, key) in keys.iter().enumerate() {
            let position = positions.get(key.as_str()).copied();
            is_taken[at] = position.is_some();
            match (seen.insert(key.as_str()), position) {
                (true, Some(position)) => pairs[position] = Some(at),
                (false, Some(position)) if self.fingerprint(old[at]) == self.fingerprint(new[position].1) => {
                    repeats.insert(at);
                }
                (is_first, _) => is_taken[at] |= !is_first,
            }
        }
        // Next come equal values: the very same ones, then those in the same place, then those that have moved.
        let free = |is_taken: &[bool]| (0..old.len()).filter(|&at| !is_taken[at]).collect::<Vec<_>>();
        let has_same_places = keys.is_empty() && old.len() == new.len();
        for by_identity in [true, false] {
            for at in (0..old.len()).filter(|_| has_same_places && !by_identity) {
                if pairs[at].is_none() && !is_taken[at] && self.fingerprint(old[at]) == self.fingerprint(new[at].1) {
                    (pairs[at], is_taken[at]) = (Some(at), true);
                }
            }
            let mut mark = |value: &Value| match by_identity {
                true => identity(content(value)).map(|identity| FixedState::default().hash_one(identity)),
                false => Some(self.fingerprint(value)),
            };
            let mut waiting: HashMap<u64, VecDeque<usize>> = HashMap::default();
            for at in free(&is_taken) {
                mark(old[at]).into_iter().for_each(|mark| waiting.entry(mark).or_default().push_back(at));
            }
            for (pair, (_, value)) in pairs.iter_mut().zip(new).filter(|(pair, _)| pair.is_none()) {
                *pair = (!waiting.is_empty()).then(|| waiting.get_mut(&mark(value)?)?.pop_front()).flatten();
                pair.iter().for_each(|&at| is_taken[at] = true);
            }
        }
        // What is left of an array has changed. It takes the member in its place, or else the next, if that is free.
        let mut next = 0;
        for (place, pair) in pairs.iter_mut().enumerate().filter(|_| keys.is_empty()) {
            let mut candidates = has_same_places.then_some(place).into_iter().chain([next]);
            *pair = pair.or(candidates.find(|&at| at < old.len() && !is_taken[at]));
            if let Some(at) = *pair {
                (is_taken[at], next) = (true, at + 1);
            }
        }
        (pairs, repeats)
    }

    fn string(&mut self, text: &str) {
        self.out.push('"');
        for c in text.chars() {
            let is_plain =
                !c.is_control() && self.source.encoding.has(c) && (c.is_ascii() || !self.habits.is_ascii_only);
            match short_escape(c).filter(|_| c != '/') {
                Some(escape) => self.out += escape,
                None if is_plain => self.out.push(c),
                None => c.encode_utf16(&mut [0; 2]).iter().for_each(|unit| _ = write!(self.out, "\\u{unit:04x}")),
            }
        }
        self.out.push('"');
    }
}
