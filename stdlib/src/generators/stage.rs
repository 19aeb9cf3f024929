//! The native state of a generator: a chain of stages, each at one of its values.
//!
//! A stage changes in place where it has one owner and is copied where it has more, so an instance that the query holds
//! never changes. No stage refers to a later state of itself, so what has been read is freed.

use std::mem::{swap, take};
use std::rc::Rc;

use xq4_vm::Context;
use xq4_xdm::{Array, Map, Result, Value, bail, drop_nested};

use super::seen::Seen;
use super::{exhausted, record};
use crate::data::callback::holds;

/// A generator at its current value. The default is one that has ended.
#[derive(Clone, Default)]
pub struct Generator(pub Option<Rc<Stage>>);

#[derive(Clone)]
pub struct Stage {
    rule: Rule,
    input: Generator,
    current: Current,
}

#[derive(Clone)]
enum Current {
    Known(Value),
    /// Whatever `get-current` gives for this hand-written instance. A value that is skipped is never asked for.
    Of(Map),
}

/// How a stage comes by its values.
#[derive(Clone, Default)]
pub enum Rule {
    /// Has no value after the current one.
    #[default]
    Last,
    /// Calls `move-next` on the instance in `current`.
    HandWritten,
    /// With the index of the next.
    Items(Value, usize),
    Members(Array, usize),
    Provider {
        provider: Value,
        state: Value,
    },
    /// Gives way to its input at the next step.
    Finished,
    /// With how many more values may be given.
    Take(i64),
    TakeWhile(Value),
    Filter {
        predicate: Value,
        wanted: bool,
    },
    ForEach(Value),
    Replace {
        predicate: Value,
        replacement: Value,
    },
    Distinct(Seen),
    Chunk {
        size: usize,
        members: Array,
    },
    /// The total is in `current`. Until it has started, the input is at a value that is still to be added.
    Scan {
        action: Value,
        has_started: bool,
    },
    /// With what follows the input.
    Concat(Generator),
    /// The two generators take turns as the input. Without an action, their values are put in an array.
    Pair {
        other: Generator,
        action: Option<Value>,
        is_first_ready: bool,
    },
}

/// What a stage needs or has achieved.
enum Step {
    NeedsInput,
    Ready,
    /// The stage is done, and this generator takes its place.
    Becomes(Generator),
}

const ENDED: Step = Step::Becomes(Generator(None));

impl Default for Current {
    fn default() -> Self {
        Current::Known(Value::Empty)
    }
}

impl Generator {
    fn at(current: Current, rule: Rule, input: Generator) -> Generator {
        Generator(Some(Rc::new(Stage { rule, input, current })))
    }

    pub fn starting_with(value: Value, rule: Rule, input: Generator) -> Generator {
        Generator::at(Current::Known(value), rule, input)
    }

    pub fn single(value: Value) -> Generator {
        Generator::starting_with(value, Rule::Last, Generator(None))
    }

    /// For an instance that is initialized and has not ended.
    pub fn hand_written(instance: Map) -> Generator {
        Generator::at(Current::Of(instance), Rule::HandWritten, Generator(None))
    }

    /// For a rule that has no input.
    pub fn source(cx: &mut Context, rule: Rule) -> Result<Generator> {
        Generator::at(Current::default(), rule, Generator(None)).next(cx)
    }

    /// The values that a rule makes from these.
    pub fn through(self, cx: &mut Context, rule: Rule) -> Result<Generator> {
        let mut stage = Stage { rule, input: self, current: Current::default() };
        match stage.accept(cx)? {
            Step::Becomes(other) => Ok(other),
            Step::Ready => Ok(Generator(Some(Rc::new(stage)))),
            Step::NeedsInput => Generator(Some(Rc::new(stage))).next(cx),
        }
    }

    pub fn followed_by(self, rest: Generator) -> Generator {
        match &self.0 {
            None => rest,
            Some(_) if rest.has_ended() => self,
            Some(first) => Generator::at(first.current.clone(), Rule::Concat(rest), self),
        }
    }

    pub fn has_ended(&self) -> bool {
        self.0.is_none()
    }

    /// The query's own map, if no stage stands between it and this generator.
    pub fn as_hand_written(&self) -> Option<&Map> {
        match self.0.as_deref()? {
            Stage { rule: Rule::HandWritten, current: Current::Of(instance), .. } => Some(instance),
            _ => None,
        }
    }

    #[inline]
    pub fn value(&self, cx: &mut Context) -> Result<Value> {
        match &self.0.as_ref().ok_or_else(exhausted)?.current {
            Current::Known(value) => Ok(value.clone()),
            Current::Of(instance) => record::get_current(cx, instance),
        }
    }

    pub fn next(self, cx: &mut Context) -> Result<Generator> {
        self.advance(cx, &mut Vec::new())
    }

    /// Moves on while `wants_more` says so, and gives the generator at the value where it did not.
    #[inline]
    pub fn walk(
        mut self,
        cx: &mut Context,
        mut wants_more: impl FnMut(&mut Context, &Generator) -> Result<bool>,
    ) -> Result<Generator> {
        let mut waiting = Vec::new();
        while !self.has_ended() && wants_more(cx, &self)? {
            self = self.advance(cx, &mut waiting)?;
        }
        Ok(self)
    }

