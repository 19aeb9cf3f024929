//! The native functions of xq4, one file for each family.
//!
//! Internal: use the `xq4` crate instead.
//!
//! A function is declared once, by `#[native("signature")]` on its body, and listed in its file's `FUNCTIONS`.
//! It can rely on these:
//! - Every argument is there, coerced to its type. The compiler fills in the defaults, except that it passes the empty
//!   sequence for `fn:default-collation()`, for `{}` and for a function such as `fn:data#1`.
//! - A function argument takes exactly the parameters of its declared type.
//! - A result whose declared type is a record is coerced to it, so the body returns a plain map.

mod atomic;
mod callback;
mod containers;
mod context;
mod file;
mod functions;
mod generator;
mod io;
mod nodes;
mod options;
mod records;
mod sequence;
mod sizes;
mod text;
pub mod update;
pub mod xslt;

use xq4_bytecode::{Declaration, Intrinsic, Library, NativeId};
use xq4_vm::{Native, NativeFn};
use xq4_xdm::{Collation, Name, Result, ns};

/// The functions of one file.
type Family = &'static [Native];

const GROUPS: &[&[Family]] = &[
    sequence::FAMILIES,
    text::FAMILIES,
    nodes::FAMILIES,
    containers::FAMILIES,
    context::FAMILIES,
    atomic::FAMILIES,
    functions::FAMILIES,
    io::FAMILIES,
    file::FAMILIES,
    generator::FAMILIES,
    update::PUBLIC_FAMILIES,
];

/// The `declare record` of each built-in record type.
const RECORDS: &[&[&str]] = &[
    sequence::RECORDS,
    text::RECORDS,
    nodes::RECORDS,
    atomic::RECORDS,
    functions::RECORDS,
    io::RECORDS,
    generator::RECORDS,
];

/// The number of the first family that only stylesheets have. A function's id is its family's number and its own.
const FIRST_XSLT_FAMILY: u32 = 1 << 12;
/// The number of the first family that only updating expressions call.
const FIRST_UPDATE_FAMILY: u32 = 1 << 11;

fn numbered(
    families: impl Iterator<Item = &'static Family>,
    first: u32,
) -> impl Iterator<Item = (NativeId, &'static Native)> {
    families
        .zip(first..)
        .flat_map(|(family, at)| family.iter().zip(at << 8..).map(|(native, id)| (NativeId(id), native)))
}

pub struct StandardLibrary;

impl StandardLibrary {
    /// The functions that every query has.
    pub fn natives() -> impl Iterator<Item = (NativeId, &'static Native)> {
        numbered(GROUPS.iter().copied().flatten(), 0)
    }

    /// The body of a function that [`Library::functions`] gave.
    pub fn body(NativeId(id): NativeId) -> NativeFn {
        let family = match id >> 8 {
            number @ FIRST_XSLT_FAMILY.. => xslt::FAMILIES.get((number - FIRST_XSLT_FAMILY) as usize),
            number @ FIRST_UPDATE_FAMILY.. => update::FAMILIES.get((number - FIRST_UPDATE_FAMILY) as usize),
            number => GROUPS.iter().copied().flatten().nth(number as usize),
        };
        let native = family.and_then(|family| family.get(id as usize & 0xff));
        native.map_or(|_, _| Err(xq4_vm::mismatched_body()), |native| native.body)
    }
}

/// A name as the declarations write it.
fn written(name: Name) -> Option<String> {
    let uri = if name.uri == ns::GN_PLURAL { ns::GN } else { name.uri };
    Some([ns::usual_prefix(uri)?, ":", name.local].concat())
}

impl Library for StandardLibrary {
    fn functions(&self, name: Name) -> Vec<(NativeId, &'static Declaration)> {
        let Some(name) = written(name) else { return Vec::new() };
        let mut found = Vec::new();
        Self::natives().for_each(|(id, native)| {
            found.extend((native.declaration.name == name).then_some((id, &native.declaration)))
        });
        found
    }

    fn stylesheet_functions(&self, name: &str) -> Vec<(NativeId, &'static Declaration)> {
        let named =
            numbered(xslt::FAMILIES.iter(), FIRST_XSLT_FAMILY).filter(|(_, native)| native.declaration.name == name);
        named.map(|(id, native)| (id, &native.declaration)).collect()
    }

    fn update_function(&self, name: &str) -> Option<(NativeId, &'static Declaration)> {
        let mut natives = numbered(update::FAMILIES.iter(), FIRST_UPDATE_FAMILY);
        natives.find(|(_, native)| native.declaration.name == name).map(|(id, native)| (id, &native.declaration))
    }

    fn intrinsic(&self, intrinsic: Intrinsic) -> Option<(NativeId, &'static Declaration)> {
        let found = Self::natives().find(|(_, native)| native.declaration.intrinsic == Some(intrinsic));
        found.map(|(id, native)| (id, &native.declaration))
    }

    fn record(&self, name: Name) -> Option<&'static str> {
        let start = format!("declare record {}(", written(name)?);
        RECORDS.iter().copied().flatten().copied().find(|declaration| declaration.starts_with(&start))
    }

    fn collation(&self, uri: &str) -> Option<Collation> {
        text::collation::named(uri)
    }

    fn check_decimal_format(&self, properties: &[(String, String)]) -> Result<()> {
        text::check_decimal_format(properties)
    }

    fn function_names(&self) -> Vec<&'static str> {
        Self::natives().map(|(_, native)| native.declaration.name).collect()
    }
}
