//! The interface of native functions. See [`native`](macro@crate::native) for how one is declared.

use std::any::{Any, TypeId};
use std::ops::{Deref, DerefMut};
use std::rc::Rc;
use std::sync::{Arc, PoisonError};

use xq4_bytecode::{Declaration, Operation, OperationSite, StaticContext};
use xq4_xdm::atomic::Comparer;
use xq4_xdm::{Array, Collation, DateTime, Decimal, Duration, Error, JNode, Map, Node, QName, Result, Str, Value, err};

use crate::{Context, Resolver, Services, Unit, Untrusted};

/// The body of a native function. It gets a register for each argument, already coerced, or one register if it has no
/// parameters. It leaves its result in the first, and clears the others.
pub type NativeFn = fn(&mut Call, &mut [Value]) -> Result<()>;

#[derive(Clone, Copy)]
pub struct Native {
    pub declaration: Declaration,
    pub body: NativeFn,
}

/// How many prepared values a run or a query keeps.
const MAX_PREPARED: usize = 512;

/// A call of a native function: the run's [`Context`], and the place in the query.
pub struct Call<'a> {
    context: &'a mut Context,
    pub unit: &'a Rc<Unit>,
    site: u32,
}

impl<'a> Call<'a> {
    #[inline(always)]
    pub(crate) fn new(context: &'a mut Context, unit: &'a Rc<Unit>, site: u32) -> Self {
        Call { context, unit, site }
    }

    #[inline]
    pub fn statics(&self) -> &'a StaticContext {
        self.unit.statics(self.unit.program().natives[self.site as usize].context)
    }

    /// The static base URI of the call, or the empty string.
    pub fn base_uri(&self) -> &'a str {
        self.statics().base_uri.as_deref().unwrap_or_default()
    }

    /// Compares atomic items under a collation, by the rules of the module that makes the call.
    #[inline]
    pub fn comparer<'c>(&self, collation: &'c Collation) -> Comparer<'c> {
        Comparer { promotes_decimals: self.statics().promotes_decimals, ..Comparer::new(collation, self.timezone()) }
    }

    /// A function that applies one of the VM's operations under this call's static context. It can outlive the call.
    pub fn operation(&self, operation: Operation) -> impl Fn(&mut Context, &mut [Value]) -> Result<Value> + use<> {
        let context = self.unit.program().natives[self.site as usize].context;
        let (site, unit) = (OperationSite { operation, arguments: 0, context }, self.unit.clone());
        move |cx, arguments| crate::operations::operate::apply(&site, arguments, &unit, cx)
    }

    /// The host's resolver, as far as the calling code is trusted with it.
    pub fn resolver(&self) -> Arc<dyn Resolver> {
        let host = self.context.resolver();
        if self.unit.is_trusted.get() { host } else { Arc::new(Untrusted::new(host, [])) }
    }

    pub fn services(&self) -> &'a Arc<dyn Services> {
        &self.unit.executable.services
    }

    /// Builds something costly from text, such as a regular expression, once for each `key` in a run. A call site that
    /// asks for the same key as last time gets its answer without a look in the table.
    #[inline]
    pub fn prepared<T: 'static>(
        &mut self,
        key: [&str; 2],
        prepare: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Rc<T>> {
        // An empty string points to no memory, and comparing it with AVX-512 stalls for hundreds of cycles.
        let is_same = |a: &str, b: &str| a.len() == b.len() && (a.is_empty() || a == b);
        let site = self.site as usize;
        if let Some(Some(((_, first, second), last))) = self.last_prepared.get(site)
            && is_same(first, key[0])
            && is_same(second, key[1])
            && let Ok(last) = last.clone().downcast()
        {
            return Ok(last);
        }
        let key = (TypeId::of::<T>(), key[0].to_owned(), key[1].to_owned());
        let prepared = match self.prepared.get(&key).and_then(|known| known.clone().downcast().ok()) {
            Some(known) => known,
            None => Rc::new(prepare(self)?),
        };
        if self.prepared.len() >= MAX_PREPARED {
            self.prepared.clear();
        }
        self.prepared.insert(key.clone(), prepared.clone());
        if self.last_prepared.len() <= site {
            self.last_prepared.resize(site + 1, None);
        }
        self.last_prepared[site] = Some((key, prepared.clone()));
        Ok(prepared)
    }

    /// Like [`Call::prepared`], but once for all runs of the query, on any thread. It takes a lock, so call it within [`Call::prepared`].
    pub fn shared<T: Any + Send + Sync>(&self, key: [&str; 2], prepare: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let cache = || self.unit.executable.prepared.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (TypeId::of::<T>(), key[0].to_owned(), key[1].to_owned());
        if let Some(known) = cache().get(&key).and_then(|known| known.clone().downcast().ok()) {
            return Ok(known);
        }
        let (prepared, mut cache) = (Arc::new(prepare()?), cache());
        if cache.len() < MAX_PREPARED {
            cache.insert(key, prepared.clone());
        }
        Ok(prepared)
    }
}

