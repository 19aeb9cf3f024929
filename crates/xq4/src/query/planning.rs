//! A query as it is compiled again for an input that is still to be read.

use std::sync::{Arc, OnceLock};

use xq4_bytecode::Traits;
use xq4_compiler::{InputRequest, Model, Reading, Settings};
use xq4_vm::Executable;

use super::{Compiled, Query};
use crate::services;

pub(crate) struct Planned {
    pub reading: Reading,
    /// The program that takes the input in batches, if it streams.
    pub streaming: Option<Arc<Executable>>,
}

/// One for each [`Model`], made when an input of that model is first given.
pub(super) type Plans = [OnceLock<Option<Planned>>; 2];

impl Compiled {
    /// `None` if nothing is known of what the program reaches.
    pub fn planned(&self, model: Model) -> Option<&Planned> {
        self.plans[model as usize].get_or_init(|| self.plan(model)).as_ref()
    }

    fn plan(&self, model: Model) -> Option<Planned> {
        if self.settings.skips_optimizer || self.is_updating || self.executable.program.stylesheet.is_some() {
            return None;
        }
        let request = Arc::new(InputRequest { model, answer: OnceLock::new() });
        let settings =
            Settings { input: Some(request.clone()), takes_any_context: model == Model::Data, ..self.settings.clone() };
        let (resolver, text) =
            (self.resolver.as_deref().unwrap_or(&xq4_vm::NoAccess), &self.executable.program.sources[0].text);
        let program = services::with_compiler(&settings, resolver, |compiler| compiler.query(text)).ok()?;
        drop(settings);
        let reading = Arc::into_inner(request)?.answer.into_inner()?;
        Some(Planned { streaming: reading.is_streamed.then(|| services::link(program)), reading })
    }
}

impl Query {
    /// Whether a run may do more than give its result, such as write a file or a trace. If not, the order of several runs
    /// cannot matter.
    pub fn has_side_effects(&self) -> bool {
        let acts = Traits::EFFECTS.with(Traits::WRITES).with(Traits::LOADS_CODE).with(Traits::FINDS_FUNCTIONS);
        !self.0.functions.is_empty()
            || self.0.executable.program.natives.iter().any(|site| site.declaration.traits.has(acts))
    }
}
