//! Inputs that a run reads by itself: projection, streaming and threads.

mod agreement;
mod inputs;
mod plans;
