//! The `#[native]` attribute of xq4's standard library.
//!
//! Internal: use the `xq4` crate instead.

use proc_macro::{Delimiter, Group, TokenStream, TokenTree};

/// Declares a native function beside its body, as a constant with the function's name in capitals.
///
/// ```text
/// #[native("fn:upper-case($value as xs:string?) as xs:string")]
/// fn upper_case(value: &str) -> String { … }
/// ```
///
/// What the compiler must know beyond the signature follows it:
/// - traits, such as `fresh`, `reads` or `writes`, which are those of `xq4_bytecode::Traits` in lower case;
/// - `calls(action, options)`, the parameters that are or hold the functions that it calls;
/// - `intrinsic(Count)`, the variant of `xq4_bytecode::Intrinsic` that it is.
///
/// A first parameter named `cx` gets the `&mut Call`. The others get the coerced arguments, through `FromArgument`.
#[proc_macro_attribute]
pub fn native(attribute: TokenStream, mut function: TokenStream) -> TokenStream {
    let constant = declare(attribute, function.clone())
        .unwrap_or_else(|| r#"compile_error!("expected #[native(\"signature\", traits…)] on a function");"#.into());
    function.extend(constant.parse::<TokenStream>());
    function
}

fn declare(attribute: TokenStream, function: TokenStream) -> Option<String> {
    let mut attribute = attribute.into_iter().filter(|token| token.to_string() != ",");
    let signature = attribute.next()?.to_string();
    let name = signature.split_once('"')?.1.split_once('(')?.0;
    let (mut traits, mut called, mut intrinsic) = (String::new(), 0u16, "None".to_owned());
    while let Some(word) = attribute.next() {
        match word.to_string().as_str() {
            "intrinsic" => intrinsic = format!("Some(xq4_vm::Intrinsic::{})", contents(attribute.next()?)?),
            "calls" => {
                for parameter in contents(attribute.next()?)?.split(',') {
                    called |= 1 << parameter_index(&signature, parameter.trim())?;
                }
            }
            other => traits += &format!(".with(xq4_vm::Traits::{})", other.to_uppercase()),
        }
    }

    let mut tokens = function.into_iter().skip_while(|token| token.to_string() != "fn").skip(1);
    let body = tokens.next()?.to_string();
    let parameters = tokens.find_map(|token| match token {
        TokenTree::Group(group) if group.delimiter() == Delimiter::Parenthesis => Some(group),
        _ => None,
    })?;
    let takes_call = parameters.stream().into_iter().next().is_some_and(|first| first.to_string() == "cx");
    let arguments = || (0..count_parameters(&parameters) - usize::from(takes_call)).map(|index| format!("a{index}"));
    let others: String = arguments().skip(1).map(|a| format!("{a}, ")).collect();
    let cleared: String = arguments().skip(1).map(|a| format!("{a}.clear();")).collect();
    let converted: String = arguments().map(|a| format!("xq4_vm::FromArgument::from_argument({a})?, ")).collect();
    let (cx, pass_cx) = if takes_call { ("cx", "cx, ") } else { ("_", "") };
    Some(format!(
        "const {constant}: xq4_vm::Native = xq4_vm::Native {{
            declaration: xq4_vm::Declaration {{
                name: \"{name}\",
                signature: {signature},
                traits: xq4_vm::Traits::NONE{traits},
                called_parameters: {called},
                intrinsic: {intrinsic},
            }},
            body: |{cx}, arguments| match arguments {{
                [a0, {others}] => {{
                    let result = xq4_vm::IntoResult::into_result({body}({pass_cx}{converted}))?;
                    a0.set(result);
                    {cleared}
                    Ok(())
                }}
                _ => Err(xq4_vm::mismatched_body()),
            }},
        }};",
        constant = body.trim_start_matches("r#").trim_end_matches('_').to_uppercase(),
    ))
}

/// The text between a pair of parentheses.
fn contents(token: TokenTree) -> Option<String> {
    if let TokenTree::Group(group) = token { Some(group.stream().to_string()) } else { None }
}

/// The index of a parameter in a signature. The parameters of a function type within it are passed over.
fn parameter_index(signature: &str, name: &str) -> Option<usize> {
    let mut depth = 0;
    let mut starts = signature.char_indices().filter(|&(_, c)| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == '$' && depth == 1
    });
    starts.position(|(at, _)| signature[at + 1..].split(' ').next() == Some(&name.replace('_', "-")))
}

/// Counts the commas outside `<…>`.
fn count_parameters(parameters: &Group) -> usize {
    let (mut count, mut depth, mut is_within) = (0, 0, false);
    for token in parameters.stream() {
        count += usize::from(!is_within);
        is_within = true;
        match token {
            TokenTree::Punct(punct) if punct == '<' => depth += 1,
            TokenTree::Punct(punct) if punct == '>' => depth -= 1,
            TokenTree::Punct(punct) if punct == ',' && depth == 0 => is_within = false,
            _ => {}
        }
    }
    count
}
