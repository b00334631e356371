//! The exchange's row of one day, used on a day for which it may be wrong.

use chrono::NaiveDate;

use super::{Bond, BondKind};

/// A linker's face moves by about 0.2% in this time.
const LINKER_DAYS: i64 = 7;
/// The shortest common coupon period, for a row that does not give its own.
const MONTH_DAYS: i64 = 31;
const BONDS_NAMED: usize = 20;

impl Bond {
    /// The date of this row, if a trade of `date` may have had another face or coupon.
    fn stale_since(&self, date: NaiveDate, settlement: NaiveDate) -> Option<NaiveDate> {
        let stated = self.stated_on.filter(|&stated| stated != date && self.is_in_issue(date))?;
        let days = (date - stated).num_days().abs();
        // A yield that bears a plain bond out vouches for its future, but not for its past.
        let is_future_known =
            !self.repayments.is_empty() || (self.kind == BondKind::Fixed && self.doubt.is_none());
        let is_stale = match self.known_coupons.first().zip(self.known_coupons.last()) {
            _ if self.kind == BondKind::Linker => days > LINKER_DAYS,
            _ if date > stated && is_future_known => false,
            // The face and the rate change only on coupon dates.
            Some((first, last)) => !(first.start..last.end).contains(&settlement),
            None => days > MONTH_DAYS || self.kind == BondKind::Amortising,
        };
        is_stale.then_some(stated)
    }
}

/// A warning that names those of a day's bonds whose terms may not be that day's.
pub(crate) fn stale_terms_warning<'a>(
    bonds: impl Iterator<Item = &'a Bond>,
    date: NaiveDate,
    settlement: NaiveDate,
) -> Option<String> {
    let mut stale = bonds.filter_map(|bond| Some((&bond.symbol, bond.stale_since(date, settlement)?)));
    let named: Vec<_> =
        stale.by_ref().take(BONDS_NAMED).map(|(symbol, on)| format!("{symbol} ({on})")).collect();
    let more = Some(stale.count()).filter(|&count| count > 0).map(|count| format!(" and {count} more"));
    (!named.is_empty()).then(|| {
        format!(
            "the face or the coupon may have been different on {date}, as these terms are of another date: {}{}; \
             give the exchange's response of that day, or a schedule",
            named.join(", "),
            more.unwrap_or_default()
        )
    })
}
