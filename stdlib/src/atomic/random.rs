//! `fn:random-number-generator`, on the SplitMix64 generator.

use xq4_vm::{Call, native};
use xq4_xdm::{Map, Result, Value};

use crate::records::BuiltInRecord;

pub const FUNCTIONS: crate::Family = &[RANDOM_NUMBER_GENERATOR];

pub const RECORD: &str = "declare record fn:random-number-generator-record(
    number as xs:double,
    next as fn() as fn:random-number-generator-record,
    permute as fn(item()*) as item()*)";

/// Advances the state, and gives 64 random bits.
fn draw(state: &mut u64) -> u64 {
    *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let bits = (*state ^ *state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

/// A seed gives the same numbers in every run; with none, the time of the run is the seed.
#[native("fn:random-number-generator($seed as xs:anyAtomicType? := ()) as random-number-generator-record")]
fn random_number_generator(cx: &mut Call, seed: &Value) -> Result<Value> {
    let state = match seed {
        Value::Empty => cx.now()?.instant(0) as u64,
        _ => seed.string_value()?.bytes().fold(0, |state, byte| draw(&mut (state ^ u64::from(byte)))),
    };
    generator(&BuiltInRecord::named(cx, "fn:random-number-generator-record")?, state)
}

fn generator(record: &BuiltInRecord, mut state: u64) -> Result<Value> {
    let (bits, own) = (draw(&mut state), record.clone());
    let entries = vec![
        ("number".into(), ((bits >> 11) as f64 / (1u64 << 53) as f64).into()),
        record.method("next", move |_, _| generator(&own, state))?,
        record.method("permute", move |cx, arguments| {
            let (mut items, mut state) = (arguments[0].take().into_vec()?, bits);
            cx.spend(items.len())?;
            for last in (1..items.len()).rev() {
                items.swap(last, ((u128::from(draw(&mut state)) * (last as u128 + 1)) >> 64) as usize);
            }
            Ok(items.into())
        })?,
    ];
    Ok(Map::from_distinct(entries).into())
}
