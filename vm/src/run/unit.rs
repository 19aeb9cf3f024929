//! A program made ready to run: once for all threads, and then for one run.

use std::any::{Any, TypeId};
use std::cell::{Cell, OnceCell, RefCell, RefMut};
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use foldhash::HashMap;
use xq4_bytecode::{NativeId, NodeTest, OperationSite, Program, StaticContext, Test, Traits};
use xq4_xdm::atomic::Comparer;
use xq4_xdm::tree::{Axis, ChildList, Search, StepHistory, StepTags, Steps, TagRange};
use xq4_xdm::types::Literal;
use xq4_xdm::{Annotation, Body, Collation, Function, FunctionInfo, Layout, Result, Tree, Value, bail, err};

use crate::machine::fiber::{Fiber, Generator};
use crate::machine::sink::MayCut;
use crate::paths::rule_groups::GroupCache;
use crate::tables::memo::Memo;
use crate::{Context, NativeFn, Services, lazy};

/// The type of a prepared value, and the text that it was prepared from.
pub(crate) type PreparedKey = (TypeId, String, String);

/// A program linked with its native functions. It is immutable but for a cache, and threads share it.
pub struct Executable {
    pub program: Program,
    /// For each native site, the body and how many registers it gets.
    natives: Vec<(NativeFn, usize)>,
    pub services: Arc<dyn Services>,
    pub(crate) prepared: Mutex<HashMap<PreparedKey, Arc<dyn Any + Send + Sync>>>,
}

impl Executable {
    pub fn link(program: Program, body_of: impl Fn(NativeId) -> NativeFn, services: Arc<dyn Services>) -> Self {
        let natives = program.natives.iter().map(|site| (body_of(site.id), site.arguments.max(1).into())).collect();
        Executable { program, natives, services, prepared: Mutex::default() }
    }
}

/// A program as one run has loaded it: the executable, with its constants as values, its globals and its caches.
pub struct Unit {
    pub executable: Arc<Executable>,
    /// Whether its code may reach all that the host grants.
    pub is_trusted: Cell<bool>,
    /// Whether every module has the codepoint collation as its default.
    pub compares_codepoints: bool,
    constants: Box<[Value]>,
    globals: Box<[GlobalSlot]>,
    tests: Box<[TestCache]>,
    sites: OnceCell<Box<[SiteCache]>>,
    infos: OnceCell<Box<[OnceCell<Rc<FunctionInfo>>]>>,
    states: RefCell<Vec<Rc<dyn Any>>>,
}

/// What one operation site keeps from one evaluation to the next.
#[derive(Default)]
pub(crate) struct SiteCache {
    /// The keys of the maps that it makes.
    pub layout: OnceCell<Layout>,
    /// The serial number of the tree that it last searched, and its search with the names resolved for that tree.
    pub search: Cell<Option<Box<(u64, Search)>>>,
    pub memo: RefCell<Option<Box<Memo>>>,
    pub rule_groups: GroupCache,
}

/// What one node test keeps from one step to the next.
///
/// A tree numbers its names, so a test must be turned into a range of *tags* (kind and name number) for each tree.
/// Trees of one *family* share their numbers.
struct TestCache {
    /// The family of the tree that the node test was last used on, and the tags that pass it there.
    tags: Cell<(u64, StepTags)>,
    /// A family in which the test is not one range of tags.
    untagged: Cell<u64>,
    history: StepHistory,
    children: ChildList,
    steps: RefCell<Steps>,
}

#[derive(Default)]
struct GlobalSlot {
    supplied: Option<Value>,
    value: RefCell<Option<Value>>,
    is_being_computed: Cell<bool>,
}

impl Unit {
    /// `supplied` gives the host's value for each external variable, or for the context value if the name is `None`.
    pub fn load(
        executable: Arc<Executable>,
        cx: &mut Context,
        mut supplied: impl FnMut(Option<&xq4_xdm::QName>) -> Option<Value>,
    ) -> Rc<Unit> {
        let program = &executable.program;
        let slot = |global: &xq4_bytecode::Global| GlobalSlot {
            supplied: if global.is_external { supplied(global.name.as_ref()) } else { None },
            ..GlobalSlot::default()
        };
        let unused = |_| TestCache {
            tags: Cell::new((0, TagRange::NONE.into())),
            untagged: Cell::new(0),
            history: StepHistory::default(),
            children: ChildList::default(),
            steps: RefCell::default(),
        };
        let unit = Rc::new(Unit {
            constants: program.constants.iter().map(|items| items.iter().map(Literal::value).collect()).collect(),
            globals: program.globals.iter().map(slot).collect(),
            tests: program.node_tests.iter().map(unused).collect(),
            sites: OnceCell::new(),
            infos: OnceCell::new(),
            states: RefCell::default(),
            is_trusted: Cell::new(true),
            compares_codepoints: program.contexts.iter().all(|statics| statics.collation.is_codepoint()),
            executable,
        });
        if cx.units.len() == cx.units.capacity() {
            cx.units.retain(|unit| unit.strong_count() > 0);
            cx.units.reserve(cx.units.len());
        }
        cx.units.push(Rc::downgrade(&unit));
        unit
    }

