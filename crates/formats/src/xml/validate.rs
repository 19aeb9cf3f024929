//! Checks a finished tree against the element and attribute declarations of its DTD.

use foldhash::HashSet;
use xq4_xdm::{NodeKind, Result, Tree, bail, chars};

use super::dtd::{AttributeKind, Content, Dtd, Element};
use super::syntax;

/// A part of a content model: its first and its last state.
type Part = (usize, usize);

/// A nondeterministic automaton over the names of child elements.
#[derive(Default)]
pub struct Automaton {
    states: Vec<State>,
    pub whole: Part,
}

#[derive(Default)]
struct State {
    /// The name that leads to the next state in the list.
    name: Option<String>,
    /// The states that are reached without reading a name.
    jumps: Vec<usize>,
}

impl Automaton {
    fn part(&mut self, name: Option<String>) -> Part {
        self.states.extend([State { name, jumps: Vec::new() }, State::default()]);
        (self.states.len() - 2, self.states.len() - 1)
    }

    pub fn name(&mut self, name: String) -> Part {
        self.part(Some(name))
    }

    pub fn sequence(&mut self, parts: &[Part]) -> Part {
        for pair in parts.windows(2) {
            self.states[pair[0].1].jumps.push(pair[1].0);
        }
        (parts[0].0, parts[parts.len() - 1].1)
    }

    pub fn choice(&mut self, parts: &[Part]) -> Part {
        let whole = self.part(None);
        for &(first, last) in parts {
            self.states[whole.0].jumps.push(first);
            self.states[last].jumps.push(whole.1);
        }
        whole
    }

    pub fn repeat(&mut self, part: Part, is_optional: bool, is_repeated: bool) -> Part {
        let whole = self.choice(&[part]);
        self.states[whole.0].jumps.extend(is_optional.then_some(whole.1));
        self.states[part.1].jumps.extend(is_repeated.then_some(part.0));
        whole
    }

    fn reachable(&self, mut pending: Vec<usize>) -> HashSet<usize> {
        let mut reached = HashSet::default();
        while let Some(state) = pending.pop() {
            if reached.insert(state) {
                pending.extend(&self.states[state].jumps);
            }
        }
        reached
    }

    fn accepts(&self, names: impl Iterator<Item = String>) -> bool {
        let last = names.fold(self.reachable(vec![self.whole.0]), |states, name| {
            let matching = states.into_iter().filter(|&state| self.states[state].name.as_ref() == Some(&name));
            self.reachable(matching.map(|state| state + 1).collect())
        });
        last.contains(&self.whole.1)
    }
}

pub fn validate(tree: &Tree, dtd: &Dtd) -> Result<()> {
    let mut validator = Validator { tree, dtd, ids: HashSet::default(), references: Vec::new() };
    for row in (0..tree.end(0)).filter(|&row| tree.kind(row) == NodeKind::Element) {
        let name = tree.name(row).to_string();
        if tree.parent(row) == Some(0) && name != dtd.root {
            bail!(FODC0007, "the root element is <{name}>, but the DTD is for <{}>", dtd.root);
        }
        let Some(element @ Element { content: Some(content), .. }) = dtd.elements.get(&name) else {
            bail!(FODC0007, "the element <{name}> is not declared");
        };
        if !validator.has_content(row, content) {
            bail!(FODC0007, "the content of <{name}> does not match its declaration");
        }
        validator.attributes(row, &name, element)?;
    }
    match validator.references.iter().find(|id| !validator.ids.contains(*id)) {
        Some(id) => bail!(FODC0007, "no element has the ID `{id}`"),
        None => Ok(()),
    }
}

struct Validator<'a> {
    tree: &'a Tree,
    dtd: &'a Dtd<'a>,
    ids: HashSet<&'a str>,
    references: Vec<&'a str>,
}

impl<'a> Validator<'a> {
    fn has_content(&self, row: u32, content: &Content) -> bool {
        let (tree, end) = (self.tree, self.tree.end(row));
        let inside = |child: u32| (child < end).then_some(child);
        let children = || std::iter::successors(inside(tree.start_tag(row).end), |&child| inside(tree.end(child)));
        let of_kind = |kind| children().filter(move |&child| tree.kind(child) == kind);
        let mut names = of_kind(NodeKind::Element).map(|child| tree.name(child).to_string());
        match content {
            Content::Empty => children().next().is_none(),
            Content::Any => true,
            Content::Mixed(allowed) => names.all(|name| allowed.contains(&name)),
            Content::Children(automaton) => {
                of_kind(NodeKind::Text).all(|text| chars::trim(tree.text(text)).is_empty()) && automaton.accepts(names)
            }
        }
    }

    fn attributes(&mut self, row: u32, owner: &str, element: &Element) -> Result<()> {
        let (tree, mut present) = (self.tree, HashSet::default());
        for row in tree.start_tag(row).filter(|&row| tree.kind(row) == NodeKind::Attribute) {
            let (name, value) = (tree.name(row).to_string(), tree.text(row));
            let Some(declared) = element.attributes.get(&name) else {
                bail!(FODC0007, "the attribute `{name}` of <{owner}> is not declared");
            };
            if declared.is_fixed && declared.default.as_deref() != Some(value) || !self.is_of(&declared.kind, value) {
                bail!(FODC0007, "the DTD does not allow `{name}=\"{value}\"` on this <{owner}>");
            }
            present.insert(name);
        }
        let required =
            element.attributes.iter().filter(|(name, declared)| declared.is_required && !name.starts_with("xmlns"));
        match required.map(|(name, _)| name).filter(|name| !present.contains(*name)).min() {
            Some(name) => bail!(FODC0007, "<{owner}> lacks the required attribute `{name}`"),
            None => Ok(()),
        }
    }

    fn is_of(&mut self, kind: &AttributeKind, value: &'a str) -> bool {
        let all = |is_list: bool, is_valid: &dyn Fn(&str) -> bool| {
            (is_list || !value.contains(' ')) && value.split(' ').all(is_valid)
        };
        match kind {
            AttributeKind::Text => true,
            AttributeKind::Id => chars::is_ncname(value) && self.ids.insert(value),
            AttributeKind::IdRef { is_list } => {
                self.references.extend(value.split(' '));
                all(*is_list, &chars::is_ncname)
            }
            AttributeKind::Entity { is_list } => {
                all(*is_list, &|name| self.dtd.entities.general.get(name).is_some_and(|entity| entity.is_unparsed))
            }
            AttributeKind::Token { is_list } => {
                all(*is_list, &|token| !token.is_empty() && syntax::token_len(token) == token.len())
            }
            AttributeKind::OneOf(allowed) => allowed.iter().any(|token| token == value),
        }
    }
}
