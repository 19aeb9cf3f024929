//! The state of one run that all its fibers share.

use std::any::{Any, TypeId};
use std::rc::{Rc, Weak};
use std::sync::Arc;

use bumpalo::Bump;
use foldhash::HashMap;
use smallvec::SmallVec;
use xq4_xdm::limits::Watch;
use xq4_xdm::tree::ContentBuilder;
use xq4_xdm::{DateTime, Result};

use crate::machine::fiber::Fiber;
use crate::machine::stack::Memory;
use crate::run::unit::PreparedKey;
use crate::{Environment, NoAccess, Resolver, Unit};

/// How many loop turns and calls pass between checks, in a run that a limit can stop.
const BUDGET: usize = 1 << 8;

pub struct Context {
    /// How many more loop turns and calls may pass before the limits are checked.
    budget: usize,
    pub watch: Rc<Watch>,
    pub environment: Environment,
    /// Nanoseconds since 1970, fixed on first use.
    now: Option<i128>,
    /// How many fibers are running inside each other.
    pub(crate) nesting: u32,
    /// How many function items natives have called. Only debug builds count, to catch a native that does not declare it.
    pub(crate) callbacks: u64,
    /// The storage of call stacks that have ended, for new fibers to use.
    pub(crate) spare_stacks: SmallVec<[Memory; 2]>,
    /// Fibers that ran a callback, kept for the next. They are boxed so that taking one out moves only a pointer.
    pub(crate) spare_fibers: SmallVec<[Box<Fiber>; 2]>,
    pub(crate) spare_builder: Option<Box<ContentBuilder>>,
    /// An arena for temporary lists, such as the rows being sorted. An instruction that needs it resets it first.
    pub(crate) scratch: Bump,
    /// For the text that a native function is putting together.
    pub text_buffer: String,
    /// The programs that this run has loaded. Each is freed as soon as nothing uses it.
    pub(crate) units: SmallVec<[Weak<Unit>; 1]>,
    /// What natives have built from their arguments, such as compiled regular expressions.
    pub(crate) prepared: HashMap<PreparedKey, Rc<dyn Any>>,
    /// What each native site last prepared.
    pub(crate) last_prepared: Vec<Option<(PreparedKey, Rc<dyn Any>)>>,
    states: Vec<(TypeId, Box<dyn Any>)>,
}

impl Context {
    pub fn new(environment: Environment, watch: Rc<Watch>) -> Context {
        Context {
            budget: if watch.can_stop() { BUDGET } else { usize::MAX },
            watch,
            environment,
            now: None,
            nesting: 0,
            callbacks: 0,
            spare_stacks: SmallVec::new(),
            spare_fibers: SmallVec::new(),
            spare_builder: None,
            scratch: Bump::new(),
            text_buffer: String::new(),
            units: SmallVec::new(),
            prepared: HashMap::default(),
            last_prepared: Vec::new(),
            states: Vec::new(),
        }
    }

    /// Counts one step towards the next check of the limits. A long loop in a native function calls this too.
    #[inline(always)]
    pub fn tick(&mut self) -> Result<()> {
        self.budget -= 1;
        if self.budget == 0 { self.check_limits() } else { Ok(()) }
    }

    /// Counts many steps.
    pub fn spend(&mut self, steps: usize) -> Result<()> {
        self.budget = self.budget.saturating_sub(steps).max(1);
        self.tick()
    }

    #[cold]
    #[inline(never)]
    pub fn check_limits(&mut self) -> Result<()> {
        self.budget = if self.watch.can_stop() { BUDGET } else { usize::MAX };
        self.watch.check(0)
    }

    /// The implicit timezone, in minutes.
    #[inline]
    pub fn timezone(&self) -> i16 {
        self.environment.timezone
    }

    pub fn language(&self) -> &str {
        self.environment.language.as_deref().unwrap_or("en")
    }

    /// The current date and time, which is the same throughout a run.
    pub fn now(&mut self) -> Result<DateTime> {
        let clock = self.environment.clock.unwrap_or(|| 0);
        DateTime::from_instant(*self.now.get_or_insert_with(clock), self.timezone())
    }

    pub fn resolver(&self) -> Arc<dyn Resolver> {
        self.environment.resolver.clone().unwrap_or_else(|| Arc::new(NoAccess))
    }

    /// The one value of a type that the library keeps for this run, such as the documents read so far.
    pub fn state<T: Default + 'static>(&mut self) -> &mut T {
        let index = self.states.iter().position(|(ty, _)| *ty == TypeId::of::<T>()).unwrap_or_else(|| {
            self.states.push((TypeId::of::<T>(), Box::new(T::default())));
            self.states.len() - 1
        });
        self.states[index].1.downcast_mut().expect("each state is stored under its own type")
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        self.units.iter().filter_map(Weak::upgrade).for_each(|unit| unit.forget_globals());
    }
}
