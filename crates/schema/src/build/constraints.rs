//! `xs:unique`, `xs:key` and `xs:keyref`.

use xq4_xdm::Result;

use super::{Builder, Built};
use crate::components::{Category, Constraint, ConstraintId, NameTest, Symbol};
use crate::documents::{Source, Space};

impl<'a> Builder<'a> {
    /// The constraint that a child of an element declaration defines or refers to.
    pub fn constraint(&mut self, source: Source<'a>) -> Result<ConstraintId> {
        let index = if source.is_reference(&[])? {
            self.find(source, Space::Constraint, source.token("ref").unwrap_or_default())?
        } else {
            let name = xq4_xdm::QName::new("", &source.document.namespace, source.token("name").unwrap_or_default());
            let key = (Space::Constraint, name);
            *self.documents.by_name.get(&key).ok_or_else(|| self.missing(source, key.0, &key.1))?
        };
        let kind = self.documents.definitions[index].source().tag.name;
        if kind != source.tag.name {
            return Err(source.error(format!("xs:{} cannot refer to an xs:{kind}", source.tag.name)));
        }
        self.built_constraint(index, source)
    }

    fn built_constraint(&mut self, index: usize, user: Source) -> Result<ConstraintId> {
        match self.built(index, user)? {
            Built::Constraint(id) => Ok(id),
            _ => Err(user.error("expected an identity constraint")),
        }
    }

    pub fn constraint_definition(&mut self, source: Source<'a>, name: Symbol) -> Result<ConstraintId> {
        let selector = source.child(&["selector"]).ok_or_else(|| source.error("expected an xs:selector in this"))?;
        let selector = self.paths(selector)?;
        let mut fields = Vec::new();
        for field in source.children_named(&["field"]) {
            fields.push((field.token("xpath").unwrap_or_default().into(), self.paths(field)?));
        }
        let category = match source.tag.name {
            "unique" => Category::Unique,
            "key" => Category::Key,
            _ => {
                let refer = source.token("refer").ok_or_else(|| source.error("xs:keyref needs `refer`"))?;
                let id = self.built_constraint(self.find(source, Space::Constraint, refer)?, source)?;
                let key = &self.schema[id];
                let is_reference = matches!(key.category, Category::Reference(_));
                source.forbid(is_reference, "`refer` must name an xs:key or an xs:unique")?;
                source.forbid(key.fields.len() != fields.len(), "xs:keyref needs as many fields as its key has")?;
                Category::Reference(id)
            }
        };
        let selected_names = selector.iter().fold(0, |bits, path| match path.steps.last() {
            Some(NameTest::Name(name)) => bits | name.bit(),
            _ => u64::MAX,
        });
        Ok(self.schema.add_constraint(Constraint { name, category, selector, selected_names, fields }))
    }
}
