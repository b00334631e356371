//! All the static parameters: the built-in file, and a user's file laid over it.

use chrono::NaiveDate;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use toml::Spanned;
use toml::de::{DeTable, DeValue, Deserializer};

use crate::bond::Calendar;
use crate::curve::{Anchor, BaseSettings, CurveSettings, Method};
use crate::error::{Error, Result};
use crate::event::{Currency, Zone};
use crate::index::IndexSettings;
use crate::liquidity::{LiquiditySettings, Rates};
use crate::number::NonNegative;
use crate::quotes::QuoteSettings;

const BUILT_IN: &str = concat!(
    include_str!("../../config/default.toml"),
    include_str!("../../config/quotes.toml"),
    include_str!("../../config/indices.toml")
);

/// The engine's static parameters. `config/default.toml` lists them, with their defaults.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    pub(crate) market: MarketSettings,
    pub(crate) liquidity: LiquiditySettings,
    pub(crate) curve: CurveSettings,
    pub(crate) base: BaseSettings,
    pub(crate) quotes: QuoteSettings,
    pub(crate) index: IndexSettings,
    #[serde(default, skip_serializing_if = "Rates::is_empty")]
    pub(crate) fx: Rates,
    #[serde(skip)]
    pub(crate) calendar: Calendar,
    /// `None` leaves the choice to the starting curve.
    #[serde(skip)]
    pub(crate) anchor: Option<Anchor>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct MarketSettings {
    pub(crate) time_zone: Zone,
    pub(crate) suspect_for_s: NonNegative,
    #[serde(default = "Currency::rouble", skip_serializing_if = "Currency::is_rouble")]
    pub(crate) currency: Currency,
    #[serde(default, skip_serializing_if = "SettlementDays::is_next_day")]
    pub(crate) settlement_days: SettlementDays,
}

/// Business days from a trade to its settlement.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "i64")]
pub(crate) struct SettlementDays(u8);

impl SettlementDays {
    #[cfg(feature = "cli")]
    pub(crate) fn get(self) -> u8 {
        self.0
    }

    pub(crate) fn is_next_day(&self) -> bool {
        *self == Self::default()
    }
}

impl Default for SettlementDays {
    fn default() -> Self {
        Self(1)
    }
}

impl TryFrom<i64> for SettlementDays {
    type Error = &'static str;

    fn try_from(days: i64) -> Result<Self, Self::Error> {
        (0..=30).contains(&days).then_some(Self(days as u8)).ok_or("expected business days, from 0 to 30")
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self::from_toml("").expect("the built-in settings are valid")
    }
}

impl Settings {
    /// The defaults, changed by the keys that `text` sets. An unknown key is an error.
    pub fn from_toml(text: &str) -> Result<Self> {
        parse_over(BUILT_IN, text)
    }

    /// Chooses the anchor. Without this it is [`Anchor::Exchange`] if the starting curve has
    /// corrections, and [`Anchor::Market`] if not.
    #[must_use]
    pub fn with_anchor(self, anchor: Anchor) -> Self {
        Self { anchor: Some(anchor), ..self }
    }

    /// Chooses the method, as the key `curve.method` does.
    #[must_use]
    pub fn with_method(mut self, method: Method) -> Self {
        self.curve.method = method;
        self
    }

    /// Sets the calendar that gives each event its trading day, and yields their settlement date.
    /// Composite quotes and indices have calendars of their own, among their keys.
    #[must_use]
    pub fn with_calendar(self, calendar: Calendar) -> Self {
        Self { calendar, ..self }
    }

    pub(crate) fn fits_curve(&self) -> bool {
        self.curve.fits_curve()
    }

    /// The settlement date of a trade made on `date`.
    pub(crate) fn settlement(&self, date: NaiveDate) -> NaiveDate {
        self.calendar.settlement_after(date, self.market.settlement_days.0)
    }

