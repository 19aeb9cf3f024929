mod planning;

use std::fmt;
use std::sync::{Arc, OnceLock};

use xq4_compiler::Settings;
use xq4_formats::serialize::Parameters;
use xq4_stdlib::update::ends_snapshot;
use xq4_vm::{Executable, NativeClosure, Resolver};
use xq4_xdm as xdm;
use xq4_xdm::types::FunctionType;

use crate::{QName, Result, Run, Value, output, services};

/// A compiled query. It is immutable, cheap to clone, and can run on many threads at once.
///
/// ```
/// let query = xq4::Compiler::new().variable("n").xpath("sum(1 to $n)")?;
/// std::thread::scope(|threads| {
///     for n in [10, 100] {
///         let query = &query;
///         threads.spawn(move || assert_eq!(query.run().bind("n", n).get::<i32>().unwrap(), n * (n + 1) / 2));
///     }
/// });
/// # Ok::<(), xq4::Error>(())
/// ```
#[derive(Clone)]
pub struct Query(pub(crate) Arc<Compiled>);

pub(crate) struct Compiled {
    pub executable: Arc<Executable>,
    /// The same query for a context value that is not one item, for inputs that a schema has typed, and for both. Each is
    /// compiled when it is first needed.
    variants: [OnceLock<Arc<Executable>>; 3],
    plans: planning::Plans,
    settings: Settings,
    /// Where it came from, if it is a stylesheet.
    #[cfg(feature = "xslt")]
    pub stylesheet: OnceLock<crate::Stylesheet>,
    pub resolver: Option<Arc<dyn Resolver>>,
    pub functions: Vec<HostFunction>,
    /// What its `output:` declarations give, if it has any.
    pub output: Option<Parameters>,
    is_updating: bool,
}

#[derive(Clone)]
pub(crate) struct HostFunction {
    pub variable: xdm::QName,
    pub signature: Arc<FunctionType>,
    pub body: Arc<HostBody>,
}

type HostBody = dyn Fn(&[Value]) -> Result<xdm::Value> + Send + Sync;

impl HostFunction {
    pub fn item(&self) -> xdm::Value {
        let body = self.body.clone();
        NativeClosure::item(self.signature.clone(), move |cx, arguments| {
            // A run that a limit has stopped may have taken a wrong branch on its way out.
            cx.watch.verdict()?;
            let arguments: Vec<Value> = arguments.iter_mut().map(|argument| Value(argument.take())).collect();
            body(&arguments).map_err(|error| error.to_engine())
        })
    }
}

impl Compiled {
    /// `inputs` are the values of the variables.
    pub fn executable_for<'v>(
        &self,
        context: Option<&'v xdm::Value>,
        inputs: impl Iterator<Item = &'v xdm::Value>,
    ) -> xdm::Result<&Arc<Executable>> {
        let is_query = self.executable.program.stylesheet.is_none();
        let takes_any_context = is_query && context.is_some_and(|context| context.len() != 1);
        let needs_types = self.lacks_types_for(context.into_iter().chain(inputs));
        let Some(variant) = (usize::from(takes_any_context) + 2 * usize::from(needs_types)).checked_sub(1) else {
            return Ok(&self.executable);
        };
        if let Some(executable) = self.variants[variant].get() {
            return Ok(executable);
        }
        #[allow(unused_mut)]
        let mut settings = Settings { takes_any_context, ..self.settings.clone() };
        #[cfg(feature = "schema")]
        if needs_types {
            settings.statics.schema = Some(crate::Schema::built_in().components.clone());
        }
        #[cfg(feature = "xslt")]
        if let Some(stylesheet) = self.stylesheet.get() {
            let program =
                stylesheet.compile(&settings, &self.resolver.clone().unwrap_or(Arc::new(xq4_vm::NoAccess)))?;
            return Ok(self.variants[variant].get_or_init(|| services::link(program)));
        }
        let (resolver, text) =
            (self.resolver.as_deref().unwrap_or(&xq4_vm::NoAccess), &self.executable.program.sources[0].text);
        let program = services::with_compiler(&settings, resolver, |compiler| compiler.query(text))?;
        Ok(self.variants[variant].get_or_init(|| services::link(program)))
    }

    /// Whether it was compiled for untyped values, and one of these is typed.
    pub fn lacks_types_for<'v>(&self, mut inputs: impl Iterator<Item = &'v xdm::Value>) -> bool {
        !self.executable.program.may_meet_typed_nodes && inputs.any(xdm::Value::is_typed)
    }
}

impl Query {
    pub(crate) fn new(
        executable: Arc<Executable>,
        settings: Settings,
        resolver: Option<Arc<dyn Resolver>>,
        functions: Vec<HostFunction>,
    ) -> xdm::Result<Query> {
        let output = output::declared(&executable.program, resolver.as_deref().unwrap_or(&xq4_vm::NoAccess))?;
        let is_updating = executable.program.natives.iter().any(|site| ends_snapshot(site.declaration));
        Ok(Query(Arc::new(Compiled {
            is_updating,
            executable,
            variants: Default::default(),
            plans: Default::default(),
            settings,
            #[cfg(feature = "xslt")]
            stylesheet: OnceLock::new(),
            resolver,
            functions,
            output,
        })))
    }

    /// Starts to describe one run. Nothing is evaluated until its result is asked for.
    pub fn run(&self) -> Run<'_> {
        Run::new(self)
    }

    /// Whether the query reads the context value.
    pub fn uses_context(&self) -> bool {
        self.0.executable.program.uses_context() || self.is_stylesheet()
    }

    pub(crate) fn is_stylesheet(&self) -> bool {
        self.0.executable.program.stylesheet.is_some()
    }

    /// Whether the query may ask where a node was in its source, and so needs [`Reader::positions`](crate::Reader::positions).
    pub fn uses_positions(&self) -> bool {
        self.0.executable.program.natives.iter().any(|site| site.declaration.may_read_positions())
    }

    /// Whether the query gives updates, such as `delete node …`, and not values. [`Run::update`] gets them.
    pub fn is_updating(&self) -> bool {
        self.0.is_updating
    }

    /// Whether the query has `output:` declarations, or is a stylesheet.
    pub fn declares_output(&self) -> bool {
        self.0.output.is_some() || self.is_stylesheet()
    }

    /// The names of its external variables.
    pub fn variables(&self) -> Vec<QName> {
        let externals = self.0.executable.program.globals.iter().filter(|global| global.is_external);
        let names = externals.filter_map(|global| global.name.clone());
        // The names that the compiler makes up have a space.
        names.filter(|name| !name.local().contains(' ')).map(QName).collect()
    }

    /// A listing of its bytecode, for people. The format may change in any release.
    pub fn explain(&self) -> String {
        self.0.executable.program.to_string()
    }
}

impl fmt::Debug for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Query").field(&self.0.executable.program.sources[0].text).finish()
    }
}
