//! Functions on atomic values: strings, numbers, dates, names and binary data.

pub mod collation;

use xq4_xdm::{Result, bail};

use crate::Family;

pub const FAMILIES: &[Family] = &[];

pub const RECORDS: &[&str] = &[];

pub fn check_decimal_format(properties: &[(String, String)]) -> Result<()> {
    match properties.iter().find(|(_, value)| value.is_empty()) {
        Some((name, _)) => bail!(XQST0097, "`{name}` cannot be empty"),
        None => Ok(()),
    }
}
