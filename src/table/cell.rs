//! One value of a row. Each failure is a message that names the column and the value.

use std::borrow::Cow;
use std::fmt::Display;

use chrono::NaiveDate;

use super::number::{self, Decimal, TOO_LARGE};
use super::spelling::Spelling;
use super::text::FORMULA_STARTS;
use super::{DayNumber, date, quoted, same_name};
use crate::event::{MAX_QTY, Price, Qty, Side};

const MAX_MONEY: f64 = 1e15;
pub(crate) const MAX_SYMBOL_BYTES: usize = 128;
const NOT_POSITIVE: &str = "is not above zero";

#[derive(Clone, Copy, Debug)]
pub(crate) struct Cell<'a> {
    pub(super) column: &'static str,
    /// Without quotes or surrounding spaces.
    pub(crate) text: &'a str,
    /// True in files whose makers may put points between thousands.
    pub(super) points_may_group: bool,
    pub(crate) spelling: Spelling,
}

impl<'a> Cell<'a> {
    /// A field of a message, which a program wrote.
    pub(crate) fn of_field(column: &'static str, text: &'a str) -> Self {
        Self { column, text, points_may_group: false, spelling: Spelling::default() }
    }

    pub(crate) fn is_empty(self) -> bool {
        self.text.is_empty()
    }

    #[cold]
    pub(crate) fn problem(self, cause: impl Display) -> String {
        match self.text {
            "" => format!("{} is missing", self.column),
            text => format!("{} {} {cause}", self.column, quoted(text)),
        }
    }

    /// `None` for an empty cell, else what `read` makes of it.
    pub(crate) fn optional<T>(
        self,
        read: impl FnOnce(Self) -> Result<T, String>,
    ) -> Result<Option<T>, String> {
        if self.is_empty() { Ok(None) } else { read(self).map(Some) }
    }

    pub(crate) fn symbol(self) -> Result<&'a str, String> {
        let is_damage = |c: char| c.is_control() || matches!(c, '"' | char::REPLACEMENT_CHARACTER);
        if self.is_empty() || self.text.len() > MAX_SYMBOL_BYTES || self.text.contains(is_damage) {
            return Err(self.problem("is not a readable symbol"));
        }
        // The mark that keeps a spreadsheet from running the text is no part of it.
        Ok(self.text.strip_prefix('\'').filter(|text| text.starts_with(FORMULA_STARTS)).unwrap_or(self.text))
    }

    /// The value of the first keyword that the cell spells, in any letter case.
    pub(crate) fn keyword<T: Copy>(self, keywords: &[(&str, T)]) -> Result<T, String> {
        let exact = keywords.iter().find(|(word, _)| self.text.eq_ignore_ascii_case(word));
        // Punctuation is loose between words, but it would change what a number means.
        let is_words = |word: &str| word.len() > 1 && same_name(self.text, word);
        let found = exact.or_else(|| keywords.iter().find(|(word, _)| is_words(word)));
        found.map(|&(_, value)| value).ok_or_else(|| {
            let words: Vec<_> = keywords.iter().map(|&(word, _)| word).collect();
            self.problem(format_args!("is not one of {}", words.join(", ")))
        })
    }

    pub(crate) fn flag(self) -> Result<bool, String> {
        match self.whole() {
            Ok(number @ (0 | 1)) => Ok(number == 1),
            _ => self.keyword(&[("true", true), ("false", false), ("yes", true), ("no", false)]),
        }
    }

    pub(crate) fn side(self) -> Result<Side, String> {
        use Side::{Buy, Sell};
        self.keyword(&[
            ("buy", Buy),
            ("sell", Sell),
            ("B", Buy),
            ("S", Sell),
            ("bid", Buy),
            ("ask", Sell),
            ("A", Sell),
            ("offer", Sell),
        ])
    }

    pub(crate) fn date(self) -> Result<NaiveDate, String> {
        let date = match DayNumber::parse(self.text) {
            Some(number) => number.whole_day(),
            None => date::read_date(self.text, self.spelling.date_order),
        };
        date.map_err(|cause| self.problem(cause))
    }

    /// A price of zero or more, to the nearest billionth. Being a percentage, `54,185` is a fraction.
    pub(crate) fn price_or_zero(self) -> Result<Price, String> {
        let units = self.plain_percentage().and_then(|text| Decimal::parse(&text)?.units(9));
        let price = units.and_then(|units| match units {
            (0, false) => Err("is too small"),
            (units, _) => i64::try_from(units).map(Price).map_err(|_| TOO_LARGE),
        });
        price.map_err(|cause| self.problem(cause))
    }

    pub(crate) fn price(self) -> Result<Price, String> {
        match self.price_or_zero()? {
            Price(0) => Err(self.problem(NOT_POSITIVE)),
            price => Ok(price),
        }
    }

    /// A rate, a yield or a parameter, of either sign. `1,234` is a fraction.
    pub(crate) fn rate(self) -> Result<f64, String> {
        self.plain_percentage().and_then(|text| float(&text)).map_err(|cause| self.problem(cause))
    }

    pub(crate) fn coupon_pct(self) -> Result<f64, String> {
        let rate = self.rate()?;
        if (0.0..=1000.0).contains(&rate) { Ok(rate) } else { Err(self.problem("is not from 0 to 1000")) }
    }

    /// A sum of money of zero or more. `1,234` could be either of two, and needs other cells or `--decimal-mark`.
    pub(crate) fn amount(self) -> Result<f64, String> {
        let amount = self.plain_amount().and_then(|text| float(&text));
        amount
            .and_then(|sum| if sum < 0.0 { Err("is negative") } else { Ok(sum) })
            .map_err(|c| self.problem(c))
    }

    /// A sum from a source that never groups thousands, so that `1.234` is a fraction.
    pub(crate) fn money(self) -> Result<f64, String> {
        match self.rate()? {
            sum @ 0.0..=MAX_MONEY => Ok(sum),
            _ => Err(self.problem("is negative or too large")),
        }
    }

    pub(crate) fn positive_amount(self) -> Result<f64, String> {
        let amount = self.amount()?;
        if amount > 0.0 { Ok(amount) } else { Err(self.problem(NOT_POSITIVE)) }
    }

    pub(crate) fn whole(self) -> Result<u64, String> {
        self.whole_number(false)
    }

    /// A whole number whose every digit matters, so one that a spreadsheet has rounded is refused.
    pub(crate) fn id(self) -> Result<u64, String> {
        self.whole_number(true)
    }

    pub(crate) fn qty_or_zero(self) -> Result<Qty, String> {
        let qty = self.whole()?;
        if qty > MAX_QTY { Err(self.problem(TOO_LARGE)) } else { Ok(Qty(qty)) }
    }

    pub(crate) fn qty(self) -> Result<Qty, String> {
        match self.qty_or_zero()? {
            Qty(0) => Err(self.problem(NOT_POSITIVE)),
            qty => Ok(qty),
        }
    }

    fn whole_number(self, needs_every_digit: bool) -> Result<u64, String> {
        let in_any_spelling = || {
            let decimal = Decimal::parse(&self.plain_amount()?)?;
            match decimal.units(0)? {
                (_, false) => Err("is not a whole number"),
                _ if needs_every_digit && decimal.exponent > 0 => Err("has lost digits; write it in full"),
                (number, true) => Ok(number),
            }
        };
        self.text.parse().or_else(|_| in_any_spelling()).map_err(|cause| self.problem(cause))
    }

    fn plain_percentage(self) -> Result<Cow<'a, str>, &'static str> {
        number::plain(self.text.strip_suffix('%').map_or(self.text, str::trim_end))
    }

    fn plain_amount(self) -> Result<Cow<'a, str>, &'static str> {
        let Some(mark) = number::doubtful_mark(self.text) else { return number::plain(self.text) };
        match self.spelling.decimal_mark {
            _ if mark == '.' && !self.points_may_group => number::plain(self.text),
            Some(decimal) if decimal.as_char() == mark => number::plain(self.text),
            Some(_) => Ok(self.text.replace(mark, "").into()),
            None => Err("could be thousands or a fraction; give --decimal-mark point or comma"),
        }
    }
}

