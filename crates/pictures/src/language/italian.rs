use super::{Names, followed_by, split_thousands};

#[rustfmt::skip]
pub static NAMES: Names = Names {
    months: [
        "gennaio", "febbraio", "marzo", "aprile", "maggio", "giugno", "luglio", "agosto", "settembre", "ottobre",
        "novembre", "dicembre",
    ],
    days: ["lunedì", "martedì", "mercoledì", "giovedì", "venerdì", "sabato", "domenica"],
};

#[rustfmt::skip]
const SMALL: [&str; 20] = [
    "zero", "uno", "due", "tre", "quattro", "cinque", "sei", "sette", "otto", "nove", "dieci", "undici", "dodici",
    "tredici", "quattordici", "quindici", "sedici", "diciassette", "diciotto", "diciannove",
];
const TENS: [&str; 8] = ["venti", "trenta", "quaranta", "cinquanta", "sessanta", "settanta", "ottanta", "novanta"];
const SCALES: [(&str, &str); 5] = [
    ("milione", "milioni"),
    ("miliardo", "miliardi"),
    ("bilione", "bilioni"),
    ("biliardo", "biliardi"),
    ("trilione", "trilioni"),
];
const FIRST_TEN: [&str; 10] = ["prim", "second", "terz", "quart", "quint", "sest", "settim", "ottav", "non", "decim"];

pub fn cardinal(number: u64) -> String {
    let words = unaccented(number);
    match words.strip_suffix("tre") {
        Some(stem) if number > 3 && !stem.ends_with(' ') => format!("{stem}tré"),
        _ => words,
    }
}

fn unaccented(number: u64) -> String {
    let (mut words, joint, rest) = match number {
        0..20 => return SMALL[number as usize].into(),
        20..100 => (TENS[number as usize / 10 - 2].into(), "", number % 10),
        100..200 => ("cento".into(), "", number % 100),
        200..1000 => (unaccented(number / 100) + "cento", "", number % 100),
        _ => match split_thousands(number) {
            (1, 1, rest) => ("mille".into(), "", rest),
            (count, 1, rest) => (unaccented(count) + "mila", "", rest),
            (1, exponent, rest) => (format!("un {}", SCALES[exponent - 2].0), " ", rest),
            (count, exponent, rest) => (cardinal(count) + " " + SCALES[exponent - 2].1, " ", rest),
        },
    };
    // One vowel gives way to the next: ventuno, centottanta.
    if matches!((number, rest), (..100, 1 | 8) | (..1000, 8 | 80..90)) {
        words.pop();
    }
    followed_by(words, joint, rest, unaccented)
}

pub fn ordinal(number: u64, is_feminine: bool) -> String {
    let ending = if is_feminine { "a" } else { "o" };
    if let 1..=10 = number {
        return FIRST_TEN[number as usize - 1].to_owned() + ending;
    }
    let mut stem = unaccented(number);
    if stem.ends_with("mila") {
        stem.insert(stem.len() - 1, 'l');
    }
    if !stem.ends_with("tre") && !stem.ends_with("sei") {
        stem.pop();
    }
    stem + "esim" + ending
}
