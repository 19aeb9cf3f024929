//! A run over an input that it reads itself.

use std::sync::Arc;

use xq4_vm::{Context, Executable};

use super::Run;
use crate::Unread;

impl Run<'_> {
    /// Takes the context value from an input that is not loaded yet, and reads only what the query needs. The run's limits
    /// cover the reading.
    ///
    /// The result is the one that the loaded document gives. A node in it has all its content, but of what is around it
    /// there may be no more than the names of its ancestors. A fault in the input is an error of the kind
    /// [`Input`](crate::ErrorKind::Input), and may come after some items. [`Run::first`], or an iterator that is dropped,
    /// leaves the rest of the input unchecked.
    pub fn input(mut self, input: Unread) -> Self {
        self.input = Some(Box::new(input));
        self
    }

    /// Whether the items must be passed on one by one, since the next may be long in coming.
    pub(super) fn has_live_input(&self) -> bool {
        self.input.as_ref().is_some_and(|input| input.is_live())
    }

    /// Sets the context value. It gives the program to run, if that is not the query's usual one.
    pub(super) fn read_input(&mut self, cx: &mut Context) -> xq4_xdm::Result<Option<Arc<Executable>>> {
        let Some(input) = self.input.take() else { return Ok(None) };
        // A plan is made for the query's usual program, which takes no values that a schema has typed.
        let is_usual = !self.query.0.lacks_types_for(self.bindings.iter().map(|(_, value)| value));
        let (context, program) = input.start(Some(self.query).filter(|_| is_usual), cx)?;
        self.context = Some(context);
        Ok(program)
    }
}
