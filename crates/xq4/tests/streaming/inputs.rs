//! Random inputs that have every kind of token.

use fastrand::Rng;

pub fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

fn repeated(rng: &mut Rng, most: usize, mut make: impl FnMut(&mut Rng) -> String) -> Vec<String> {
    (0..rng.usize(..=most)).map(|_| make(rng)).collect()
}

pub fn xml(rng: &mut Rng) -> Vec<u8> {
    let encoding = pick(rng, &["UTF-8", "UTF-8", "UTF-8", "UTF-16", "ISO-8859-1"]);
    let has_dtd = rng.u8(..4) == 0;
    let dtd = "<!DOCTYPE r [<!ENTITY x '<v>7</v>é'><!ATTLIST e k CDATA 'default' id ID #IMPLIED>]>";
    let section = |rng: &mut Rng| match rng.u8(..8) {
        0 => format!(
            "<s n='{}' xmlns:p='urn:{}'>{}</s>",
            rng.u8(..3),
            rng.u8(..2),
            repeated(rng, 6, |rng| element(rng, 1, has_dtd)).concat()
        ),
        _ => element(rng, 0, has_dtd),
    };
    let (body, prolog) =
        (repeated(rng, 40, section).join(pick(rng, &["", "\n", "\r\n  "])), if has_dtd { dtd } else { "" });
    let text = format!(
        "<?xml version='1.0' encoding='{encoding}'?><!-- <e> -->{prolog}\n<r n='9' xmlns:p='urn:0' xmlns:q='urn:0'>{body}</r><?end?>\n"
    );
    match encoding {
        "UTF-16" => "\u{FEFF}".encode_utf16().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect(),
        "UTF-8" => text.into(),
        _ => text.chars().map(|c| u8::try_from(c).unwrap_or(b'?')).collect(),
    }
}

fn element(rng: &mut Rng, depth: usize, has_dtd: bool) -> String {
    let name = pick(rng, &["e", "e", "e", "e", "f", "p:e", "q:e", "element-with-a-long-name"]);
    let attributes = [" k='a'", " k=\"b\"", "\n k = 'a &amp;\tb>'", " k='é'", ""];
    let more = ["", "", " n='1'", " n=\"2\" p:n='3'", " xml:lang='en'", " xmlns:p='urn:1'", " xmlns='urn:d'"];
    let tag = format!("{name}{}{}", pick(rng, &attributes), pick(rng, &more));
    let child = |rng: &mut Rng| match rng.u8(..10) {
        0..4 => format!("<v>{}.{}</v>", rng.u8(..50), rng.u8(..)),
        4 | 5 if depth < 3 => element(rng, depth + 1, has_dtd),
        6 if has_dtd => "&x;".to_owned(),
        _ => {
            let texts = ["text", " ", "\r\n", "é東😀", "&lt;&#65;&#x1F600;", "]] >", "<![CDATA[<e k='a'>]]]]>"];
            let notes = ["<!-- <e/> > -->", "<?pi <e> ?>", "<w/>", "<w a='1' />"];
            if rng.bool() { pick(rng, &texts) } else { pick(rng, &notes) }.to_owned()
        }
    };
    match repeated(rng, 5, child).concat() {
        content if content.is_empty() => format!("<{tag}/>"),
        content => format!("<{tag}>{content}</{name}{}>", pick(rng, &["", "", " "])),
    }
}

fn json_value(rng: &mut Rng, depth: usize) -> String {
    let scalars = [
        "null",
        "true",
        "false",
        "-0.5e+3",
        "12345678901234567890",
        "\"\"",
        "\"é東\\n\\\"\\ud83d\\ude00 ,{\\\"k\\\"\"",
    ];
    match rng.u8(..5) {
        0 if depth < 3 => format!("[{}]", repeated(rng, 3, |rng| json_value(rng, depth + 1)).join(",")),
        1 if depth < 3 => json_record(rng, depth + 1),
        _ => pick(rng, &scalars).to_owned(),
    }
}

fn json_record(rng: &mut Rng, depth: usize) -> String {
    let list = repeated(rng, if depth < 2 { 3 } else { 0 }, |rng| json_record(rng, depth + 1)).join(", ");
    let (key, other) = (pick(rng, &["a", "b", "a longer key, é"]), json_value(rng, depth));
    let last = pick(rng, &["", "", "", ", \"v\": 1", ", \"\\u006e\": 4"]);
    format!("{{\"k\": \"{key}\", \"v\":{}.{},\"x\" : {other}, \"list\": [{list}]{last}}}", rng.u8(..50), rng.u8(..))
}

pub fn json_lines(rng: &mut Rng) -> Vec<u8> {
    let end = pick(rng, &["\n", "\r\n", "\n\n"]);
    (repeated(rng, 40, |rng| json_record(rng, 0)).join(end) + pick(rng, &["", end])).into()
}

pub fn json(rng: &mut Rng) -> Vec<u8> {
    let mut array = || format!("[{}]", repeated(rng, 30, |rng| json_record(rng, 0)).join(pick(rng, &[",", ",\n  "])));
    let (first, second, third) = (array(), array(), array());
    format!("{{\"skipped\": {first}, \"rows\" : {second}, \"v\": 1, \"rows\": {third} }}\n").into()
}

pub fn table(rng: &mut Rng) -> Vec<u8> {
    let (separator, end) = (pick(rng, &[",", ";", "\t"]), pick(rng, &["\n", "\r\n", "\r"]));
    let row = |rng: &mut Rng| {
        let keys = ["a", "b", "\"a\"", "a longer key é"];
        let notes = ["", "x", "\"two\nlines\"", "\"a \"\"quote\"\"\"", "\"x,;y\"", "5\" nail", " 東 "];
        let cells = [pick(rng, &keys), &format!("{}.{}", rng.u8(..50), rng.u8(..)), pick(rng, &notes)];
        match rng.u8(..40) {
            0 => String::new(),
            1 => separator.repeat(2),
            2 => cells[..2].join(separator),
            _ => cells.join(separator),
        }
    };
    let rows = Vec::from_iter((0..rng.usize(200..400)).map(|_| row(rng)));
    format!("{}{}{end}{}", pick(rng, &["", "\u{FEFF}"]), ["k", "v", "x"].join(separator), rows.join(end)).into()
}

/// Makes one fault, in the second half.
pub fn damage(rng: &mut Rng, bytes: &mut Vec<u8>) {
    let at = rng.usize(bytes.len() / 2..=bytes.len());
    match bytes.get_mut(at).filter(|byte| byte.is_ascii_graphic()) {
        Some(byte) => *byte = pick(rng, b"<>&\"'{}],:=x"),
        None => bytes.truncate(at),
    }
}
