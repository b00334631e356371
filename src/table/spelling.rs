//! The user's word on values that have two readings.

/// How to read the values of a table that have two readings. By default they are read as the
/// table's other cells show, and refused if those do not settle it.
///
/// ```
/// use bondtape::{DateOrder, DecimalMark, Spelling};
///
/// let european = Spelling::default().with_date_order(DateOrder::Dmy).with_decimal_mark(DecimalMark::Comma);
/// assert_ne!(european, Spelling::default());
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Spelling {
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) decimal_mark: Option<DecimalMark>,
}

/// How to read a date such as `03/04/2026`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DateOrder {
    /// The day comes first: 3 April.
    Dmy,
    /// The month comes first: March 4.
    Mdy,
}

/// How to read a size or a sum such as `1,234` or `1.234`. In a price or a rate, a lone mark always
/// starts the fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DecimalMark {
    /// A point starts the fraction, so `1,234` is over a thousand.
    Point,
    /// A comma starts the fraction, so `1,234` is a little over one.
    Comma,
}

impl Spelling {
    /// Settles whether the day or the month comes first.
    #[must_use]
    pub fn with_date_order(self, order: DateOrder) -> Self {
        Self { date_order: Some(order), ..self }
    }

    /// Settles which mark starts a fraction.
    #[must_use]
    pub fn with_decimal_mark(self, mark: DecimalMark) -> Self {
        Self { decimal_mark: Some(mark), ..self }
    }
}

impl DecimalMark {
    pub(super) fn as_char(self) -> char {
        match self {
            Self::Point => '.',
            Self::Comma => ',',
        }
    }
}
