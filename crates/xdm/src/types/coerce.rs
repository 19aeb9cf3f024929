//! The coercion rules: how a supplied value becomes an instance of a required type.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use smallvec::SmallVec;

use super::{FunctionType, ItemType, MapType, Occurrence, RecordType, Requirement, SequenceType};
use crate::atomic::{cast, cast_text, relabel};
use crate::map::LocalRecordType;
use crate::{
    AtomicType as T, Body, Error, Function, FunctionInfo, Layout, List, Map, Namespaces, Result, Value, bail, deep, err,
};

/// A large value often comes back to a check with only a few new parts. Up to this many are converted where they are. If
/// there are more, the whole value is rebuilt.
const FEW_PARTS: usize = 4;
/// A value with fewer parts than this is always rebuilt.
const MANY_PARTS: usize = 32;

impl SequenceType {
    #[inline]
    pub fn coerce(&self, value: Value) -> Result<Value> {
        if self.accepts_unchanged(&value) { Ok(value) } else { self.convert(value) }
    }

    fn convert(&self, mut value: Value) -> Result<Value> {
        let converted = match value.len() {
            0 => value,
            _ if self.occurrence == Occurrence::ZERO => value,
            1 => self.item.coerce(value)?,
            _ if matches!(value, Value::Range(..)) && !self.occurrence.allows(2) => value,
            _ if let Value::Sequence(items) = &mut value
                && convert_few(items, Requirement { item: &self.item, occurrence: Occurrence::ONE }, |item| {
                    self.item.coerce(item).map(|item| Some(item).filter(|item| item.len() == 1))
                })? =>
            {
                value
            }
            len => {
                crate::sequence::check_length(len)?;
                value.flat_map(|item| self.item.coerce(item))?
            }
        };
        if !self.occurrence.allows(converted.len()) {
            bail!(XPTY0004, "expected {self}, found {}", converted.describe());
        }
        Ok(converted)
    }
}

/// Converts the values of a long list that do not meet a requirement, and tells whether that is now all of them. It gives
/// up if they are many, or if `convert` gives `None`.
fn convert_few(
    list: &mut List,
    required: Requirement,
    convert: impl Fn(Value) -> Result<Option<Value>>,
) -> Result<bool> {
    if list.len() < MANY_PARTS {
        return Ok(false);
    }
    for _ in 0..=FEW_PARTS {
        let Some(index) = list.find_unfit(required) else { return Ok(true) };
        let Some(converted) = convert(list.at(index).cloned().unwrap_or_default())? else { break };
        list.set(index, converted);
    }
    Ok(false)
}

impl ItemType {
    /// Coerces one item. The result may be a sequence of any length, because atomizing an array gives its members.
    pub fn coerce(&self, item: Value) -> Result<Value> {
        match (self, &item) {
            (ItemType::Atomic(ty), _) if item.is_atomic() => coerce_atom(item, *ty),
            (ItemType::Atomic(ty), Value::Node(node)) if node.atomizes_to_text() => {
                coerce_atom(node.typed_value()?, *ty)
            }
            (ItemType::Atomic(_) | ItemType::Defined(_) | ItemType::Enum(_), Value::Labelled(labelled)) => {
                match labelled.built_in {
                    _ if self.matches(&item) => Ok(item),
                    T::Notation => Err(self.mismatch(&item)),
                    _ => self.coerce(labelled.plain.clone()),
                }
            }
            (ItemType::Defined(ty), Value::String(T::UntypedAtomic, _)) => match ty.built_in() {
                T::QName | T::Notation => bail!(XPTY0117, "an untyped value cannot become a {ty}"),
                _ => ty.cast(&item, Namespaces::PREDECLARED),
            },
            (ItemType::Defined(ty), _) if item.is_atomic() => ty.relabel(&item).ok_or_else(|| self.mismatch(&item)),
            _ if !item.plain().is_atomic() && self.is_atomic() => item.data()?.flat_map(|atom| self.coerce(atom)),
            (ItemType::Choice(alternatives), _) => deep(|| self.coerce_to_choice(alternatives, item)),
            (ItemType::Record(Some(record)), Value::Map(map)) => match record.get() {
                Some(record) => deep(|| record.coerce(map)).map(Value::Map),
                None => Ok(item),
            },
            (ItemType::Function(Some(ty)), _) if item.is_function() => coerce_function(item, ty),
            _ if self.keeps(&item) => Ok(item),
            (ItemType::Enum(_), Value::String(T::UntypedAtomic | T::AnyUri, text)) => self.coerce(text.clone().into()),
            (_, Value::JNode(node)) => deep(|| node.value().flat_map(|item| self.coerce(item))),
            _ => deep(|| self.coerce_container(item)),
        }
    }

    fn coerce_container(&self, item: Value) -> Result<Value> {
        match (self, item) {
            (ItemType::Array(Some(ty)), Value::Array(mut array)) => {
                if !convert_few(array.members_mut(), ty.requirement(), |member| ty.coerce(member).map(Some))? {
                    array = array.iter().map(|member| ty.coerce(member.clone())).collect::<Result<_>>()?;
                }
                Ok(Value::Array(array))
            }
            (ItemType::Map(Some(ty)), Value::Map(mut map)) => {
                for _ in 0..if map.len() < MANY_PARTS { 0 } else { FEW_PARTS + 1 } {
                    let Some((key, value)) = map.find_unfit(self) else { return Ok(Value::Map(map)) };
                    if !ty.key.keeps(key) {
                        break;
                    }
                    let (key, value) = (key.clone(), ty.value.coerce(value.clone())?);
                    map.insert(key, value);
                }
                ty.coerce(&map).map(Value::Map)
            }
            (_, item) => Err(self.mismatch(&item)),
        }
    }

