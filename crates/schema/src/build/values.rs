//! Default and fixed values, and XPath tests.

use std::sync::Arc;

use xq4_xdm::{Result, chars};

use super::Builder;
use crate::Expression;
use crate::components::{Predicate, TypeId, ValueConstraint};
use crate::documents::Source;
use crate::limits::is_limit;
use crate::simple::Bindings;

impl<'a> Builder<'a> {
    /// Checks a value that the schema gives as its `role`, and leaves it in the checker.
    pub fn check_value(
        &mut self,
        source: Source,
        role: &str,
        ty: TypeId,
        text: &str,
        bindings: &Bindings,
    ) -> Result<()> {
        match self.checker.check(&self.schema, ty, text, bindings) {
            Ok(()) => Ok(()),
            Err(flaw) => Err(source.error(format!("the {role} {}", flaw.explain(&self.schema, text)?))),
        }
    }

    /// The `default` or `fixed` value of an element or attribute with a type.
    pub fn value_constraint(&mut self, source: Source, ty: TypeId) -> Result<Option<ValueConstraint>> {
        source.exclude("default", "fixed")?;
        let Some(text) = source.tag.text("fixed").or(source.tag.text("default")) else { return Ok(None) };
        let (is_fixed, namespaces) = (source.has("fixed"), source.tag.prefixes.used_by(text));
        let text_type = self.schema.text_type(ty).or(self.schema[ty].may_be_only_text().then_some(TypeId::ANY_SIMPLE));
        let problem = "a default or fixed value needs simple content, or mixed content that may have no children";
        let text_type = text_type.ok_or_else(|| source.error(problem))?;
        self.check_value(source, if is_fixed { "fixed value" } else { "default" }, text_type, text, &namespaces)?;
        Ok(Some(ValueConstraint { is_fixed, text: text.into(), namespaces, key: self.checker.key[..].into() }))
    }

    /// Compiles the `test` of a tag.
    pub fn predicate(&mut self, source: Source, has_value: bool) -> Result<Predicate> {
        let mut namespaces = source.tag.prefixes.all();
        namespaces.insert(0, (String::new(), source.xpath_namespace().into()));
        self.size.spend(namespaces.len())?;
        let text = source.tag.text("test").unwrap_or_default().to_owned();
        let expression = Expression { text, namespaces, base_uri: source.tag.node.base_uri(), has_value };
        match self.host.compile(&expression) {
            Ok(test) => Ok(Predicate { expression, test }),
            Err(error) if is_limit(&error) => Err(source.locate(error)),
            Err(error) => {
                let (text, code) = (chars::collapse(&expression.text), error.code.local());
                Err(source.error(format!("the test `{text}` is not valid XPath: {code}: {}", error.message)))
            }
        }
    }

    /// Compiles the assertions among the children of a tag.
    pub fn assertions(&mut self, source: Source<'a>, name: &str) -> Result<Vec<Arc<Predicate>>> {
        source.children_named(&[name]).map(|child| self.predicate(child, true).map(Arc::new)).collect()
    }
}