    /// Moves to the next value. The stages that need their input moved wait in a list, not on the Rust stack.
    fn advance(mut self, cx: &mut Context, waiting: &mut Vec<Rc<Stage>>) -> Result<Generator> {
        let mut has_moved = false;
        loop {
            let next = if has_moved { waiting.pop() } else { self.0.take() };
            let Some(mut shared) = next else {
                if has_moved {
                    return Ok(self);
                }
                has_moved = true;
                continue;
            };
            cx.tick()?;
            let stage = Rc::make_mut(&mut shared);
            let step = if has_moved {
                stage.input = self;
                stage.accept(cx)?
            } else if let Rule::Finished = stage.rule {
                self = take(&mut stage.input);
                continue;
            } else {
                stage.begin(cx)?
            };
            (self, has_moved) = match step {
                Step::Ready => (Generator(Some(shared)), true),
                Step::Becomes(other) => (other, true),
                Step::NeedsInput => {
                    let input = take(&mut stage.input);
                    waiting.push(shared);
                    (input, false)
                }
            };
        }
    }
}

impl Stage {
    /// Starts on the next value.
    #[inline]
    fn begin(&mut self, cx: &mut Context) -> Result<Step> {
        let value = match &mut self.rule {
            Rule::Last | Rule::Take(0) => None,
            Rule::HandWritten => {
                let Current::Of(instance) = take(&mut self.current) else { return Ok(ENDED) };
                let next = record::move_next(cx, instance)?;
let Some(next) = record::settle(cx, next)? else { return Ok(ENDED) };
                self.current = Current::Of(next);
                return Ok(Step::Ready);
            }
            Rule::Items(items, index) => {
                *index += 1;
                (*index <= items.len()).then(|| items.item(*index - 1))
            }
            Rule::Members(members, index) => {
                *index += 1;
                members.get(*index - 1).cloned()
            }
            Rule::Provider { provider, state } => provide(cx, provider, state)?,
            Rule::Scan { has_started, .. } if *has_started => return Ok(Step::NeedsInput),
            Rule::Scan { has_started, .. } => {
                *has_started = true;
                return self.accept(cx);
            }
            rule => {
                if let Rule::Concat(rest) = rule {
                    lean_right(&mut self.input, rest);
                }
                self.current = Current::default();
                return Ok(Step::NeedsInput);
            }
        };
        Ok(value.map_or(ENDED, |value| self.give(value)))
    }

    /// Takes in the value that the input has moved to.
    #[inline]
    fn accept(&mut self, cx: &mut Context) -> Result<Step> {
        let Some(input) = &self.input.0 else {
            return Ok(match &mut self.rule {
                Rule::Concat(rest) => Step::Becomes(take(rest)),
                Rule::Chunk { members, .. } if !members.is_empty() => {
                    let last = take(members);
                    self.give(last.into())
                }
                _ => ENDED,
            });
        };
        let value = match &mut self.rule {
            Rule::ForEach(action) => {
                let value = self.input.value(cx)?;
                cx.call(action, [value])?
            }
            Rule::Filter { predicate, wanted } => match self.input.value(cx)? {
                value if holds(cx, predicate, [value.clone()])? == *wanted => value,
                _ => return Ok(Step::NeedsInput),
            },
            Rule::TakeWhile(predicate) => match self.input.value(cx)? {
                value if holds(cx, predicate, [value.clone()])? => value,
                _ => return Ok(ENDED),
            },
            Rule::Replace { predicate, replacement } => match self.input.value(cx)? {
                value if !holds(cx, predicate, [value.clone()])? => value,
                _ => {
                    let replacement = replacement.take();
                    self.rule = Rule::Finished;
                    replacement
                }
            },
            Rule::Distinct(seen) => match self.input.value(cx)? {
                value if seen.insert(cx, &value)? => value,
                _ => return Ok(Step::NeedsInput),
            },
            Rule::Chunk { size, members } => {
                xq4_xdm::check_length(members.len() + 1)?;
                members.push(self.input.value(cx)?);
                if members.len() < *size {
                    return Ok(Step::NeedsInput);
                }
                take(members).into()
            }
            Rule::Scan { action, .. } => {
                let Current::Known(total) = take(&mut self.current) else { return Ok(ENDED) };
                let value = self.input.value(cx)?;
                cx.call(action, [total, value])?
            }
            Rule::Pair { other, action, is_first_ready } => {
                swap(&mut self.input, other);
                *is_first_ready = !*is_first_ready;
                if *is_first_ready {
                    return Ok(Step::NeedsInput);
                }
                let pair = [self.input.value(cx)?, other.value(cx)?];
                match action {
                    Some(action) => cx.call(action, pair)?,
                    None => Array::from_iter(pair).into(),
                }
            }
            rule => {
                if let Rule::Take(left) = rule {
                    *left -= 1;
                }
                self.current = input.current.clone();
                return Ok(Step::Ready);
            }
        };
        Ok(self.give(value))
    }

    #[inline]
    fn give(&mut self, value: Value) -> Step {
        self.current = Current::Known(value);
        Step::Ready
    }
}

impl Drop for Stage {
    fn drop(&mut self) {
        drop_nested((take(&mut self.rule), take(&mut self.input), take(&mut self.current)));
    }
}

/// Regroups `(a, b), rest` as `a, (b, rest)`, so that a value does not pass through a stage for every later append.
fn lean_right(first: &mut Generator, rest: &mut Generator) {
    while let Some(Stage { rule: Rule::Concat(second), input, .. }) = first.0.as_deref() {
        *rest = second.clone().followed_by(take(rest));
        *first = input.clone();
    }
}

/// The next value from the provider of `gn:make-generator`, if it has one.
fn provide(cx: &mut Context, provider: &Value, state: &mut Value) -> Result<Option<Value>> {
    if let Value::Array(result) = cx.call(provider, [state.take()])?
        && let (2, Some(next), Some(Value::Array(holder))) = (result.len(), result.get(0), result.get(1))
        && holder.len() <= 1
    {
        *state = next.clone();
        return Ok(holder.get(0).cloned());
    }
    bail!(XPTY0004, "a provider must return [state, [value]], or [state, []] when it has no more values")
}
