//! Names, literals and annotations.

use xq4_syntax::ast::{self, NumberKind};
use xq4_xdm::types::{Literal, NameTest};
use xq4_xdm::{Collation, Decimal, Error, IBig, Name, QName, Result, Value, atomic, bail, ns, uri};

use super::{Annotations, Lowerer, reject};

impl<'a> Lowerer<'a> {
    /// Expands a name. One without a prefix is in the namespace `default`.
    pub fn name(&self, name: &ast::Name<'a>, default: &'a str) -> Result<Name<'a>> {
        let uri = match name.uri {
            Some("") if !name.prefix.is_empty() => {
                reject!(self, name.span, XPST0154, "`{name}` has a prefix but no URI")
            }
            Some(uri) => uri,
            None if name.prefix.is_empty() => default,
            None => self.namespace(name.prefix, name.span)?,
        };
        Ok(Name::new(name.prefix, uri, name.local))
    }

    fn namespace(&self, prefix: &str, span: ast::Span) -> Result<&'a str> {
        match self.scope.namespaces.resolve(prefix) {
            Some(uri) => Ok(uri),
            None => reject!(self, span, XPST0081, "the prefix `{prefix}` is not declared"),
        }
    }

    pub fn element_namespace(&self) -> &'a str {
        self.scope.namespaces.default_element()
    }

    /// The namespace of type names without a prefix. The signatures of built-in functions name their records that way.
    pub fn type_namespace(&self) -> &'a str {
        if self.scope.module.is_none() { ns::FN } else { self.element_namespace() }
    }

    pub fn name_test(&self, test: &ast::NameTest<'a>, is_element: bool) -> Result<NameTest> {
        Ok(match *test {
            ast::NameTest::Name(name) if is_element && self.scope.is_any_namespace && name.is_ncname() => {
                NameTest::Local(name.local.into())
            }
            ast::NameTest::Name(name) if name.uri == Some(ns::XMLNS) => {
                reject!(self, name.span, XQST0070, "no name is in the namespace of `xmlns`")
            }
            ast::NameTest::Name(name) => {
                NameTest::Exact(self.name(name, if is_element { self.element_namespace() } else { "" })?.into())
            }
            ast::NameTest::Any => NameTest::Any,
            ast::NameTest::Prefix(prefix, span) => NameTest::Uri(self.namespace(prefix, span)?.into()),
            ast::NameTest::Uri(uri) => NameTest::Uri(uri.into()),
            ast::NameTest::Local(local) => NameTest::Local(local.into()),
        })
    }

    /// A collation, with its absolute URI.
    pub fn find_collation(&self, uri: &str, base_uri: Option<&str>) -> Option<(String, Collation)> {
        let uri = if uri::is_absolute(uri) { uri.to_owned() } else { uri::resolve(base_uri.unwrap_or_default(), uri) };
        self.compiler.library.collation(&uri).map(|collation| (uri, collation))
    }

    /// Rejects a variable name that is given twice.
    pub fn distinct_names(&self, names: impl IntoIterator<Item = &'a ast::Name<'a>>, code: &str) -> Result<()> {
        let mut seen = foldhash::HashSet::default();
        for written in names {
            let name = self.name(written, "")?;
            if !seen.insert((name.uri, name.local)) {
                return Err(
                    self.locate(Error::standard(code, format!("the name `${written}` is used twice")), written.span)
                );
            }
        }
        Ok(())
    }

    pub fn literal(&self, constant: &ast::Constant<'a>) -> Result<Option<Literal>> {
        Ok(Literal::of(&match *constant {
            ast::Constant::String(text) => text.into(),
            ast::Constant::Number { negative, number: written } => atomic::negate(&number(written), negative)?,
            ast::Constant::QName(name) => QName::from(self.name(name, "")?).into(),
            ast::Constant::Boolean(value) => value.into(),
        }))
    }

    /// `visibility_error` is the code for `%public` and `%private` given more than once.
    pub fn annotations(&self, written: &[ast::Annotation<'a>], visibility_error: &str) -> Result<Annotations> {
        self.annotations_with(written, visibility_error, |_| false)
    }

    /// Like [`Lowerer::annotations`], but `is_allowed` may let more names from the reserved namespaces through.
    pub fn annotations_with(
        &self,
        written: &[ast::Annotation<'a>],
        visibility_error: &str,
        is_allowed: fn(Name) -> bool,
    ) -> Result<Annotations> {
        let mut annotations = Annotations::new();
        for annotation in written {
            let (name, span) = (self.name(annotation.name, ns::XQ)?, annotation.name.span);
            if is_visibility(name) && annotations.iter().any(|(earlier, _)| is_visibility(earlier.name())) {
                return Err(
                    self.locate(Error::standard(visibility_error, "give at most one of %public and %private"), span)
                );
            }
            if is_reserved(name.uri) && !is_visibility(name) && !is_allowed(name) {
                reject!(self, span, XQST0045, "the annotation %{name} is in a reserved namespace");
            }
            let values = annotation.values.iter().filter_map(|value| self.literal(value).transpose());
            annotations.push((name.into(), values.collect::<Result<_>>()?));
        }
        Ok(annotations)
    }
}

/// Rejects a namespace declaration that is not allowed anywhere.
pub fn check_binding(prefix: &str, uri: &str) -> Result<()> {
    if matches!(prefix, "xml" | "xmlns") || matches!(uri, ns::XML | ns::XMLNS) {
        bail!(XQST0070, "the prefixes `xml` and `xmlns` and their namespaces cannot be declared");
    }
    Ok(())
}

pub fn is_visibility(annotation: Name) -> bool {
    annotation.is(ns::XQ, "public") || annotation.is(ns::XQ, "private")
}

pub fn is_method(annotation: Name) -> bool {
    annotation.is(ns::XQ, "method")
}

pub fn is_reserved(uri: &str) -> bool {
    [ns::XML, ns::XS, ns::XSI, ns::FN, ns::MATH, ns::MAP, ns::ARRAY, ns::XQ].contains(&uri)
}

pub fn number(number: ast::Number) -> Value {
    match number.kind {
        NumberKind::Integer { radix } => match i64::from_str_radix(number.digits, radix) {
            Ok(small) => small.into(),
            Err(_) => IBig::from_str_radix(number.digits, radix).ok().into(),
        },
        NumberKind::Decimal => Decimal::parse(number.digits).into(),
        NumberKind::Double => atomic::float::parse::<f64>(number.digits).into(),
    }
}

/// `; did you mean …?`, if one of the known names is near enough.
pub fn suggestion(unknown: &str, known: impl IntoIterator<Item = String>) -> String {
    let distances = known.into_iter().map(|name| (strsim::osa_distance(unknown, &name), name));
    let near = distances.filter(|(distance, _)| (1..=unknown.chars().count().div_ceil(4).min(3)).contains(distance));
    near.min_by_key(|(distance, _)| *distance).map_or(String::new(), |(_, name)| format!("; did you mean `{name}`?"))
}