fn float(plain: &str) -> Result<f64, &'static str> {
    plain.parse().ok().filter(|value: &f64| value.is_finite()).ok_or(number::NOT_A_NUMBER)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cell(text: &str) -> Cell<'_> {
        Cell { column: "qty", text, points_may_group: true, spelling: Spelling::default() }
    }

    #[test]
    fn a_lone_mark_is_a_fraction_in_a_price_and_doubtful_in_a_size() {
        assert_eq!(cell("54,185").price(), Ok(Price(54_185_000_000)));
        for text in ["1,000", "1.000"] {
            let message = cell(text).qty().unwrap_err();
            assert!(message.starts_with(&format!("qty \"{text}\" could be thousands")), "{message}");
        }
        assert_eq!(Cell { points_may_group: false, ..cell("12.000") }.qty(), Ok(Qty(12)));
        assert_eq!(cell("1 000").qty(), Ok(Qty(1000)));
    }

    #[test]
    fn impossible_values_say_why() {
        assert_eq!(cell("").qty().unwrap_err(), "qty is missing");
        assert_eq!(cell("0").qty().unwrap_err(), "qty \"0\" is not above zero");
        assert_eq!(cell("1.5").qty().unwrap_err(), "qty \"1.5\" is not a whole number");
        assert_eq!(cell("1e13").qty().unwrap_err(), "qty \"1e13\" is too large");
        assert_eq!(cell("NaN").rate().unwrap_err(), "qty \"NaN\" is not a number");
        assert_eq!(cell("9300000000").price().unwrap_err(), "qty \"9300000000\" is too large");
    }

    #[test]
    fn a_rounded_number_is_a_size_but_not_an_id() {
        assert_eq!(cell("1.68009E+08").whole(), Ok(168_009_000));
        assert!(cell("1.68009E+08").id().unwrap_err().contains("lost digits"));
        assert_eq!(cell("12.0").id(), Ok(12));
    }
}
