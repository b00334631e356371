//! What a bond's composite needs from earlier days: who quoted it, and its recent final quotes.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::{QuoteSettings, VendorQuote, Verdict};
use crate::event::Price;

/// The days on which one vendor quoted one bond.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct QuotedDays {
    /// In days of the common era.
    last_day: i32,
    /// Bit n stands for n days before `last_day`.
    bits: u64,
}

impl QuotedDays {
    pub(super) fn mark(&mut self, day: i32) {
        *self = Self { last_day: day, bits: self.seen_from(day) | 1 };
    }

    /// Whether no window from `day` on can reach any of the days.
    pub(super) fn is_spent(self, day: i32) -> bool {
        self.seen_from(day) == 0
    }

    /// Why the vendor does not count on `day`, when the bond can have been quoted for `age_days` (2.4.1).
    pub(super) fn refusal(self, settings: &QuoteSettings, day: i32, age_days: u32) -> Option<Verdict> {
        let window_days = settings.admission_window_days.0;
        let (of_days, needed_days) = if age_days < window_days {
            (age_days, age_days.div_ceil(settings.new_issue_one_day_in.get().into()))
        } else {
            (window_days, settings.admission_days.into())
        };
        let quoted_days = (self.seen_from(day) >> 1 & ((1 << of_days) - 1)).count_ones();
        (quoted_days < needed_days).then_some(Verdict::NotAdmitted { quoted_days, of_days, needed_days })
    }

    fn seen_from(self, day: i32) -> u64 {
        self.bits.checked_shl(day.abs_diff(self.last_day)).unwrap_or(0)
    }
}

/// A trading day's final bid and ask.
pub(super) type Final = (NaiveDate, [Option<Price>; 2]);

/// The means of the final bids and of the final asks, as sums and counts, so that a quote at the
/// very limit is judged without rounding.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Means([(f64, f64); 2]);

impl Means {
    pub(super) fn of(finals: &[Final]) -> Self {
        Self([0, 1].map(|side| {
            let prices = finals.iter().filter_map(|(_, prices)| prices[side]);
            prices.fold((0.0, 0.0), |(sum, count), price| (sum + price.0 as f64, count + 1.0))
        }))
    }

    pub(super) fn prices(self) -> [Option<Price>; 2] {
        self.0.map(|(sum, count)| (count > 0.0).then(|| Price((sum / count).round() as i64)))
    }

    /// The distance of the quote's further side, if it is beyond `limit_pct` (4.5).
    pub(super) fn alert_pct(self, quote: &VendorQuote, limit_pct: f64) -> Option<f64> {
        let beyond = |(price, (sum, count)): (Option<Price>, (f64, f64))| {
            let gap = 100.0 * (price?.0 as f64 * count - sum);
            (gap.abs() > limit_pct * sum).then(|| gap / sum)
        };
        let distances_pct = [quote.bid, quote.ask].into_iter().zip(self.0).filter_map(beyond);
        distances_pct.max_by(|a, b| a.abs().total_cmp(&b.abs()))
    }
}
