//! Maps of options, read by the option parameter conventions.

use xq4_vm::Call;
use xq4_xdm::{Map, Result, Str, Value, bail};

/// The options that a call was given.
#[derive(Clone, Copy)]
pub struct Options<'a>(Option<&'a Map>);

impl<'a> Options<'a> {
    /// Rejects a key that is neither among `known` nor a QName in some namespace.
    pub fn new(map: Option<&'a Map>, known: &[&str]) -> Result<Self> {
        let is_allowed = |key: &&Value| match key {
            Value::QName(name) => !name.uri().is_empty(),
            _ => key.as_str().is_some_and(|key| known.contains(&key)),
        };
        if let Some(key) = map.into_iter().flat_map(Map::keys).find(|key| !is_allowed(key)) {
            bail!(XPTY0004, "{} is not an option here; the options are {}", key.describe(), known.join(", "));
        }
        Ok(Options(map))
    }

    /// An option as it was given.
    pub fn raw(self, name: &str) -> Option<&'a Value> {
        self.0?.field(name)
    }

    /// An option coerced to a sequence type, written with the predeclared prefixes. `None` if it is absent.
    pub fn get(self, cx: &mut Call, name: &str, ty: &str) -> Result<Option<Value>> {
        let Some(value) = self.raw(name) else { return Ok(None) };
        let ty = cx.prepared([ty, ""], |cx| cx.services().sequence_type(ty))?;
        ty.coerce(value.clone()).map(Some).map_err(|mut error| {
            error.message = format!("in the option `{name}`: {}", error.message);
            error
        })
    }

    /// An option whose type is that of at most one map.
    pub fn map(self, cx: &mut Call, name: &str, ty: &str) -> Result<Option<Map>> {
        Ok(if let Some(Value::Map(map)) = self.get(cx, name, ty)? { Some(map) } else { None })
    }

    pub fn boolean(self, cx: &mut Call, name: &str) -> Result<Option<bool>> {
        if let Some(Value::Boolean(flag)) = self.raw(name) {
            return Ok(Some(*flag));
        }
        self.get(cx, name, "xs:boolean")?.map(|value| value.truth()).transpose()
    }

    pub fn string(self, cx: &mut Call, name: &str) -> Result<Option<Str>> {
        self.get(cx, name, "xs:string")?.map(|value| value.string_value()).transpose()
    }
}
