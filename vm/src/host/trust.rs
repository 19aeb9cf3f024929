//! What code that is not trusted may reach.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use xq4_xdm::Value;

use crate::{Purpose, Resolver, Resource};

/// A resolver that passes on only what the host has loaded itself, and the modules that were named for it.
pub struct Untrusted {
    host: Arc<dyn Resolver>,
    modules: Mutex<Vec<String>>,
}

impl Untrusted {
    pub fn new(host: Arc<dyn Resolver>, modules: impl IntoIterator<Item = String>) -> Self {
        Untrusted { host, modules: Mutex::new(modules.into_iter().collect()) }
    }

    fn modules(&self) -> MutexGuard<'_, Vec<String>> {
        self.modules.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Resolver for Untrusted {
    fn open(&self, uri: &str, purpose: Purpose) -> Result<Resource, String> {
        if purpose == Purpose::Module && self.modules().iter().any(|granted| granted == uri) {
            return self.host.open(uri, purpose);
        }
        Err("the module that asks for it was loaded without the option `trusted`".into())
    }

    fn document(&self, uri: &str) -> Option<Value> {
        self.host.document(uri)
    }

    fn collection(&self, uri: Option<&str>) -> Option<Value> {
        self.host.collection(uri)
    }

    fn module_locations(&self, namespace: &str) -> Vec<String> {
        let locations = self.host.module_locations(namespace);
        self.modules().extend(locations.iter().cloned());
        locations
    }
}