    #[inline(always)]
    pub fn program(&self) -> &Program {
        &self.executable.program
    }

    #[inline(always)]
    pub(crate) fn constants(&self) -> &[Value] {
        &self.constants
    }

    #[inline(always)]
    pub(crate) fn natives(&self) -> &[(NativeFn, usize)] {
        &self.executable.natives
    }

    #[inline]
    pub(crate) fn statics(&self, context: u32) -> &StaticContext {
        &self.program().contexts[context as usize]
    }

    #[inline]
    pub(crate) fn comparer(&self, context: u32, cx: &Context) -> Comparer<'_> {
        let StaticContext { collation, namespaces, promotes_decimals, .. } = self.statics(context);
        Comparer { collation, namespaces, timezone: cx.timezone(), promotes_decimals: *promotes_decimals }
    }

    /// The comparer for a [`Test`]. The compiler uses one only where strings compare by code point, and where any
    /// untyped QName is read with the namespaces of the main module.
    #[inline]
    pub(crate) fn comparer_for(&self, test: Test, cx: &Context) -> Comparer<'_> {
        let (collation, promotes_decimals) = (&Collation::Codepoint, test.promotes_decimals());
        Comparer { collation, promotes_decimals, ..self.comparer(0, cx) }
    }

    /// Whether the native at a site is declared to call function items, or to run the globals of a loaded module.
    pub(crate) fn may_call_back(&self, site: u32) -> bool {
        let declaration = self.program().natives[site as usize].declaration;
        declaration.called_parameters != 0 || declaration.traits.has(Traits::LOADS_CODE)
    }

    /// `None` for an operation that is not in the program, such as one that `fn:op` made.
    #[inline]
    pub(crate) fn site_cache(&self, site: &OperationSite) -> Option<&SiteCache> {
        self.site_cache_at(self.program().operations.element_offset(site)?)
    }

    #[inline(always)]
    pub(crate) fn site_cache_at(&self, site: usize) -> Option<&SiteCache> {
        self.sites.get_or_init(|| self.program().operations.iter().map(|_| SiteCache::default()).collect()).get(site)
    }

    /// The one value of a type that the library keeps for this unit, such as the indexes of its keys.
    pub fn state<T: Default + 'static>(&self) -> Rc<T> {
        let mut states = self.states.borrow_mut();
        let known = states.iter().find(|state| state.is::<T>()).and_then(|state| state.clone().downcast().ok());
        known.unwrap_or_else(|| {
            let state = Rc::<T>::default();
            states.push(state.clone());
            state
        })
    }

    /// The memo of a `Recall` site.
    pub(crate) fn memo(&self, site: &OperationSite) -> Option<RefMut<'_, Memo>> {
        Some(RefMut::map(self.site_cache(site)?.memo.borrow_mut(), |memo| &mut **memo.get_or_insert_default()))
    }

    /// The tags that pass a node test in a tree, if a cursor can take the step.
    #[inline(always)]
    pub(crate) fn tags(&self, test: u16, axis: Axis, tree: &Tree) -> Option<TagRange> {
        match self.tests[usize::from(test)].tags.get() {
            _ if axis == Axis::Namespace => None,
            (family, tags) if family == tree.family() => Some(tags.all),
            _ => self.find_tags(test.into(), tree),
        }
    }

    /// Like [`Unit::tags`], but only if the test was last used on a tree of this family.
    #[inline(always)]
    pub(crate) fn known_tags(&self, test: u16, tree: &Tree) -> Option<(StepTags, &StepHistory)> {
        let cache = self.tests.get(usize::from(test))?;
        let (family, tags) = cache.tags.get();
        (family == tree.family()).then_some((tags, &cache.history))
    }

    /// The steps of a [`NodeTest::Path`], with their names resolved for a tree. `None` for any other test.
    #[inline(always)]
    pub(crate) fn steps(&self, test: u16, tree: &Tree) -> Option<RefMut<'_, Steps>> {
        let mut steps = self.tests[usize::from(test)].steps.borrow_mut();
        if !steps.is_for(tree) {
            let NodeTest::Path(tests) = &self.program().node_tests[usize::from(test)] else { return None };
            steps.prepare(tree, tests.iter().map(|test| test.tags(tree).unwrap_or(TagRange::NONE)));
        }
        Some(steps)
    }

    #[inline]
    pub(crate) fn child_list(&self, test: u16) -> &ChildList {
        &self.tests[usize::from(test)].children
    }

    #[inline(never)]
    fn find_tags(&self, test: usize, tree: &Tree) -> Option<TagRange> {
        let cache = Some(&self.tests[test]).filter(|cache| cache.untagged.get() != tree.family())?;
        let tags = self.program().node_tests[test].tags(tree);
        match tags {
            Some(tags) => cache.tags.set((tree.family(), tags.into())),
            None => cache.untagged.set(tree.family()),
        }
        tags
    }

    /// The result of the main module, as a lazy sequence.
    pub fn start(self: &Rc<Self>, cx: &mut Context) -> Result<Value> {
        Ok(lazy::new(Generator(Some(self.main_fiber(cx)?))))
    }

    /// Like [`Unit::start`], for a reader that only serializes. A large tree may then come as several items, each of which
    /// is a [`Piece`](xq4_xdm::tree::Piece).
    pub fn start_in_pieces(self: &Rc<Self>, may_cut: MayCut, cx: &mut Context) -> Result<Value> {
        let mut fiber = self.main_fiber(cx)?;
        fiber.sinks.may_cut = Some(may_cut);
        Ok(lazy::new(Generator(Some(fiber))))
    }

    /// The whole result of the main module.
    #[inline]
    pub fn evaluate(self: &Rc<Self>, cx: &mut Context) -> Result<Value> {
        self.main_fiber(cx)?.gather(cx)
    }

    #[inline]
    fn main_fiber(self: &Rc<Self>, cx: &mut Context) -> Result<Fiber> {
        let main = self.program().main.ok_or_else(|| err!(XPST0003, "a library module cannot be run"))?;
        Ok(Fiber::new(cx, self.clone(), main, std::iter::empty()))
    }

    pub fn supplied(&self, global: u32) -> Option<&Value> {
        self.globals.get(global as usize)?.supplied.as_ref()
    }

    /// False if the global has still to be computed.
    #[inline(never)]
    pub(crate) fn load_known_global(&self, index: u32, to: &mut Value) -> bool {
        let slot = &self.globals[index as usize];
        let is_fit = |supplied: &&Value| {
            self.program().globals[index as usize].quick_check.is_some_and(|quick_check| quick_check.accepts(supplied))
        };
        slot.value
            .borrow()
            .as_ref()
            .or_else(|| slot.supplied.as_ref().filter(is_fit))
            .map(|value| to.assign(value))
            .is_some()
    }

    #[inline(never)]
    pub fn global(self: &Rc<Self>, index: u32, cx: &mut Context) -> Result<Value> {
        let (slot, global) = (&self.globals[index as usize], &self.program().globals[index as usize]);
        let mut known = Value::Empty;
        if self.load_known_global(index, &mut known) {
            return Ok(known);
        }
        let Some(initializer) = global.initializer else { return Ok(Value::Empty) };
        if slot.is_being_computed.replace(true) {
            let name = global.name.as_ref().map_or("the context value".into(), |name| format!("${name}"));
            bail!(XQDY0054, "{name} depends on itself");
        }
        let value = Fiber::new(cx, self.clone(), initializer, std::iter::empty()).complete(cx);
        slot.is_being_computed.set(false);
        // A global is evaluated on first use, but that use may be inside a `try`, which must not catch its error.
        let value = value.map_err(|error| if global.name.is_some() { error.fatal() } else { error })?;
        slot.value.replace(Some(value.clone()));
        Ok(value)
    }

    /// Drops the values of the globals and of the memos. A function item in one refers back to this unit, which would never be freed.
    pub(crate) fn forget_globals(&self) {
        self.globals.iter().for_each(|slot| drop(slot.value.take()));
        self.sites.get().into_iter().flatten().for_each(|site| drop(site.memo.take()));
        self.states.take();
    }

    #[inline(never)]
    pub fn closure(self: &Rc<Self>, function: u32, captured: Vec<Value>) -> Value {
        let functions = &self.program().functions;
        let Some(header) = &functions[function as usize].header else { return Value::Empty };
        let infos = self.infos.get_or_init(|| functions.iter().map(|_| OnceCell::new()).collect());
        let info = infos[function as usize].get_or_init(|| {
            let annotation = |(name, values): &(_, Vec<Literal>)| Annotation {
                name: Clone::clone(name),
                values: values.iter().map(Literal::value).collect(),
            };
            Rc::new(FunctionInfo {
                name: header.name.clone(),
                signature: header.signature.clone(),
                annotations: header.annotations.iter().map(annotation).collect(),
                is_identified_by_name: header.is_identified_by_name,
            })
        });
        Function { info: info.clone(), body: Body::Bytecode { unit: self.clone(), index: function }, captured }.into()
    }
}
