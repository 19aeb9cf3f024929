use std::fmt;

use xq4_formats::Finding;

use crate::Location;

/// Something that a [`Reader`](crate::Reader) guessed or left out. Show it to whoever supplied the input.
///
/// ```
/// let table = xq4::Reader::new().format(xq4::Format::Csv).text("Stock\n\nitem,qty\nbolt,4\n")?;
/// let note = &table.notes()[0];
/// assert!(note.message().contains("skipped a title"));
/// assert_eq!((note.remedies()[0].option(), note.remedies()[0].value()), ("header", Some("1")));
/// # Ok::<(), xq4::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Note {
    message: String,
    source: Option<String>,
    line: Option<usize>,
    remedies: Vec<Remedy>,
}

/// An option that may help with an [`Error`](crate::Error) or a [`Note`], for a front end to spell in its own way.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Remedy(pub(crate) xq4_formats::Remedy);

impl Note {
    pub(crate) fn new(Finding { error, remedies }: Finding, source: Option<&str>) -> Note {
        Note {
            message: error.message.clone(),
            source: source.map(str::to_owned),
            line: error.input_location.clone().map(|place| Location(place).line()),
            remedies: remedies.into_iter().map(Remedy).collect(),
        }
    }

    /// What happened, without the place.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The line of the input, from 1, if the note is about one.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// The options that would make the reader do otherwise.
    pub fn remedies(&self) -> &[Remedy] {
        &self.remedies
    }
}

/// `source:line: message`
impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.source, self.line) {
            (Some(source), Some(line)) => write!(f, "{}:{line}: ", visible(source))?,
            (Some(source), None) => write!(f, "{}: ", visible(source))?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        f.write_str(&visible(&self.message))
    }
}

impl Remedy {
    /// When or why to use it, such as "if there is no header".
    pub fn purpose(&self) -> &str {
        self.0.purpose
    }

    /// The name of a method of [`Reader`](crate::Reader), or `allow_directory` of [`Compiler`](crate::Compiler).
    pub fn option(&self) -> &str {
        self.0.option
    }

    /// The value to give it, or a word in capitals that stands for one. A switch has none.
    pub fn value(&self) -> Option<&str> {
        self.0.value.as_deref()
    }
}

/// Spells out the control characters that a terminal would obey, as in `\u001B`. Tabs and line ends stay.
///
/// ```
/// assert_eq!(xq4::visible("\x1b[2Ja\tb"), "\\u001B[2Ja\tb");
/// ```
pub fn visible(text: &str) -> std::borrow::Cow<'_, str> {
    let is_obeyed =
        |&(at, c): &(usize, char)| c.is_control() && !matches!(c, '\t' | '\n') && !text[at..].starts_with("\r\n");
    let (mut shown, mut copied) = (String::new(), 0);
    for (at, c) in text.char_indices().filter(is_obeyed) {
        shown.extend([&text[copied..at], &format!("\\u{:04X}", u32::from(c))]);
        copied = at + c.len_utf8();
    }
    if copied == 0 { text.into() } else { (shown + &text[copied..]).into() }
}
