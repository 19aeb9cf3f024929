//! The built-in atomic types and how they derive from each other.

use std::fmt;

macro_rules! atomic_types {
    ($($variant:ident $name:literal $parent:ident,)*) => {
        /// A built-in atomic type, or one of the unions `xs:numeric` and `xs:error`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[repr(u8)]
        pub enum AtomicType { $($variant),* }

        impl AtomicType {
            pub const ALL: &[AtomicType] = &[$(AtomicType::$variant),*];

            /// The type with this local name in the `xs` namespace.
            pub fn named(local: &str) -> Option<AtomicType> {
                match local { $($name => Some(AtomicType::$variant),)* _ => None }
            }

            pub const fn local_name(self) -> &'static str {
                match self { $(AtomicType::$variant => $name),* }
            }

            /// The nearest supertype. For `xs:decimal`, `xs:double` and `xs:float` that is taken to be the union
            /// `xs:numeric`.
            pub const fn parent(self) -> AtomicType {
                match self { $(AtomicType::$variant => AtomicType::$parent),* }
            }
        }
    };
}

atomic_types! {
    AnyAtomic "anyAtomicType" AnyAtomic,
    UntypedAtomic "untypedAtomic" AnyAtomic,
    String "string" AnyAtomic,
    NormalizedString "normalizedString" String,
    Token "token" NormalizedString,
    Language "language" Token,
    NmToken "NMTOKEN" Token,
    Name "Name" Token,
    NcName "NCName" Name,
    Id "ID" NcName,
    IdRef "IDREF" NcName,
    Entity "ENTITY" NcName,
    AnyUri "anyURI" AnyAtomic,
    Boolean "boolean" AnyAtomic,
    Numeric "numeric" AnyAtomic,
    Double "double" Numeric,
    Float "float" Numeric,
    Decimal "decimal" Numeric,
    Integer "integer" Decimal,
    NonPositiveInteger "nonPositiveInteger" Integer,
    NegativeInteger "negativeInteger" NonPositiveInteger,
    Long "long" Integer,
    Int "int" Long,
    Short "short" Int,
    Byte "byte" Short,
    NonNegativeInteger "nonNegativeInteger" Integer,
    PositiveInteger "positiveInteger" NonNegativeInteger,
    UnsignedLong "unsignedLong" NonNegativeInteger,
    UnsignedInt "unsignedInt" UnsignedLong,
    UnsignedShort "unsignedShort" UnsignedInt,
    UnsignedByte "unsignedByte" UnsignedShort,
    Duration "duration" AnyAtomic,
    YearMonthDuration "yearMonthDuration" Duration,
    DayTimeDuration "dayTimeDuration" Duration,
    DateTime "dateTime" AnyAtomic,
    DateTimeStamp "dateTimeStamp" DateTime,
    Date "date" AnyAtomic,
    Time "time" AnyAtomic,
    GYearMonth "gYearMonth" AnyAtomic,
    GYear "gYear" AnyAtomic,
    GMonthDay "gMonthDay" AnyAtomic,
    GMonth "gMonth" AnyAtomic,
    GDay "gDay" AnyAtomic,
    HexBinary "hexBinary" AnyAtomic,
    Base64Binary "base64Binary" AnyAtomic,
    QName "QName" AnyAtomic,
    Notation "NOTATION" AnyAtomic,
    Error "error" AnyAtomic,
}

/// For each type, the set of itself and its supertypes as bits, so that testing derivation is one lookup.
const SUPERTYPES: [u64; AtomicType::ALL.len()] = {
    let mut table = [0; AtomicType::ALL.len()];
    let mut index = 0;
    while index < table.len() {
        table[index] = 1 << index | table[AtomicType::ALL[index].parent() as usize];
        index += 1;
    }
    table[AtomicType::Error as usize] = u64::MAX;
    table
};

impl AtomicType {
    #[inline]
    pub fn derives_from(self, other: AtomicType) -> bool {
        SUPERTYPES[self as usize] >> other as u8 & 1 == 1
    }

    pub fn primitive(self) -> AtomicType {
        match self.parent() {
            AtomicType::AnyAtomic | AtomicType::Numeric => self,
            parent => parent.primitive(),
        }
    }

    /// The least and greatest value of a subtype of `xs:integer`. A side with no bound gives `i128::MIN` or
    /// `i128::MAX`.
    pub fn integer_bounds(self) -> (i128, i128) {
        match self {
            AtomicType::NonPositiveInteger => (i128::MIN, 0),
            AtomicType::NegativeInteger => (i128::MIN, -1),
            AtomicType::Long => (i64::MIN.into(), i64::MAX.into()),
            AtomicType::Int => (i32::MIN.into(), i32::MAX.into()),
            AtomicType::Short => (i16::MIN.into(), i16::MAX.into()),
            AtomicType::Byte => (i8::MIN.into(), i8::MAX.into()),
            AtomicType::NonNegativeInteger => (0, i128::MAX),
            AtomicType::PositiveInteger => (1, i128::MAX),
            AtomicType::UnsignedLong => (0, u64::MAX.into()),
            AtomicType::UnsignedInt => (0, u32::MAX.into()),
            AtomicType::UnsignedShort => (0, u16::MAX.into()),
            AtomicType::UnsignedByte => (0, u8::MAX.into()),
            _ => (i128::MIN, i128::MAX),
        }
    }

    pub fn has_year(self) -> bool {
        matches!(self, Self::DateTime | Self::DateTimeStamp | Self::Date | Self::GYearMonth | Self::GYear)
    }

    pub fn has_month(self) -> bool {
        self.has_year() && self != Self::GYear || matches!(self, Self::GMonthDay | Self::GMonth)
    }

    pub fn has_day(self) -> bool {
        matches!(self, Self::DateTime | Self::DateTimeStamp | Self::Date | Self::GMonthDay | Self::GDay)
    }

    pub fn has_time(self) -> bool {
        matches!(self, Self::DateTime | Self::DateTimeStamp | Self::Time)
    }

    /// Whether values of this type are a [`DateTime`](super::DateTime).
    pub fn is_calendar(self) -> bool {
        (Self::DateTime..=Self::GDay).contains(&self)
    }
}

impl fmt::Display for AtomicType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "xs:{}", self.local_name())
    }
}
