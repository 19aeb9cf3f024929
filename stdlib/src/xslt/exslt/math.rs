//! The module `math`, but for the functions that XPath has under the same names.

use std::f64::consts;

use xq4_vm::native;
use xq4_xdm::{Result, Value, atomic};

pub const FUNCTIONS: crate::Family = &[MIN, MAX, LOWEST, HIGHEST, ABS, POWER, CONSTANT];

fn numbers(nodes: &Value) -> Result<Vec<f64>> {
    nodes.iter().map(|node| Ok(atomic::number(&node.atomize()?))).collect()
}

/// NaN if there are no numbers, or any is NaN.
fn extreme(numbers: &[f64], pick: fn(f64, f64) -> f64) -> f64 {
    numbers
        .iter()
        .copied()
        .reduce(|a, b| if a.is_nan() || b.is_nan() { f64::NAN } else { pick(a, b) })
        .unwrap_or(f64::NAN)
}

fn with_extreme(nodes: &Value, pick: fn(f64, f64) -> f64) -> Result<Value> {
    let numbers = numbers(nodes)?;
    let wanted = extreme(&numbers, pick);
    Ok(nodes.iter().zip(numbers).filter(|(_, number)| *number == wanted).map(|(node, _)| node).collect())
}

#[native("local:math-min($nodes as item()*) as xs:double")]
fn min(nodes: &Value) -> Result<f64> {
    Ok(extreme(&numbers(nodes)?, f64::min))
}

#[native("local:math-max($nodes as item()*) as xs:double")]
fn max(nodes: &Value) -> Result<f64> {
    Ok(extreme(&numbers(nodes)?, f64::max))
}

#[native("local:math-lowest($nodes as node()*) as node()*")]
fn lowest(nodes: &Value) -> Result<Value> {
    with_extreme(nodes, f64::min)
}

#[native("local:math-highest($nodes as node()*) as node()*")]
fn highest(nodes: &Value) -> Result<Value> {
    with_extreme(nodes, f64::max)
}

#[native("local:math-abs($number as xs:double) as xs:double")]
fn abs(number: f64) -> f64 {
    number.abs()
}

#[native("local:math-power($base as xs:double, $power as xs:double) as xs:double")]
fn power(base: f64, power: f64) -> f64 {
    base.powf(power)
}

/// The precision counts the characters that the constant is written with.
#[native("local:math-constant($name as xs:string, $precision as xs:double) as xs:double")]
fn constant(name: &str, precision: f64) -> xq4_xdm::Result<f64> {
    let exact = match name {
        "PI" => consts::PI,
        "E" => consts::E,
        "SQRRT2" | "SQRT2" => consts::SQRT_2,
        "LN2" => consts::LN_2,
        "LN10" => consts::LN_10,
        "LOG2E" => consts::LOG2_E,
        "SQRT1_2" => consts::FRAC_1_SQRT_2,
        _ => xq4_xdm::bail!(XTDE1420, "`math:constant` has no constant `{name}`"),
    };
    Ok(exact.to_string().chars().take(precision as usize).collect::<String>().parse().unwrap_or(f64::NAN))
}