    fn coerce_to_choice(&self, alternatives: &[ItemType], item: Value) -> Result<Value> {
        if let Some(matching) = alternatives.iter().find(|alternative| alternative.matches(&item)) {
            return matching.coerce(item);
        }
        let mut first_error = None;
        for alternative in alternatives {
            match alternative.coerce(item.clone()) {
                Err(error) if error.is("XPTY0117") => first_error = Some(error),
                Err(error) => first_error = first_error.or(Some(error)),
                coerced => return coerced,
            }
        }
        Err(first_error.filter(|error| !error.is("XPTY0004")).unwrap_or_else(|| self.mismatch(&item)))
    }

    #[cold]
    fn mismatch(&self, item: &Value) -> Error {
        err!(XPTY0004, "expected {self}, found {}", item.describe())
    }
}

#[inline]
fn coerce_atom(atom: Value, target: T) -> Result<Value> {
    let source = atom.atomic_type().unwrap_or(T::AnyAtomic);
    match (atom, source.primitive(), target) {
        (atom, ..) if source.derives_from(target) => Ok(atom),
        (Value::String(_, text), T::UntypedAtomic | T::AnyUri, T::String) => Ok(text.into()),
        (_, T::UntypedAtomic, T::QName | T::Notation) => bail!(XPTY0117, "an untyped value cannot become an {target}"),
        (Value::String(_, text), T::UntypedAtomic, _) => cast_text(&text, target, Namespaces::PREDECLARED),
        (atom, T::Decimal | T::Double | T::Float, T::Decimal | T::Double | T::Float)
        | (atom, T::String, T::AnyUri)
        | (atom, T::HexBinary | T::Base64Binary, T::HexBinary | T::Base64Binary) => {
            cast(&atom, target, Namespaces::PREDECLARED)
        }
        (atom, ..) => relabel(&atom, target).ok_or_else(|| ItemType::Atomic(target).mismatch(&atom)),
    }
}

/// Function coercion: wraps `target` in a function with the signature `ty`, which checks the arguments and the result
/// of each call.
pub fn coerce_function(target: Value, ty: &Arc<FunctionType>) -> Result<Value> {
    if target.arity().is_none_or(|arity| arity > ty.parameters.len()) {
        bail!(XPTY0004, "expected {ty}, found {}", target.describe());
    }
    let mut info = FunctionInfo::anonymous(ty.clone());
    if let Value::Function(function) = &target {
        // A function that already has this signature is not wrapped. Otherwise one that is passed down a recursion
        // would gain a wrapper at every level.
        if Arc::ptr_eq(&function.info.signature, ty) || function.info.signature == *ty {
            return Ok(target);
        }
        (info.name, info.annotations) = (function.info.name.clone(), function.info.annotations.clone());
    }
    Ok(Function { info: Rc::new(info), body: Body::Coerced { target }, captured: Vec::new() }.into())
}

impl MapType {
    fn coerce(&self, map: &Map) -> Result<Map> {
        let mut coerced = Map::new();
        for (key, value) in map.iter() {
            if coerced.insert(self.key.coerce(key.clone())?, self.value.coerce(value.clone())?).is_some() {
                bail!(XPTY0004, "converting the keys of the map to {} makes two of them equal", self.key);
            }
        }
        Ok(coerced)
    }
}

impl RecordType {
    pub fn coerce(self: &Arc<Self>, map: &Map) -> Result<Map> {
        if map.record_type().is_some_and(|own| Arc::ptr_eq(own, self)) {
            return Ok(map.clone());
        }
        self.build(map, false, |ty, value| ty.coerce(value.clone()))
    }

    /// A record whose fields are the entries of `map`, each passed through `convert`.
    pub(super) fn build(
        self: &Arc<Self>,
        map: &Map,
        may_drop_entries: bool,
        convert: impl Fn(&SequenceType, &Value) -> Result<Value>,
    ) -> Result<Map> {
        let (local, mut values, mut found) = (self.on_this_thread(), SmallVec::<[Value; 8]>::new(), 0);
        for (field, key) in self.fields().iter().zip(local.fields.keys()) {
            let value = map.get(key);
            found += usize::from(value.is_some());
            let value = convert(&field.ty, value.unwrap_or(&Value::Empty)).map_err(|mut error| {
                error.message = format!("in the field `{}`: {}", field.name, error.message);
                error
            })?;
            values.push(value);
        }
        let mut record = local.fields.map(&mut values);
        if found < map.len() {
            let mut extra = map.iter().filter(|(key, _)| key.as_str().is_none_or(|name| self.field(name).is_none()));
            if self.is_extensible() {
                extra.for_each(|(key, value)| _ = record.insert(key.clone(), value.clone()));
            } else if let Some((key, _)) = extra.next().filter(|_| !may_drop_entries) {
                bail!(XPTY0004, "{} is not a field of {self}", key.describe());
            }
        }
        Ok(record.annotated(local))
    }

    /// This type's wrapper for the current thread, which new records refer to. The most recent wrappers are cached, so
    /// that making a record seldom builds a layout.
    fn on_this_thread(self: &Arc<Self>) -> Rc<LocalRecordType> {
        const KEPT: usize = 32;
        thread_local!(static RECENT: RefCell<Vec<Rc<LocalRecordType>>> = const { RefCell::new(Vec::new()) });
        RECENT.with_borrow_mut(|recent| {
            recent.iter().find(|handle| Arc::ptr_eq(&handle.shared, self)).cloned().unwrap_or_else(|| {
                recent.truncate(KEPT - 1);
                let fields = Layout::new(self.fields().iter().map(|field| Value::from(&*field.name)));
                recent.insert(0, Rc::new(LocalRecordType { shared: self.clone(), fields }));
                recent[0].clone()
            })
        })
    }
}