    /// Whether a close has composite quotes or an index.
    pub(crate) fn has_quotes_or_indices(&self) -> bool {
        self.quotes.enabled || self.index.cbonds.enabled || self.index.ccil.enabled
    }
}

/// Reads `text` laid over `built_in`. The merged keys keep their places in `text`, so that an
/// error can name its line.
pub(crate) fn parse_over<T: DeserializeOwned>(built_in: &str, text: &str) -> Result<T> {
    let locate = |error: toml::de::Error| {
        let before = error.span().and_then(|span| text.get(..span.start));
        let line = before.map(|before| before.matches('\n').count() as u64 + 1);
        line.into_iter().fold(Error::new(error.message()), Error::at_line)
    };
    let mut merged = DeTable::parse(built_in).expect("a built-in file is valid TOML");
    overlay(merged.get_mut(), DeTable::parse(text).map_err(locate)?.into_inner());
    T::deserialize(Deserializer::from(merged)).map_err(locate)
}

fn overlay<'a>(base: &mut DeTable<'a>, changes: DeTable<'a>) {
    for (key, value) in changes {
        let span = value.span();
        match (base.get_mut(&key).map(Spanned::get_mut), value.into_inner()) {
            (Some(DeValue::Table(base)), DeValue::Table(changes)) => overlay(base, changes),
            // TOML's own dates and times read as the same text in quotes would.
            (_, value) => drop(base.insert(key, Spanned::new(span, dates_as_text(value)))),
        }
    }
}

fn dates_as_text(value: DeValue<'_>) -> DeValue<'_> {
    match value {
        DeValue::Datetime(datetime) => DeValue::String(datetime.to_string().into()),
        DeValue::Array(items) => {
            let item = |item: Spanned<_>| Spanned::new(item.span(), dates_as_text(item.into_inner()));
            DeValue::Array(items.into_iter().map(item).collect())
        }
        other => other,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_changes_only_the_keys_that_it_sets() {
        let settings =
            Settings::from_toml("[curve]\nclose_time = 18:50:00\n[curve.market]\nbend_bp = 7").unwrap();
        let mut expected = Settings::default();
        expected.curve.close_time = "18:50:00".parse().unwrap();
        expected.curve.market.bend_bp = 7.0.try_into().unwrap();
        assert_eq!(settings, expected);
    }

    #[test]
    fn stored_settings_leave_out_the_plain_method_unless_it_is_used() {
        assert!(!toml::to_string(&Settings::default()).unwrap().contains("plain"));
        let settings = Settings::from_toml("[curve]\nmethod = 'plain'\nplain.damping = 0.5").unwrap();
        assert_eq!(
            rmp_serde::from_slice::<Settings>(&rmp_serde::to_vec_named(&settings).unwrap()).unwrap(),
            settings
        );
    }

    #[test]
    fn a_wrong_key_or_value_is_named_with_its_line() {
        for (text, line, cause) in [
            ("[curve]\n\nmin_agee_s = 1", 3, "unknown field `min_agee_s`"),
            ("# mine\n[curv]\nmin_size = 1", 2, "unknown field `curv`"),
            ("[curve]\nsigma_bp = 0", 2, "0 is not above 0"),
            ("[curve]\nmin_age_s = nan", 2, "NaN is not between 0"),
            ("[curve.market]\ntau_range_years = [2, 1]", 2, "the lower limit must come first"),
            ("[curve.plain]\ndamping = 1.5", 2, "1.5 is not between 0 and 1"),
            ("[curve.plain]\nstd = [1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1]", 2, "expected 13 numbers"),
            ("[curve]\nmethod = 'simple'", 2, "expected `tuned` or `plain`"),
            ("[market]\ntime_zone = \"Mars\"", 2, "Mars"),
            ("[curve]\nmin_size = ", 2, ""),
        ] {
            let error = Settings::from_toml(text).unwrap_err();
            assert_eq!(error.line(), Some(line), "{error}");
            assert!(error.to_string().contains(cause), "{error}");
        }
    }
}
