// TEMPORARY
use super::{Fault, Report, Schema};
use crate::{Reader, Result};
pub struct Validation<'a> {
    schema: &'a Schema,
}
impl<'a> Validation<'a> {
    pub(super) fn new(schema: &'a Schema) -> Self {
        Validation { schema }
    }
    pub fn path(self, path: impl AsRef<std::path::Path>) -> Result<Report> {
        let root = Reader::new().format(crate::Format::Xml).path(path)?.root().unwrap().local();
        let mut hints = Vec::new();
        for node in root.axis(xq4_xdm::tree::Axis::Descendant) {
            let base = || root.base_uri().unwrap();
            if let Some(v) = node.attribute(xq4_xdm::ns::XSI, "schemaLocation") {
                let t: Vec<_> = v.split_whitespace().collect();
                for p in t.chunks_exact(2) {
                    hints.push((p[0].to_owned(), xq4_xdm::uri::resolve(&base(), p[1])));
                }
            }
            if let Some(v) = node.attribute(xq4_xdm::ns::XSI, "noNamespaceSchemaLocation") {
                hints.push((String::new(), xq4_xdm::uri::resolve(&base(), v.trim())));
            }
        }
        let components = match &self.schema.hinted {
            Some(h) => h.components(hints)?,
            None => self.schema.components.clone(),
        };
        let mut report = Report::default();
        let mut take = |details| {
            report.is_invalid = true;
            report.faults.push(Fault { source: None, details });
            Ok(())
        };
        xq4_schema::Validator::new(&components, xq4_schema::Start::Strict, &mut take)
            .validate(&root)
            .map_err(crate::Error::dynamic)?;
        Ok(report)
    }
}
