//! Compiles a program for one kind of input, so that no more of that input is stored than the program needs.
//!
//! - `places` works out what the program can reach, which is all that a reader must store.
//! - `streaming` finds out whether the program works record by record. If so, it makes the path to the records a loop
//!   over *batches*: small inputs of the same form, each with some of the records.
//! - `folds` makes aggregates and groups keep running totals, so that they hold on to no batch.
//!
//! A streaming program gets a function as its context value. Called with `false`, it gives the batches as a lazy sequence.
//! Called with `true`, it checks the rest of the input and gives nothing.

mod folds;
mod itemwise;
mod places;
mod streaming;

use std::sync::{Arc, OnceLock};

use xq4_bytecode::{Operation, Parts, Span};
use xq4_ir::{Expr, Flags, Op, Plan};
use xq4_xdm::reach::Reach;
use xq4_xdm::types::{ItemType, Occurrence, SequenceType};

use self::places::Analysis;

/// What an input is made of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Model {
    /// One document node.
    Tree,
    /// Any number of maps, arrays and atomic items.
    Data,
}

/// Asks a compilation how its input can be read, and takes the answer.
pub struct InputRequest {
    pub model: Model,
    pub answer: OnceLock<Reading>,
}

pub struct Reading {
    pub reach: Arc<Reach>,
    /// If not, the program is an ordinary one.
    pub is_streamed: bool,
    /// Whether it streams, and holds on to no batch.
    pub is_flat: bool,
    /// Some lines for people, which say what is stored and why.
    pub explanation: String,
}

/// An expression that stands in the way, and what it does.
#[derive(Clone, Copy)]
struct Obstacle {
    span: Span,
    reason: &'static str,
}

impl Obstacle {
    fn new(expr: Expr, reason: &'static str) -> Obstacle {
        Obstacle { span: expr.span, reason }
    }

    fn describe(self, parts: &Parts) -> String {
        const LONGEST: usize = 60;
        let written = parts.locate(self.span).and_then(|place| {
            let text = parts.sources[self.span.source as usize].text.get(place.span.clone())?;
            let shown: String = text.chars().take_while(|&c| c != '\n').take(LONGEST).collect();
            Some(format!("`{shown}{}` at {place}", if shown.len() < text.len() { "…" } else { "" }))
        });
        format!("{} {}", written.as_deref().unwrap_or("the query"), self.reason)
    }
}

fn is_input(expr: Expr) -> bool {
    matches!(expr.op, Op::Global(0, _))
}

/// Whether any node of an expression passes a test.
fn contains<'a>(expr: Expr<'a>, test: impl Fn(Expr<'a>) -> bool) -> bool {
    let mut is_found = false;
    expr.walk(&mut |node| is_found = is_found || test(node));
    is_found
}

pub(super) fn answer(request: &InputRequest, plan: &Plan, parts: &Parts) {
    let reading = reading(request.model, plan, parts).unwrap_or_else(|obstacle| Reading {
        reach: Arc::new(Reach::everything()),
        is_streamed: false,
        is_flat: false,
        explanation: format!("the input is loaded whole: {}\n", obstacle.describe(parts)),
    });
    let _ = request.answer.set(reading);
}

fn reading(model: Model, plan: &Plan, parts: &Parts) -> Result<Reading, Obstacle> {
    let everywhere = |reason| Obstacle { span: Span::default(), reason };
    let (main, body) = plan.main.and_then(|main| Some((main, main.body.get()?))).ok_or(everywhere("has no body"))?;
    if !plan.exports.is_empty() || !plan.exported_globals.is_empty() {
        return Err(everywhere("can find its functions by name"));
    }
    if plan.ir.arena.may_meet_typed_nodes {
        return Err(everywhere("takes nodes that a schema has typed"));
    }
    if body.flags.has(Flags::WRITES) {
        return Err(everywhere("may write to a file"));
    }
    let body = streaming::normalized(plan.ir, body);
    let mut analysis = Analysis::of(model, body)?;
    if let Some(declared) = analysis.input.filter(|input| !is_plain_context(input, model)) {
        return Err(Obstacle::new(declared, "declares the type or the value of the context"));
    }
    let compares_codepoints = parts.contexts.iter().all(|statics| statics.collation.is_codepoint());
    let streamed = streaming::rewrite(plan.ir, body, &mut analysis, compares_codepoints);
    let reach = analysis.reach;
    let paths = |is_listed: &dyn Fn(usize) -> bool| {
        let is_inside = |place| reach.around(place).skip(1).any(is_listed);
        let outermost = (0..reach.places.len()).filter(|&place| is_listed(place) && !is_inside(place));
        Vec::from_iter(outermost.map(|place| reach.path(place))).join(", ")
    };
    let stored = match reach.is_everything() {
        true => "all of it is stored".to_owned(),
        false => {
            let is_end = |place: usize| reach.places[place].is_whole || reach.inside(place).next().is_none();
            format!("only this is stored: {}", paths(&is_end))
        }
    };
    let explanation = match &streamed {
        Ok((_, keeper)) => {
            let records = paths(&|place| reach.places[place].is_record);
            let memory = keeper.map_or(" in flat memory".into(), |keeper| format!(", but {}", keeper.describe(parts)));
            format!("the input streams{memory}\nits records are: {records}\n{stored}\n")
        }
        Err(obstacle) => format!("the input does not stream: {}\n{stored}\n", obstacle.describe(parts)),
    };
    streamed.iter().for_each(|(body, _)| main.body.set(Some(body)));
    Ok(Reading {
        reach: Arc::new(reach),
        is_streamed: streamed.is_ok(),
        is_flat: matches!(streamed, Ok((_, None))),
        explanation,
    })
}

/// Whether the initializer of the context value gives just what the host supplies, whatever that is.
fn is_plain_context(initializer: Expr, model: Model) -> bool {
    let takes_all =
        |ty: &SequenceType| ty.item == ItemType::Item && (ty.occurrence == Occurrence::ANY || model == Model::Tree);
    contains(initializer, |node| matches!(node.op, Op::Operate(Operation::Supplied(0), _)))
        && !contains(initializer, |node| matches!(node.op, Op::Coerce(check) if !takes_all(&check.ty)))
}
