//! A fiber: one call stack with its sinks and error handlers. A generator is a suspended fiber.

use std::any::Any;
use std::rc::Rc;

use xq4_bytecode::Reg;
use xq4_xdm::{Error, Result, Value, bail, deep};

use crate::lazy::Producer;
use crate::machine::interpreter;
use crate::machine::sink::Sinks;
use crate::machine::stack::{Checkpoint, Stack};
use crate::{Context, Unit};

/// How many fibers may be running inside each other, through native callbacks and generators.
const MAX_NESTING: usize = 200_000;
/// How many calls an error lists.
const MAX_TRACE: usize = 16;

pub(crate) struct Fiber {
    pub stack: Stack,
    pub sinks: Sinks,
    pub handlers: Vec<Handler>,
}

/// An active `try`: where an error goes, the register that gets it, and how many sinks were open.
pub(crate) struct Handler {
    pub catch: Checkpoint,
    pub error: Reg,
    pub sinks: usize,
}

pub(crate) enum Outcome {
    Yielded,
    Returned,
}

impl Fiber {
    #[inline]
    pub fn new(cx: &mut Context, unit: Rc<Unit>, function: u32, arguments: impl Iterator<Item = Value>) -> Fiber {
        let stack = Stack::new(unit, cx.spare_stacks.pop().unwrap_or_default(), function, arguments);
        Fiber { stack, sinks: Sinks::default(), handlers: Vec::new() }
    }

    /// Runs a function that a native calls back. It reuses the fiber of an earlier callback, if that ran the same unit.
    #[inline(always)]
    pub fn call(
        cx: &mut Context,
        unit: &Rc<dyn Any>,
        function: u32,
        arguments: &mut [Value],
        captured: &[Value],
        result: &mut Value,
    ) -> Result<()> {
        let mut fiber = match cx.spare_fibers.pop() {
            Some(fiber) if std::ptr::addr_eq(Rc::as_ptr(fiber.stack.unit()), Rc::as_ptr(unit)) => fiber,
            _ => Fiber::idle(cx, unit)?,
        };
        fiber.stack.restart(function, arguments, captured)?;
        fiber.resume(result, cx)?;
        cx.spare_fibers.push(fiber);
        Ok(())
    }

    #[cold]
    fn idle(cx: &mut Context, unit: &Rc<dyn Any>) -> Result<Box<Fiber>> {
        let Ok(unit) = unit.clone().downcast() else { bail!(XPTY0004, "the function cannot be called") };
        let stack = Stack::idle(unit, cx.spare_stacks.pop().unwrap_or_default());
        Ok(Box::new(Fiber { stack, sinks: Sinks::default(), handlers: Vec::new() }))
    }

    /// Runs a function that returns its result.
    #[inline]
    pub fn complete(mut self, cx: &mut Context) -> Result<Value> {
        let mut result = Value::Empty;
        self.resume(&mut result, cx)?;
        self.retire(cx);
        Ok(result)
    }

    /// Runs a function that emits its result.
    #[inline]
    pub fn gather(&mut self, cx: &mut Context) -> Result<Value> {
        self.sinks.open_collector(Value::Empty);
        self.resume(&mut Value::Empty, cx)?;
        Ok(self.sinks.close_collector())
    }

    #[inline]
    fn retire(self, cx: &mut Context) {
        cx.spare_stacks.push(self.stack.into_memory());
    }

    #[inline(always)]
    fn resume(&mut self, result: &mut Value, cx: &mut Context) -> Result<Outcome> {
        let limit = cx.watch.limits.call_depth.min(MAX_NESTING);
        if cx.nesting as usize > limit {
            bail!(XPDY0130, "more than {limit} callbacks or lazy sequences are nested; is a recursion endless?");
        }
        cx.nesting += 1;
        let outcome = deep(|| {
            loop {
                match interpreter::run(self, result, cx) {
                    Err(error) => self.catch(error)?,
                    outcome => return outcome,
                }
            }
        });
        cx.nesting -= 1;
        outcome
    }

    /// Adds to an error's stack trace the calls that it ends. It then goes to the innermost handler, or is given back.
    #[cold]
    fn catch(&mut self, mut error: Error) -> Result<()> {
        let handler = self.handlers.pop().filter(|_| !error.is_fatal);
        let left = self.stack.depth() + 1 - handler.as_ref().map_or(0, |handler| handler.catch.depth());
        let (program, room) = (self.stack.unit().program(), MAX_TRACE.saturating_sub(error.stack.len()));
        for call in self.stack.trace().take(left.min(room)).flat_map(|pc| program.calls_at(pc)).take(room) {
            error.location.get_or_insert_with(|| call.location.clone());
            error.stack.push(call);
        }
        let Some(handler) = handler else { return Err(error) };
        self.sinks.truncate(handler.sinks);
        self.stack.unwind(handler.catch, handler.error, Value::State(Rc::new(error)));
        Ok(())
    }
}

/// The producer of a lazy sequence whose items a function emits. It has no fiber once that has ended.
pub(crate) struct Generator(pub Option<Fiber>);

impl Producer for Generator {
    fn next(&mut self, cx: &mut Context) -> Result<Option<Value>> {
        let Some(fiber) = &mut self.0 else { return Ok(None) };
        let mut items = Value::Empty;
        let outcome = fiber.resume(&mut items, cx);
        if let Ok(Outcome::Yielded) = outcome {
            return Ok(Some(items.take()));
        }
        let fiber = self.0.take();
        outcome?;
        fiber.into_iter().for_each(|fiber| fiber.retire(cx));
        Ok(None)
    }
}
