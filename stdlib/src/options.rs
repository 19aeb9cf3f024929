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

    /// An option coerced to a sequence type, written with the predeclared prefixes. `None` if it is absent.
    pub fn get(self, cx: &mut Call, name: &str, ty: &str) -> Result<Option<Value>> {
        let Some(value) = self.0.and_then(|map| map.field(name)) else { return Ok(None) };
        let ty = cx.prepared([ty, ""], |cx| cx.services().sequence_type(ty))?;
        ty.coerce(value.clone()).map(Some).map_err(|mut error| {
            error.message = format!("in the option `{name}`: {}", error.message);
            error
        })
    }

    pub fn boolean(self, cx: &mut Call, name: &str) -> Result<Option<bool>> {
        self.get(cx, name, "xs:boolean")?.map(|value| value.truth()).transpose()
    }

    pub fn string(self, cx: &mut Call, name: &str) -> Result<Option<Str>> {
        self.get(cx, name, "xs:string")?.map(|value| value.string_value()).transpose()
    }
}
