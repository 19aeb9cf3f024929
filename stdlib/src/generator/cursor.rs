//! Reading a stream. Its stages are laid out in a list and change in place, so a step neither recurses nor allocates.

use xq4_vm::Context;
use xq4_xdm::{Array, Map, Result, Value, bail, deep};

use super::instance;
use super::stream::{Part, Source, Stage, Stream};
use crate::callback::holds;

#[derive(Clone)]
pub struct Cursor {
    /// Outermost first.
    stages: Vec<Stage>,
    source: Source,
}

impl Cursor {
    pub fn new(source: Source) -> Cursor {
        Cursor { stages: Vec::new(), source }
    }

    pub fn over(stream: Stream) -> Cursor {
        Cursor::new(Source::Unopened(stream))
    }

    pub fn depth(&self) -> usize {
        self.stages.len() + self.source.depth()
    }

    /// The values that have not been read.
    pub fn close(self) -> Stream {
        self.stages.into_iter().rfold(self.source.into(), |stream: Stream, mut stage| {
            if let Stage::Pair { other, .. } = &mut stage {
                let open = std::mem::replace(&mut **other, Cursor::new(Source::Ended));
                **other = Cursor::over(deep(|| open.close()));
            }
            stream.through(stage)
        })
    }

    /// The query's own instance that gave the last value, if no stage came between.
    pub fn written(&self) -> Option<&Map> {
        match &self.source {
            Source::Written { instance, .. } if self.stages.is_empty() => Some(instance),
            _ => None,
        }
    }

    /// The query's own instance that would give the next value, if no stage comes between.
    pub fn next_written(&mut self, cx: &mut Context) -> Result<Option<&Map>> {
        while self.stages.is_empty()
            && matches!(self.source, Source::Unopened(_) | Source::Written { is_spent: true, .. })
        {
            self.prepare(cx)?;
        }
        Ok(self.written())
    }

