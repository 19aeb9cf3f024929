//! The results that a stylesheet writes beside its principal one. They wait in memory until every run has succeeded.

use std::io;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use xq4::{FileSystem, ResultDocument};

use crate::destination;
use crate::diagnostics::Failure;
use crate::options::Options;

#[derive(Default)]
pub struct SecondaryResults(Mutex<std::collections::BTreeMap<PathBuf, Vec<u8>>>);

/// What the URIs of the results are relative to.
pub fn output_uri(options: &Options) -> String {
    options.output_path().map_or_else(|| FileSystem::unrestricted().base_uri(), FileSystem::uri_of)
}

impl SecondaryResults {
    pub fn add(&self, result: &ResultDocument, options: &Options) -> Result<(), Failure> {
        let refusal = |reason| xq4::Error::new("FOXT0004", format!("`{}` cannot be written: {reason}", result.uri()));
        if options.sandbox {
            return Err(refusal("--sandbox lets a stylesheet write only its principal result").into());
        }
        let (path, mut bytes) =
            (FileSystem::path_of(result.uri()).ok_or_else(|| refusal("it is not a local file"))?, Vec::new());
        result.write(&mut bytes)?;
        self.0.lock().unwrap_or_else(PoisonError::into_inner).insert(path, bytes);
        Ok(())
    }

    /// Each is written under another name first, so that a failure to write one replaces none.
    pub fn commit(&self) -> Result<(), Failure> {
        let results = std::mem::take(&mut *self.0.lock().unwrap_or_else(PoisonError::into_inner));
        let failure =
            |path: &PathBuf, error: io::Error| Failure::usage(format!("cannot write {}: {error}", path.display()));
        let mut staged = Vec::new();
        for (path, bytes) in &results {
            let target = path.canonicalize().unwrap_or_else(|_| path.clone());
            let stage = || {
                target.parent().map_or(Ok(()), std::fs::create_dir_all)?;
                destination::stage(&target, &mut &bytes[..])
            };
            staged.push((stage().map_err(|error| failure(path, error))?, target));
        }
        staged
            .into_iter()
            .try_for_each(|(file, target)| file.persist(&target).map_err(|error| failure(&target, error.error)))
    }
}
