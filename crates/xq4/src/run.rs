mod input;
#[cfg(feature = "xslt")]
mod transformation;

use std::io::Write;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use xq4_formats::serialize::{self, Parameters, Serializer};
use xq4_vm::{Context, Environment, Unit, lazy};
use xq4_xdm::limits::{Limits, Watch};
use xq4_xdm::{self as xdm, bail};

use crate::{Error, FromValue, Item, Output, Query, Resolver, Result, Updates, Value, resolver, system};

/// One run of a [`Query`]: first its inputs and limits, then the form of its result.
#[must_use = "a run does nothing until its result is asked for"]
pub struct Run<'a> {
    query: &'a Query,
    context: Option<xdm::Value>,
    input: Option<Box<crate::Unread>>,
    bindings: Vec<(&'a str, xdm::Value)>,
    environment: Environment,
    limits: Limits,
    output: Output,
    #[cfg(feature = "xslt")]
    transformation: transformation::Transformation<'a>,
}

/// Stops runs from another thread.
///
/// ```
/// let (query, cancellation) = (xq4::Compiler::new().xpath("sum((1 to 99999999999) ! (. mod 7))")?, xq4::Cancellation::new());
/// let handle = cancellation.clone();
/// std::thread::spawn(move || handle.cancel());
/// let error = query.run().cancellation(&cancellation).value().unwrap_err();
/// assert_eq!(error.kind(), xq4::ErrorKind::Limit);
/// # Ok::<(), xq4::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Cancellation(Arc<AtomicBool>);

impl Cancellation {
    /// One that has not been cancelled.
    pub fn new() -> Cancellation {
        Cancellation::default()
    }

    /// Makes every run that has it end soon, with an error that `try` cannot catch.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

impl<'a> Run<'a> {
    pub(crate) fn new(query: &'a Query) -> Self {
        let environment =
            Environment { resolver: query.0.resolver.clone(), clock: Some(system::clock), ..Environment::default() };
        Run {
            query,
            context: None,
            input: None,
            bindings: Vec::new(),
            environment,
            limits: Limits::default(),
            output: Output::new(),
            #[cfg(feature = "xslt")]
            transformation: Default::default(),
        }
    }

    /// Sets the context value.
    pub fn context(mut self, value: impl Into<Value>) -> Self {
        self.context = Some(value.into().0);
        self
    }

    /// Gives an external variable its value. The name is `local`, `prefix:local` or `Q{uri}local`.
    pub fn bind(mut self, name: &'a str, value: impl Into<Value>) -> Self {
        self.bindings.push((name, value.into().0));
        self
    }

    /// Uses this resolver in place of the compiler's.
    pub fn resolver(mut self, resolver: impl Resolver + 'static) -> Self {
        self.environment.resolver = Some(resolver::adapt(resolver));
        self
    }

    /// Sets the implicit timezone, in minutes east of UTC, up to 14 hours either way. The default is UTC.
    pub fn timezone(mut self, minutes: i16) -> Self {
        self.environment.timezone = minutes;
        self
    }

    /// Sets the default language of the formatting functions. The default is `en`.
    pub fn language(mut self, tag: impl Into<String>) -> Self {
        self.environment.language = Some(tag.into());
        self
    }

    /// Ends the run with an error once this much time has passed.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.limits.timeout = Some(timeout);
        self
    }

    /// Ends the run, with an error that `try` cannot catch, once it needs more than this many bytes.
    ///
    /// The measure is how much the resident memory of the process has grown since the run began, so what other threads
    /// allocate meanwhile counts too. With no limit, no single value may grow to 1 GiB.
    ///
    /// ```
    /// let query = xq4::Compiler::new().xpath("string-join(1 to 100_000_000)")?;
    /// assert_eq!(query.run().max_memory(16 << 20).value().unwrap_err().kind(), xq4::ErrorKind::Limit);
    /// # Ok::<(), xq4::Error>(())
    /// ```
    pub fn max_memory(mut self, bytes: usize) -> Self {
        self.limits.memory = Some(bytes);
        self
    }

    /// Limits how deeply calls may nest. Tail calls, and calls that the optimiser removes, do not count.
    pub fn max_call_depth(mut self, depth: usize) -> Self {
        self.limits.call_depth = depth;
        self
    }

    /// Limits how often one search with a regular expression may backtrack, beyond 100 times for each byte searched.
    pub fn max_backtracking(mut self, steps: usize) -> Self {
        self.limits.backtracking = steps;
        self
    }

    /// Limits the nodes in each tree that the run constructs or parses. Attributes and namespace declarations count.
    pub fn max_tree_nodes(mut self, nodes: usize) -> Self {
        self.limits.tree_nodes = nodes;
        self
    }

