//! Numbers in text, read exactly.

use std::borrow::Cow;

use super::spelling::DecimalMark;

pub(super) const NOT_A_NUMBER: &str = "is not a number";
pub(super) const TOO_LARGE: &str = "is too large";
const GROUP_MARKS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\'', '.', ','];

/// `digits` × 10^`exponent`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Decimal {
    pub(super) negative: bool,
    pub(super) digits: u128,
    pub(super) exponent: i32,
}

impl Decimal {
    /// Reads the form that [`plain`] gives: a sign, digits with an optional point, an exponent.
    pub(super) fn parse(text: &str) -> Result<Self, &'static str> {
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (mut digits, mut exponent) = (0_u128, 0_i32);
        let (mut has_digit, mut has_point) = (false, false);
        for (at, byte) in unsigned.bytes().enumerate() {
            match byte {
                b'0'..=b'9' if digits < u128::MAX / 100 => {
                    digits = digits * 10 + u128::from(byte - b'0');
                    exponent -= i32::from(has_point);
                    has_digit = true;
                }
                // Past 37 digits only the magnitude matters.
                b'0'..=b'9' => exponent += i32::from(!has_point),
                b'.' if !has_point => has_point = true,
                b'e' | b'E' => {
                    exponent += i32::from(unsigned[at + 1..].parse::<i16>().map_err(|_| NOT_A_NUMBER)?);
                    break;
                }
                _ => return Err(NOT_A_NUMBER),
            }
        }
        let negative = text.starts_with('-') && digits > 0;
        has_digit.then_some(Self { negative, digits, exponent }).ok_or(NOT_A_NUMBER)
    }

    /// The nearest whole number of units of 10^-`places`, and whether it is exact.
    pub(super) fn units(self, places: i32) -> Result<(u64, bool), &'static str> {
        if self.negative {
            return Err("is negative");
        }
        let shift = self.exponent + places;
        let (units, is_exact) = match 10_u128.checked_pow(shift.unsigned_abs()) {
            Some(scale) if shift >= 0 => (self.digits.saturating_mul(scale), true),
            Some(scale) => ((self.digits + scale / 2) / scale, self.digits.is_multiple_of(scale)),
            None if shift > 0 && self.digits > 0 => return Err(TOO_LARGE),
            None => (0, self.digits == 0),
        };
        u64::try_from(units).map(|units| (units, is_exact)).map_err(|_| TOO_LARGE)
    }
}

/// The number without marks between thousands, and with a point as its decimal mark. A lone comma
/// or point is taken as the decimal mark: see [`doubtful_mark`].
pub(super) fn plain(text: &str) -> Result<Cow<'_, str>, &'static str> {
    let is_plain = text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b'-' | b'+' | b'e' | b'E'));
    if is_plain && text.bytes().filter(|&byte| byte == b'.').count() <= 1 {
        return Ok(Cow::Borrowed(text));
    }
    let (sign, unsigned) = text.strip_prefix(['-', '\u{2212}']).map_or(("", text), |rest| ("-", rest));
    let (whole, fraction) = match unsigned.rfind(['.', ',']) {
        Some(at) if !unsigned[..at].contains(&unsigned[at..=at]) => (&unsigned[..at], &unsigned[at + 1..]),
        _ => (unsigned, ""),
    };
    let mut plain = String::from(sign);
    for (index, group) in whole.split(GROUP_MARKS).enumerate() {
        let fits =
            if index == 0 { group == whole || (1..=3).contains(&group.len()) } else { group.len() == 3 };
        if !fits {
            return Err(NOT_A_NUMBER);
        }
        plain.push_str(group);
    }
    if !fraction.is_empty() {
        plain.extend([".", fraction]);
    }
    Ok(Cow::Owned(plain))
}

/// The mark that could as well be between thousands as before a fraction, as in `1,234`.
#[inline]
pub(super) fn doubtful_mark(text: &str) -> Option<char> {
    let (before, &[mark @ (b'.' | b','), a, b, c]) = text.as_bytes().split_last_chunk()? else { return None };
    let is_leading_group = matches!(before, [b'1'..=b'9', ..]) && before.len() <= 3;
    (is_leading_group && before.iter().chain(&[a, b, c]).all(u8::is_ascii_digit)).then_some(mark.into())
}

/// The decimal mark of a number as [`plain`] reads it. A mark that comes twice is between thousands.
#[inline]
pub(super) fn decimal_mark(text: &str) -> Option<DecimalMark> {
    let mut marks = text.bytes().filter(|byte| matches!(byte, b'.' | b','));
    let last = marks.next_back()?;
    let is_repeated = marks.next_back() == Some(last);
    Some(if (last == b'.') != is_repeated { DecimalMark::Point } else { DecimalMark::Comma })
}

/// In any spelling, and with or without a percent sign.
pub(super) fn is_number(text: &str) -> bool {
    plain(text.strip_suffix('%').map_or(text, str::trim_end)).and_then(|text| Decimal::parse(&text)).is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn billionths(text: &str) -> Result<u64, &'static str> {
        Ok(Decimal::parse(&plain(text)?)?.units(9)?.0)
    }

    #[test]
    fn every_spelling_is_one_number() {
        for text in [
            "1234.5",
            "1234,5",
            "1 234,5",
            "1\u{a0}234.5",
            "1.234,5",
            "1,234.5",
            "1'234.50",
            "+1234.5",
            "1.2345E+03",
            "1,2345e3",
            "1234.4999999999998",
        ] {
            assert_eq!(billionths(text), Ok(1_234_500_000_000), "{text}");
        }
        assert_eq!(billionths("1.000.000"), Ok(1_000_000_000_000_000));
    }

    #[test]
    fn digits_beyond_a_float_survive() {
        assert_eq!(billionths("9007199254.740993001"), Ok(9_007_199_254_740_993_001));
    }

    #[test]
    fn what_is_not_a_number_is_refused() {
        for text in ["", ".", "-", "1,23,4", "12 34", "1..2", "NaN", "inf", "1e", "e5", "5 RUB", "1-2"] {
            assert_eq!(billionths(text), Err(NOT_A_NUMBER), "{text}");
        }
        assert_eq!(billionths("-0,5"), Err("is negative"));
        assert_eq!(billionths("1e400"), Err(TOO_LARGE));
        assert_eq!(billionths(&"9".repeat(50)), Err(TOO_LARGE));
    }
}