    /// Passes over values, and tells whether there were as many. The query's own generators are only moved, not read.
    pub fn skip(&mut self, cx: &mut Context, count: u64) -> Result<bool> {
        for _ in 0..count {
            if self.next_written(cx)?.is_some()
                && let Source::Written { is_spent, .. } = &mut self.source
            {
                *is_spent = true;
            } else if self.next(cx)?.is_none() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub fn next(&mut self, cx: &mut Context) -> Result<Option<Value>> {
        let mut value = Value::Empty;
        Ok(self.read(cx, &mut value)?.then_some(value))
    }

    /// Writes the next value in place, and tells whether there was one.
    pub fn read(&mut self, cx: &mut Context, value: &mut Value) -> Result<bool> {
        'values: loop {
            if !self.draw(cx, value)? {
                match self.stages.pop() {
                    None => return Ok(false),
                    Some(Stage::Then(next)) => self.source = Source::Unopened(next),
                    Some(Stage::Chunk { members, .. }) if !members.is_empty() => {
                        self.source = Source::Known(Array::from(members).into(), Stream::default());
                    }
                    Some(_) => {}
                }
                continue;
            }
            for level in (0..self.stages.len()).rev() {
                match &mut self.stages[level] {
                    Stage::Then(_) => {}
                    Stage::ForEach(action) => cx.call_into(action, &mut [value.take()], value)?,
                    Stage::Filter(predicate, wanted) => {
                        if satisfies(cx, predicate, value)? != *wanted {
                            continue 'values;
                        }
                    }
                    Stage::Take(1) => self.end_at(level),
                    Stage::Take(left) => *left -= 1,
                    Stage::TakeWhile(predicate) => {
                        if !satisfies(cx, predicate, value)? {
                            self.end_at(level);
                            continue 'values;
                        }
                    }
                    Stage::Chunk { size, members } => {
                        members.push(value.take());
                        if members.len() < *size {
                            continue 'values;
                        }
                        value.set(Array::from(std::mem::take(members)).into());
                    }
                    Stage::Distinct(seen) => {
                        if !seen.add(cx, value)? {
                            continue 'values;
                        }
                    }
                    Stage::Replace { predicate, replacement } => {
                        if satisfies(cx, predicate, value)? {
                            value.set(replacement.take());
                            self.stages[level] = Stage::Then(Stream::default());
                        }
                    }
                    Stage::Scan { action, total } => {
                        cx.call_into(action, &mut [total.take(), value.take()], total)?;
                        value.assign(total);
                    }
                    Stage::Pair { other, action, is_other_first } => {
                        let Some(partner) = deep(|| other.next(cx))? else {
                            self.end_at(level);
                            continue 'values;
                        };
                        let pair = if *is_other_first { [partner, value.take()] } else { [value.take(), partner] };
                        *value = match action {
                            Some(action) => cx.call(action, pair)?,
                            None => Array::from(Vec::from(pair)).into(),
                        };
                    }
                }
            }
            return Ok(true);
        }
    }

    /// Drops a stage and all that feeds it.
    fn end_at(&mut self, level: usize) {
        self.stages.truncate(level);
        self.source = Source::Ended;
    }

    /// The next value of the source.
    #[inline]
    fn draw(&mut self, cx: &mut Context, value: &mut Value) -> Result<bool> {
        if let Source::Items(items, index) = &mut self.source
            && value.assign_item(items, *index)
        {
            *index += 1;
            return cx.tick().map(|()| true);
        }
        Ok(self.draw_any(cx)?.map(|drawn| value.set(drawn)).is_some())
    }

    fn draw_any(&mut self, cx: &mut Context) -> Result<Option<Value>> {
        loop {
            cx.tick()?;
            let value = match &mut self.source {
                Source::Ended => return Ok(None),
                Source::Items(items, index) => {
                    *index += 1;
                    Some(items.item(*index - 1)).filter(|item| !item.is_empty())
                }
                Source::Members(members, index) => {
                    *index += 1;
                    members.get(*index - 1).cloned()
                }
                Source::Provider { provider, state } => provide(cx, provider, state)?,
                Source::Written { instance, is_spent: is_spent @ false } => {
                    *is_spent = true;
                    Some(instance::get_current(cx, instance)?)
                }
                Source::Known(value, rest) => {
                    let value = value.take();
                    self.source = Source::Unopened(std::mem::take(rest));
                    Some(value)
                }
                Source::Written { .. } | Source::Unopened(_) => {
                    self.prepare(cx)?;
                    continue;
                }
            };
            if value.is_none() {
                self.source = Source::Ended;
            }
            return Ok(value);
        }
    }

    /// Takes one step towards a source that has a value ready.
    fn prepare(&mut self, cx: &mut Context) -> Result<()> {
        self.source = match std::mem::take(&mut self.source) {
            Source::Written { instance, .. } => {
                let next = instance::move_next(cx, instance)?;
                instance::source(cx, next)?
            }
            Source::Unopened(stream) => match stream.open() {
                Part::Source(source) => source,
                Part::Stage(stage, input) => {
                    match (stage, self.stages.last_mut()) {
                        // (A, B), C becomes A, (B, C), so that a value passes one stage however many were appended.
                        (Stage::Then(next), Some(Stage::Then(last))) => *last = next.then(std::mem::take(last)),
                        (stage, _) => self.stages.push(stage),
                    }
                    Source::Unopened(input)
                }
            },
            ready => ready,
        };
        Ok(())
    }
}

#[inline(always)]
fn satisfies(cx: &mut Context, predicate: &Value, value: &Value) -> Result<bool> {
    let mut copy = Value::Empty;
    copy.assign(value);
    holds(cx, predicate, [copy.take()])
}

/// Asks a provider for a value, and keeps its new state.
fn provide(cx: &mut Context, provider: &Value, state: &mut Value) -> Result<Option<Value>> {
    if let Value::Array(answer) = cx.call(provider, [state.take()])?
        && let Value::Array(holder) = answer.at(2)?
    {
        *state = answer.at(1)?.clone();
        return Ok(holder.get(0).cloned());
    }
    bail!(XPTY0004, "the second member of a provider's result must be an array: [$value], or [] at the end")
}
