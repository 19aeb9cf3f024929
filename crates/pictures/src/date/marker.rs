//! Parses a variable marker such as `[MNn,*-3]`.

use xq4_xdm::AtomicType;
use xq4_xdm::chars::is_space;

use crate::digits::{DigitPattern, zero_of};
use crate::language::Case;
use crate::numbering::{Form, Numbering};

/// Keeps a short picture from asking for all of memory.
const MAX_PADDING: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Component {
    Year,
    Month,
    Day,
    DayOfYear,
    DayOfWeek,
    WeekOfYear,
    WeekOfMonth,
    Hour,
    HourOfHalfDay,
    HalfDay,
    Minute,
    Second,
    Fraction,
    Timezone,
    GmtOffset,
    Calendar,
    Era,
}

impl Component {
    fn from_letter(letter: char) -> Option<Component> {
        Some(match letter {
            'Y' => Component::Year,
            'M' => Component::Month,
            'D' => Component::Day,
            'd' => Component::DayOfYear,
            'F' => Component::DayOfWeek,
            'W' => Component::WeekOfYear,
            'w' => Component::WeekOfMonth,
            'H' => Component::Hour,
            'h' => Component::HourOfHalfDay,
            'P' => Component::HalfDay,
            'm' => Component::Minute,
            's' => Component::Second,
            'f' => Component::Fraction,
            'Z' => Component::Timezone,
            'z' => Component::GmtOffset,
            'C' => Component::Calendar,
            'E' => Component::Era,
            _ => return None,
        })
    }

    pub fn is_part_of(self, ty: AtomicType) -> bool {
        use Component::*;
        match self {
            Year | Era => ty.has_year(),
            Month => ty.has_month(),
            Day => ty.has_day(),
            DayOfYear | DayOfWeek | WeekOfYear | WeekOfMonth => ty.has_year() && ty.has_day(),
            Hour | HourOfHalfDay | HalfDay | Minute | Second | Fraction => ty.has_time(),
            Timezone | GmtOffset | Calendar => true,
        }
    }

    /// The style that a token asks for, if this component can be shown so.
    fn style(self, token: &str) -> Result<Option<Style>, &'static str> {
        use Component::*;
        let is_zone = matches!(self, Timezone | GmtOffset);
        let is_only_named = matches!(self, HalfDay | Calendar | Era);
        let has_name = is_zone || is_only_named || matches!(self, Month | DayOfWeek);
        Ok(match token {
            "n" if has_name => Some(Style::Name(Case::Lower)),
            "N" if has_name => Some(Style::Name(Case::Upper)),
            "Nn" if has_name => Some(Style::Name(Case::Title)),
            "Z" if is_zone => Some(Style::Military),
            _ if self == Fraction && token.chars().any(|c| zero_of(c).is_some()) => {
                Some(Style::Number(Numbering::Digits(DigitPattern::parse(token.chars(), zero_of)?)))
            }
            _ => Numbering::parse(token)?
                .filter(|numbering| matches!(numbering, Numbering::Digits(_)) || !(is_zone || self == Fraction))
                .filter(|_| !is_only_named)
                .map(Style::Number),
        })
    }

    fn default_style(self) -> Style {
        use Component::*;
        let digits = |pattern| Style::Number(Numbering::Digits(pattern));
        match self {
            DayOfWeek | HalfDay | Calendar | Era => Style::Name(Case::Lower),
            Minute | Second => digits(DigitPattern::ascii(2)),
            Timezone | GmtOffset => digits(DigitPattern::hours_and_minutes()),
            _ => digits(DigitPattern::ascii(1)),
        }
    }
}

#[derive(Clone, Debug)]
pub enum Style {
    Number(Numbering),
    Name(Case),
    Military,
}

#[derive(Clone, Debug)]
pub struct Marker {
    pub letter: char,
    pub component: Component,
    pub style: Style,
    pub form: Form,
    pub is_traditional: bool,
    pub min_width: usize,
    pub max_width: Option<usize>,
}

impl Marker {
    /// Reads what stands between the brackets.
    pub fn parse(text: &str) -> Result<Marker, &'static str> {
        let text = text.replace(is_space, "");
        let mut chars = text.chars();
        let letter = chars.next().ok_or("a marker is empty")?;
        let component = Component::from_letter(letter).ok_or("a marker must start with one of YMDdFWwHhPmsfZzCE")?;
        let (modifiers, width) = chars.as_str().rsplit_once(',').unwrap_or((chars.as_str(), "*"));
        let token = modifiers.strip_suffix(['a', 't', 'c', 'o']).filter(|token| !token.is_empty()).unwrap_or(modifiers);
        let second_modifier = &modifiers[token.len()..];
        let (min_width, max_width) =
            parse_width(width).ok_or("a width must be min or min-max, with 1 <= min <= max")?;
        if min_width > MAX_PADDING {
            return Err("the minimum width is too large");
        }
        let mut marker = Marker {
            letter,
            component,
            style: component.style(token)?.unwrap_or_else(|| component.default_style()),
            form: Form { is_ordinal: second_modifier == "o", ..Form::default() },
            is_traditional: second_modifier == "t",
            min_width,
            max_width,
        };
        marker.fit_digits_to_width();
        Ok(marker)
    }

    fn fit_digits_to_width(&mut self) {
        let Style::Number(Numbering::Digits(pattern)) = &mut self.style else { return };
        match self.component {
            Component::Timezone | Component::GmtOffset => return,
            Component::Year if pattern.width > 1 => self.max_width = self.max_width.or(Some(pattern.width)),
            Component::Fraction => {
                let unstated = if pattern.width == 1 { usize::MAX } else { self.min_width };
                pattern.width = pattern.width.max(self.max_width.unwrap_or(unstated));
            }
            _ => {}
        }
        pattern.mandatory = pattern.mandatory.max(self.min_width);
    }
}

fn parse_width(text: &str) -> Option<(usize, Option<usize>)> {
    let bound = |text: &str| match text {
        "*" => Some(None),
        _ if text.is_empty() || !text.bytes().all(|byte| byte.is_ascii_digit()) => None,
        _ => Some(text.parse().unwrap_or(usize::MAX)).filter(|&width| width > 0).map(Some),
    };
    let (min, max) = text.split_once('-').unwrap_or((text, "*"));
    let (min, max) = (bound(min)?.unwrap_or(0), bound(max)?);
    max.is_none_or(|max| min <= max).then_some((min, max))
}
