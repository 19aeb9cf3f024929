//! The pictures of `fn:format-date`, `fn:format-time` and `fn:format-dateTime`.

mod calendar;
mod component;
mod marker;
mod place;

use xq4_xdm::{AtomicType, DateTime, Namespaces, Result, bail, err};

use crate::Language;
use calendar::Calendar;
use marker::Marker;
use place::Place;

#[derive(Clone, Debug)]
pub struct DatePicture {
    /// Each marker, with the text before it.
    markers: Vec<(String, Marker)>,
    tail: String,
}

/// The `$language`, `$calendar` and `$place` arguments. The default is what leaving them out means.
#[derive(Clone, Debug, Default)]
pub struct DateLocale {
    language: Language,
    calendar: Calendar,
    place: Place,
    /// Says what stands in for an unsupported language or calendar.
    notice: String,
}

impl DateLocale {
    /// Fails with FOFD1340 for a bad calendar name, whose prefix `namespaces` resolves.
    pub fn new(
        language: Option<&str>,
        calendar: Option<&str>,
        place: Option<&str>,
        namespaces: &Namespaces,
    ) -> Result<DateLocale> {
        let mut locale = DateLocale { place: place.map(Place::find).unwrap_or_default(), ..DateLocale::default() };
        if let Some(name) = calendar {
            match Calendar::find(name, namespaces)? {
                Some(calendar) => locale.calendar = calendar,
                None => locale.notice.push_str("[Calendar: AD]"),
            }
        }
        if let Some(tag) = language.filter(|tag| !tag.is_empty()) {
            match Language::from_tag(tag) {
                Some(language) => locale.language = language,
                None => locale.notice.push_str("[Language: en]"),
            }
        }
        Ok(locale)
    }
}

impl DatePicture {
    /// Fails with FOFD1340.
    pub fn parse(picture: &str) -> Result<DatePicture> {
        let invalid = |problem| err!(FOFD1340, "invalid picture \"{picture}\": {problem}");
        let (mut markers, mut text) = (Vec::new(), String::new());
        let mut chars = picture.chars();
        while let Some(c) = chars.next() {
            match c {
                '[' | ']' if chars.as_str().starts_with(c) => text.extend(chars.next()),
                '[' => {
                    let (marker, rest) = chars.as_str().split_once(']').ok_or_else(|| invalid("a [ is not closed"))?;
                    markers.push((std::mem::take(&mut text), Marker::parse(marker).map_err(invalid)?));
                    chars = rest.chars();
                }
                ']' => return Err(invalid("a literal ] must be doubled")),
                _ => text.push(c),
            }
        }
        Ok(DatePicture { markers, tail: text })
    }

    /// Appends a value of type `ty`. Fails with FOFD1350 if the type lacks a component that the picture asks for.
    pub fn format(&self, value: DateTime, ty: AtomicType, locale: &DateLocale, out: &mut String) -> Result<()> {
        let moment = component::Moment::new(value, ty, locale)?;
        out.push_str(&locale.notice);
        for (before, marker) in &self.markers {
            if !marker.component.is_part_of(ty) {
                bail!(FOFD1350, "{ty} has no component [{}]", marker.letter);
            }
            out.push_str(before);
            moment.write(marker, out);
        }
        out.push_str(&self.tail);
        Ok(())
    }
}
