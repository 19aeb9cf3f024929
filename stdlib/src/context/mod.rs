//! Functions on the run itself: its focus, its time and its settings, and its errors and traces.

mod diagnostics;
mod properties;

pub const FAMILIES: &[crate::Family] = &[properties::FUNCTIONS, diagnostics::FUNCTIONS];
