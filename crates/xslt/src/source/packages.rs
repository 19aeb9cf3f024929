//! Finds and reads the packages that `xsl:use-package` names.

use xq4_xdm::{Result, chars, ns, uri};

use super::versions::Version;
use super::{Element, Reader, outermost};
use crate::{Host, Module};

/// The name and the version that a package gives itself.
fn identity(module: &Module) -> Option<(String, Version)> {
    let root = module.root.at(outermost(&module.root)?);
    let name = root.attribute("", "name").filter(|_| root.name().is_some_and(|name| name.is(ns::XSL, "package")))?;
    Some((chars::trim(name).to_owned(), Version::parse(root.attribute("", "package-version").unwrap_or("1"))?))
}

fn version_if_wanted(module: &Module, name: &str, versions: &str) -> Option<Version> {
    identity(module)
        .filter(|(own, version)| own == name && version.is_within(versions) == Some(true))
        .map(|(_, version)| version)
}

pub fn find_package(host: &dyn Host, name: &str, versions: &str) -> Result<Option<Module>> {
    let all = host.packages().iter().map(|uri| host.load(uri, None)).collect::<Result<Vec<_>>>()?;
    let wanted = all.into_iter().filter_map(|module| Some((version_if_wanted(&module, name, versions)?, module)));
    Ok(wanted.max_by(|a, b| a.0.cmp(&b.0)).map(|(_, module)| module))
}

impl<'a> Reader<'a> {
    pub(super) fn use_package(&mut self, element: &'a Element<'a>, level: usize) -> Result<()> {
        let (name, versions) =
            (element.token("name").unwrap_or_default(), element.token("package-version").unwrap_or("*"));
        if level != self.package.principal_level {
            refuse!(element, XTSE3008, "an imported module cannot use a package");
        }
        if Version::parse("1").and_then(|any| any.is_within(versions)).is_none() {
            refuse!(element, XTSE0020, "`{versions}` is not a range of versions");
        }
        let module = self.locate_package(element, name, versions).map_err(|error| element.locate(error))?;
        let key = format!("{name} {:?}", module.name);
        if self.open_packages.contains(&key) {
            refuse!(element, XTSE3005, "the package `{name}` depends on itself");
        }
        let mut parameters = Vec::new();
        for parameter in element.all("with-param").filter(|parameter| is_static_in(&module, parameter)) {
            if !parameter.has("select") {
                refuse!(parameter, XTSE3012, "a value for a static parameter needs `select`");
            }
            let value = self.evaluate(parameter, |translator| translator.bound_value(parameter, "XTTE0590"));
            let value = value.map_err(|error| {
                if error.is("XPST0008") || error.is("XPST0017") { error.recode("XTSE3012") } else { error }
            });
            parameters.push((parameter.declared_name()?.into(), value?));
        }
        self.open_packages.push(key);
        let index = xq4_xdm::deep(|| self.package(module, parameters))?;
        self.open_packages.pop();
        self.package.uses.push((element, index));
        element.all("override").flat_map(Element::elements).for_each(|own| self.declare(own, level, Some(index)));
        Ok(())
    }

    fn locate_package(&self, element: &Element<'a>, name: &str, versions: &str) -> Result<Module> {
        let at_locations = |is_priority: bool| {
            for location in
                element.all("package-location").filter(|own| own.flag("is-priority").unwrap_or(true) == is_priority)
            {
                match self.load_package(location)? {
                    Some(module) if version_if_wanted(&module, name, versions).is_none() => {
                        refuse!(location, XTSE3003, "this is not version `{versions}` of the package `{name}`")
                    }
                    Some(module) => return Ok(Some(module)),
                    None => {}
                }
            }
            Ok(None)
        };
        let found = at_locations(true).transpose().or_else(|| find_package(self.host, name, versions).transpose());
        match found.or_else(|| at_locations(false).transpose()) {
            Some(module) => module,
            None => refuse!(element, XTSE3000, "no known package is named `{name}` and has the version `{versions}`"),
        }
    }

    /// `None` if nothing is there.
    fn load_package(&self, location: &Element<'a>) -> Result<Option<Module>> {
        let member = location.token("path-in-archive").map(|path| path.trim_start_matches("!/"));
        if location.token("archive-type").is_some_and(|kind| kind != "zip" || member.is_none()) {
            refuse!(location, XTSE3004, "`archive-type` must be `zip`, and needs `path-in-archive`");
        }
        let mut href = location.token("href").unwrap_or_default();
        if member.is_some() {
            href = href.trim_start_matches("zip:").trim_start_matches("jar:").split("!/").next().unwrap_or_default();
        }
        match self.host.load(&uri::resolve(location.setting.base_uri.unwrap_or_default(), href), member) {
            Err(error) if error.is("FODC0002") => Ok(None),
            Ok(module) if location.token("format").is_none_or(|format| format == "xslt") => Ok(Some(module)),
            _ => refuse!(location, XTSE3002, "`{href}` is not a package in XSLT"),
        }
    }
}

/// Whether the principal module of a package declares a parameter to be static.
fn is_static_in(module: &Module, parameter: &Element) -> bool {
    let local = parameter.name_in("name").ok().flatten().unwrap_or_default().local;
    outermost(&module.root).into_iter().flat_map(|row| module.root.at(row).children()).any(|own| {
        own.attribute("", "static").and_then(super::boolean) == Some(true)
            && own.attribute("", "name").and_then(|name| chars::trim(name).rsplit([':', '}']).next()) == Some(local)
    })
}