    /// Lets another thread end the run.
    pub fn cancellation(mut self, cancellation: &Cancellation) -> Self {
        self.limits.cancelled = Some(cancellation.0.clone());
        self
    }

    /// Cancels the run once `should_stop` says true. It is asked on the run's own thread, as often as every
    /// microsecond, so it should be quick.
    ///
    /// ```
    /// let query = xq4::Compiler::new().xpath("sum((1 to 99999999999) ! (. mod 7))")?;
    /// let started = std::time::Instant::now();
    /// let error = query.run().stop_when(move || started.elapsed().as_millis() > 5).value().unwrap_err();
    /// assert_eq!(error.kind(), xq4::ErrorKind::Limit);
    /// # Ok::<(), xq4::Error>(())
    /// ```
    pub fn stop_when(mut self, should_stop: impl Fn() -> bool + 'static) -> Self {
        self.limits.should_stop = Some(Rc::new(should_stop));
        self
    }

    /// Takes the label and the text of each `fn:trace` and `fn:message`. By default they are dropped.
    pub fn on_trace(mut self, hook: impl Fn(Option<&str>, &str) + Send + Sync + 'static) -> Self {
        self.environment.trace = Some(Arc::new(hook));
        self
    }

    /// Says how [`Run::serialize`] and [`Run::write`] serialize.
    pub fn output(mut self, output: Output) -> Self {
        self.output = output;
        self
    }

    /// The items of the result, each computed when it is asked for.
    pub fn iter(mut self) -> Items {
        let watch = self.watch();
        let _entered = watch.enter();
        let mut cx = Context::new(std::mem::take(&mut self.environment), watch);
        let rest = self.result(&mut cx, Unit::start).map(|(rest, _)| rest);
        Items { piece: xdm::Value::Empty.into_iter(), rest, cx }
    }

    /// The first item of the result. The others are not computed.
    pub fn first(self) -> Result<Option<Item>> {
        self.iter().next().transpose()
    }

    /// The whole result.
    pub fn value(self) -> Result<Value> {
        self.finish(|value, _| Ok(Value(value)))
    }

    /// The whole result, as a Rust value.
    pub fn get<T: FromValue>(self) -> Result<T> {
        T::from_value(self.value()?)
    }

    /// The documents that an [updating query](Query::is_updating) changes, in their new form. Its inputs and their files
    /// stay as they are. Only the files of `fn:put` are written, as they are however the result is asked for.
    pub fn update(self) -> Result<Updates> {
        self.within_limits(Run::updates)
    }

    /// The result, serialized to a string.
    pub fn serialize(self) -> Result<String> {
        let parameters = self.output.parameters(Some(self.query)).map_err(Error::dynamic)?;
        self.finish(|value, declared| serialize::to_string(&value, &declared.unwrap_or(parameters)))
    }

    /// Serializes the result as it is computed. After an error, the writer has what came before it.
    pub fn write(self, writer: impl Write) -> Result<()> {
        #[cfg(feature = "xslt")]
        if self.query.is_stylesheet() {
            return self.write_principal_result(&mut { writer });
        }
        self.write_inspecting(writer, |_| ())
    }

    /// Like [`Run::write`], and shows `inspect` each item first.
    pub fn write_inspecting(self, mut writer: impl Write, mut inspect: impl FnMut(&Item)) -> Result<()> {
        if self.query.is_stylesheet() {
            return self.finish(|value, declared| {
                let parameters = declared.unwrap_or_default();
                let mut serializer = Serializer::new(&parameters, &mut writer)?;
                value.iter().for_each(|item| inspect(&Item(item)));
                serializer.item(&value).and_then(|()| serializer.finish())
            });
        }
        let parameters = self.output.parameters(Some(self.query)).map_err(Error::dynamic)?;
        let mut serializer = Serializer::new(&parameters, &mut writer).map_err(Error::dynamic)?;
        let (is_live, mut items) = (self.has_live_input(), self.iter());
        let _entered = items.cx.watch.enter();
        let written = items.try_for_each(|item| {
            let written = serializer.item(&item.inspect(&mut inspect)?.0);
            written.and_then(|()| if is_live { serializer.flush() } else { Ok(()) }).map_err(Error::dynamic)
        });
        match written {
            Ok(()) => serializer.finish().map_err(Error::dynamic),
            Err(error) => Err(serializer.flush().map_or(error.clone(), |()| error)),
        }
    }

    fn watch(&mut self) -> Rc<Watch> {
        Watch::start(std::mem::take(&mut self.limits), &system::Process)
    }

    /// Computes the whole result and converts it, both within the limits.
    fn finish<T>(self, convert: impl FnOnce(xdm::Value, Option<Parameters>) -> xdm::Result<T>) -> Result<T> {
        self.within_limits(|run, cx| {
            run.result(cx, Unit::evaluate).and_then(|(value, declared)| convert(value, declared))
        })
    }