impl Deref for Call<'_> {
    type Target = Context;

    #[inline(always)]
    fn deref(&self) -> &Context {
        self.context
    }
}

impl DerefMut for Call<'_> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Context {
        self.context
    }
}

/// The error for a body whose parameters do not fit its signature.
#[cold]
pub fn mismatched_body() -> Error {
    err!(XPDY0130, "internal error: a native function does not match its signature")
}

/// A parameter type of native functions. An owned one takes the argument, and so may change it in place.
pub trait FromArgument<'a>: Sized {
    fn from_argument(argument: &'a mut Value) -> Result<Self>;
}

macro_rules! from_argument {
    ($($ty:ty: $argument:ident => $scrutinee:expr, $($pattern:pat => $value:expr),+;)*) => {$(
        impl<'a> FromArgument<'a> for $ty {
            #[inline(always)]
            fn from_argument($argument: &'a mut Value) -> Result<Self> {
                match $scrutinee {
                    $($pattern => Ok($value),)+
                    _ => Err(mismatched_body()),
                }
            }
        }
    )*};
}

// The empty sequence is the empty string, as in most functions on strings. An `Option` tells them apart.
from_argument! {
    &'a str: a => a, Value::String(_, text) => text.as_str(), Value::Empty => "";
    Str: a => a.take(), Value::String(_, text) => text, Value::Empty => Str::EMPTY;
    bool: a => a, Value::Boolean(b) => *b;
    i64: a => a.as_integer(), Some(n) => n;
    f64: a => a.as_double(), Some(x) => x;
    Decimal: a => a.as_decimal(), Some(decimal) => decimal;
    DateTime: a => a, Value::DateTime(_, value) => *value;
    Duration: a => a, Value::Duration(_, value) => *value;
    &'a [u8]: a => a, Value::Binary(_, bytes) => bytes.as_slice();
    &'a QName: a => a, Value::QName(name) => &**name;
    &'a Node: a => a, Value::Node(node) => &*node;
    &'a JNode: a => a, Value::JNode(node) => &*node;
    &'a Map: a => a, Value::Map(map) => &*map;
    Map: a => a.take(), Value::Map(map) => map;
    &'a Array: a => a, Value::Array(array) => &*array;
    Array: a => a.take(), Value::Array(array) => array;
}

impl FromArgument<'_> for Value {
    #[inline(always)]
    fn from_argument(argument: &mut Value) -> Result<Value> {
        Ok(argument.take())
    }
}

impl<'a> FromArgument<'a> for &'a Value {
    #[inline(always)]
    fn from_argument(argument: &'a mut Value) -> Result<&'a Value> {
        Ok(argument)
    }
}

impl<'a, T: FromArgument<'a>> FromArgument<'a> for Option<T> {
    #[inline(always)]
    fn from_argument(argument: &'a mut Value) -> Result<Option<T>> {
        if argument.is_empty() { Ok(None) } else { T::from_argument(argument).map(Some) }
    }
}

/// A result type of native functions: anything that converts to a [`Value`], or a `Result` of that.
///
/// The parameter only keeps the two cases apart.
pub trait IntoResult<Case> {
    fn into_result(self) -> Result<Value>;
}

impl<T: Into<Value>> IntoResult<()> for T {
    #[inline(always)]
    fn into_result(self) -> Result<Value> {
        Ok(self.into())
    }
}

impl<T: Into<Value>> IntoResult<Error> for Result<T> {
    #[inline(always)]
    fn into_result(self) -> Result<Value> {
        self.map(Into::into)
    }
}
