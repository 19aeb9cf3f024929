use super::{Names, followed_by, split_thousands};

#[rustfmt::skip]
pub static NAMES: Names = Names {
    months: [
        "januar", "februar", "märz", "april", "mai", "juni", "juli", "august", "september", "oktober", "november",
        "dezember",
    ],
    days: ["montag", "dienstag", "mittwoch", "donnerstag", "freitag", "samstag", "sonntag"],
};

#[rustfmt::skip]
const SMALL: [&str; 20] = [
    "null", "eins", "zwei", "drei", "vier", "fünf", "sechs", "sieben", "acht", "neun", "zehn", "elf", "zwölf",
    "dreizehn", "vierzehn", "fünfzehn", "sechzehn", "siebzehn", "achtzehn", "neunzehn",
];
const TENS: [&str; 8] = ["zwanzig", "dreißig", "vierzig", "fünfzig", "sechzig", "siebzig", "achtzig", "neunzig"];
const SCALES: [&str; 5] = ["million", "milliarde", "billion", "billiarde", "trillion"];

pub fn cardinal(number: u64) -> String {
    match number {
        0..20 => SMALL[number as usize].into(),
        20..100 if number.is_multiple_of(10) => TENS[number as usize / 10 - 2].into(),
        20..100 => prefix(number % 10) + "und" + TENS[number as usize / 10 - 2],
        100..1000 => followed_by(prefix(number / 100) + "hundert", "", number % 100, cardinal),
        _ => match split_thousands(number) {
            (count, 1, rest) => followed_by(prefix(count) + "tausend", "", rest, cardinal),
            (1, exponent, rest) => followed_by(format!("eine {}", SCALES[exponent - 2]), " ", rest, cardinal),
            (count, exponent, rest) => {
                let scale = SCALES[exponent - 2].trim_end_matches('e');
                followed_by(format!("{} {scale}en", prefix(count)), " ", rest, cardinal)
            }
        },
    }
}

/// The form inside a compound, where `eins` is `ein`.
fn prefix(number: u64) -> String {
    cardinal(number).replace("eins", "ein")
}

pub fn ordinal(number: u64, variant: &str) -> String {
    let words = cardinal(number);
    let irregular = [("eins", "erst"), ("drei", "dritt"), ("sieben", "siebt"), ("acht", "acht")];
    let stem = irregular.iter().find_map(|(from, to)| Some(words.strip_suffix(from)?.to_owned() + to));
    let stem = stem.unwrap_or_else(|| match number % 100 {
        _ if number < 20 => words + "t",
        1..20 => words + "t",
        _ => words.trim_end_matches("en").trim_end_matches('e').to_owned() + "st",
    });
    match (variant.strip_prefix('-'), variant.strip_prefix("%spellout-ordinal-")) {
        (Some(ending), _) => stem + ending,
        (_, Some(letter @ ("m" | "n" | "r" | "s"))) => stem + "e" + letter,
        _ => stem + "e",
    }
}
