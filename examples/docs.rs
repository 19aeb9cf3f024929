//! Runs the Rust examples of the manual as tests.

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/embedding.md")]
#[doc = include_str!("../docs/schemas.md")]
#[doc = include_str!("../docs/streaming.md")]
struct Manual;