    fn within_limits<T>(mut self, compute: impl FnOnce(&mut Self, &mut Context) -> xdm::Result<T>) -> Result<T> {
        let watch = self.watch();
        let _entered = watch.enter();
        let mut cx = Context::new(std::mem::take(&mut self.environment), watch);
        let computed = compute(&mut self, &mut cx);
        computed.and_then(|computed| cx.watch.verdict().map(|()| computed)).map_err(|error| blame(error, &mut cx))
    }

    fn updates(&mut self, cx: &mut Context) -> xdm::Result<Updates> {
        let value = match self.query.is_updating() {
            true => Unit::evaluate(&self.load(cx)?, cx)?,
            false => self.result(cx, Unit::evaluate)?.0,
        };
        Updates::commit(value, cx)
    }

    /// What `run` gives for a query. For a stylesheet it is the principal result, with how that is serialized.
    fn result(
        &mut self,
        cx: &mut Context,
        run: fn(&Rc<Unit>, &mut Context) -> xdm::Result<xdm::Value>,
    ) -> xdm::Result<(xdm::Value, Option<Parameters>)> {
        #[cfg(feature = "xslt")]
        if self.query.is_stylesheet() {
            return self.principal_result(cx, None).map(|result| (result.value.0, Some(result.parameters)));
        }
        if self.query.is_updating() {
            return self.updates(cx).map(|updates| (updates.value().0, None));
        }
        Ok((run(&self.load(cx)?, cx)?, None))
    }

    fn load(&mut self, cx: &mut Context) -> xdm::Result<Rc<Unit>> {
        let (compiled, program) = (&self.query.0, &self.query.0.executable.program);
        check_timezone(cx)?;
        let is_named = |written: &str, name: &xdm::QName| match written.contains([':', '{']) {
            true => program.contexts[0].namespaces.expand(written, "").is_ok_and(|expanded| expanded == *name),
            false => name.is("", written),
        };
        let is_declared =
            |written| program.globals.iter().flat_map(|global| &global.name).any(|name| is_named(written, name));
        if let Some((name, _)) = self.bindings.iter().find(|(name, _)| !is_declared(name)) {
            bail!(XPST0008, "the query has no variable `${name}`; declare it in the query or in its compiler");
        }
        let executable = match self.read_input(cx)? {
            Some(streaming) => streaming,
            None => {
                compiled.executable_for(self.context.as_ref(), self.bindings.iter().map(|(_, value)| value))?.clone()
            }
        };
        let unit = Unit::load(executable, cx, |name| {
            let Some(name) = name else { return self.context.take() };
            let bound =
                self.bindings.iter().rfind(|(written, _)| is_named(written, name)).map(|(_, value)| value.clone());
            bound.or_else(|| {
                compiled.functions.iter().find(|function| function.variable == *name).map(|function| function.item())
            })
        });
        Ok(unit)
    }
}

fn check_timezone(cx: &Context) -> xdm::Result<()> {
    if cx.timezone().abs() > 14 * 60 {
        bail!(FODT0003, "a timezone is at most 14 hours from UTC");
    }
    Ok(())
}

/// The error that ends a run. Once a limit has stopped the run, any other error is only a consequence.
fn blame(error: xdm::Error, cx: &mut Context) -> Error {
    if let Some(fault) = crate::reader::fault(&error, cx) {
        return fault;
    }
    Error::dynamic(cx.watch.verdict().err().filter(|_| !error.is("XPDY0130")).unwrap_or(error))
}

/// The items of a result, computed as they are read. It ends after its first error.
pub struct Items {
    piece: xdm::Items<xdm::Value>,
    rest: xdm::Result<xdm::Value>,
    cx: Context,
}

impl Iterator for Items {
    type Item = Result<Item>;

    fn next(&mut self) -> Option<Result<Item>> {
        let error = loop {
            let next = match (self.piece.next(), &mut self.rest) {
                (Some(item), _) => match self.cx.tick() {
                    Ok(()) => return Some(Ok(Item(item))),
                    Err(error) => break error,
                },
                (None, Ok(rest)) => {
                    let _entered = self.cx.watch.enter();
                    lazy::next_piece(rest, &mut self.cx).and_then(|piece| self.cx.watch.verdict().map(|()| piece))
                }
                (None, Err(error)) => break error.clone(),
            };
            match next {
                Ok(piece) => self.piece = piece?.into_iter(),
                Err(error) => break error,
            }
        };
        (self.piece, self.rest) = (xdm::Value::Empty.into_iter(), Ok(xdm::Value::Empty));
        Some(Err(blame(error, &mut self.cx)))
    }
}

impl std::iter::FusedIterator for Items {}
