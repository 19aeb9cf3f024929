//! `fn:invisible-xml`.

use std::rc::Rc;
use std::sync::Arc;

use xq4_ixml::{Grammar, IXML_GRAMMAR, OnFailure};
use xq4_vm::{Call, NativeClosure, native};
use xq4_xdm::types::{FunctionType, ItemType, Occurrence, SequenceType};
use xq4_xdm::{AtomicType, Map, Result, Value};

use crate::options::Options;

pub const FUNCTIONS: crate::Family = &[INVISIBLE_XML];

#[native(
    "fn:invisible-xml($grammar as (xs:string | element(Q{}ixml))? := (), $options as map(*)? := {}) \
     as fn($input as xs:string) as item()",
    fresh
)]
fn invisible_xml(cx: &mut Call, grammar: &Value, options: Option<&Map>) -> Result<Value> {
    let fails = Options::new(options, &["fail-on-error"])?.boolean(cx, "fail-on-error")? == Some(true);
    let on_failure = if fails { OnFailure::Raise } else { OnFailure::Document };
    let grammar = match grammar {
        Value::Node(element) => Rc::new(Grammar::from_xml(element)?),
        _ => {
            let text = grammar.as_str().unwrap_or(IXML_GRAMMAR);
            cx.prepared([text, ""], |_| Grammar::from_text(text))?
        }
    };
    let parameters = vec![SequenceType::atomic(AtomicType::String, Occurrence::ONE)];
    let result = SequenceType { item: ItemType::Item, occurrence: Occurrence::ONE };
    Ok(NativeClosure::item(Arc::new(FunctionType { parameters, result }), move |cx, arguments| {
        let input = arguments[0].string_value()?;
        cx.spend(input.len())?;
        grammar.parse(&input, on_failure).map(Value::from)
    }))
}
