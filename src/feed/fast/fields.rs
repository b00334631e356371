//! The fields that are used, and their values. A template's other fields are passed over.

use std::fmt;

macro_rules! tags {
    ($($name:ident),* $(,)?) => {
        /// A field, spelt as in the templates.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(super) enum Tag { $($name),* }

        pub(super) const TAGS: &[(&str, Tag)] = &[$((stringify!($name), Tag::$name)),*];
    };
}

tags![
    MsgSeqNum,
    SendingTime,
    LastMsgSeqNumProcessed,
    RouteFirst,
    LastFragment,
    RptSeq,
    Symbol,
    TradingSessionID,
    TradingSessionSubID,
    MDUpdateAction,
    MDEntryType,
    MDEntryID,
    MDEntryDate,
    MDEntryTime,
    OrigTime,
    MDEntryPx,
    MDEntrySize,
    TradeValue,
    TradSesStatus,
    SecurityTradingStatus,
    MDSecurityTradingStatus,
];

pub(super) const MAX_TEXT_BYTES: usize = 30;

/// A short string that needs no allocation.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Text {
    length: u8,
    bytes: [u8; MAX_TEXT_BYTES],
}

impl Text {
    pub(super) fn new(bytes: impl AsRef<[u8]>) -> Option<Self> {
        let bytes = bytes.as_ref();
        let mut text = Self { length: bytes.len() as u8, ..Self::default() };
        text.bytes.get_mut(..bytes.len())?.copy_from_slice(bytes);
        Some(text)
    }

    /// Takes the stop bit off the last byte.
    pub(super) fn without_stop_bit(mut self) -> Self {
        self.bytes[usize::from(self.length.saturating_sub(1))] &= 0x7F;
        self
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes[..usize::from(self.length)]
    }

    /// The text, if it is fit to name a bond or a board.
    pub(super) fn name(&self) -> Option<&str> {
        let is_name = self.length > 0 && self.bytes().iter().all(|byte| (b' '..=b'~').contains(byte));
        str::from_utf8(self.bytes()).ok().filter(|_| is_name)
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{}\"", self.bytes().escape_ascii())
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Value {
    #[default]
    Absent,
    /// Wide enough for both `uInt64` and `int64`.
    Integer(i128),
    Decimal {
        mantissa: i64,
        exponent: i32,
    },
    Text(Text),
    /// Longer than any field that is used, so not kept.
    LongText,
}

impl Value {
    pub(super) fn text(bytes: impl AsRef<[u8]>) -> Self {
        Text::new(bytes).map_or(Self::LongText, Self::Text)
    }

    /// `units` counts steps of ten to the `exponent`. Trailing zeros cost bytes, so they go.
    pub(super) fn decimal(units: i64, mut exponent: i32) -> Self {
        let mut mantissa = units;
        while mantissa != 0 && mantissa % 10 == 0 {
            (mantissa, exponent) = (mantissa / 10, exponent + 1);
        }
        Self::Decimal { mantissa, exponent }
    }
}

/// The values of a message's head, or of one of its entries.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Fields([Value; TAGS.len()]);

impl Fields {
    pub(super) fn get(&self, tag: Tag) -> Value {
        self.0[tag as usize]
    }

    pub(super) fn set(&mut self, tag: Tag, value: Value) {
        self.0[tag as usize] = value;
    }

    pub(super) fn set_integer(&mut self, tag: Tag, value: impl Into<i128>) {
        self.set(tag, Value::Integer(value.into()));
    }

    pub(super) fn integer<T: TryFrom<i128>>(&self, tag: Tag) -> Option<T> {
        let Value::Integer(value) = self.get(tag) else { return None };
        value.try_into().ok()
    }

    /// Empty if the field is absent.
    pub(super) fn text(&self, tag: Tag) -> Text {
        let Value::Text(text) = self.get(tag) else { return Text::default() };
        text
    }

    /// A decimal as a count of steps of ten to the `unit_exponent`, if that is whole and fits.
    pub(super) fn units(&self, tag: Tag, unit_exponent: i32) -> Option<i64> {
        let Value::Decimal { mantissa, exponent } = self.get(tag) else { return None };
        let scale = 10_i64.checked_pow(exponent.abs_diff(unit_exponent))?;
        if exponent >= unit_exponent {
            mantissa.checked_mul(scale)
        } else {
            (mantissa % scale == 0).then_some(mantissa / scale)
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Message {
    pub(super) head: Fields,
    pub(super) entries: Vec<Fields>,
}
