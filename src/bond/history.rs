//! A bond through time: what was known of it on a day, and whether it was in issue then.
//!
//! A [`Bond`] holds all its rows and its whole schedule, and its own fields are those of its first
//! row. So read a field only from [`Bond::on`]. The methods that take a date look it up themselves.

use std::borrow::Cow;

use chrono::NaiveDate;

use super::{Bond, BondKind, Dated, MAX_PUT_LAG_DAYS, Put, Status};

/// Where a bond is in its life on a day.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Standing {
    /// The day is before its placement, or before its first row.
    NotPlaced,
    Active,
    /// It still trades, flat, even after its maturity.
    Defaulted,
    /// It has matured, or has been called. [`Bond::paid`] gives the money.
    Repaid,
    /// Its status is `redeemed`, and no repayment ended it.
    BoughtBack,
}

impl Bond {
    /// One bond of all its rows, by their `valid_from`. Of two with one date, the later wins.
    pub(crate) fn of_rows(rows: impl IntoIterator<Item = Self>) -> Option<Self> {
        let mut rows = rows.into_iter().map(|row| (row.valid_from, row)).collect::<Dated<_>>().into_iter();
        let (_, first) = rows.next()?;
        Some(Self { later: rows.collect(), ..first })
    }

    /// Adds a schedule's puts to those it has. Of two on one date, the new one gives the price.
    pub(crate) fn add_puts(&mut self, mut puts: Vec<Put>) {
        for old in self.puts.drain(..).chain(self.put) {
            match puts.iter_mut().find(|put| put.date == old.date) {
                Some(put) => put.resets_coupon |= old.resets_coupon,
                None => puts.push(old),
            }
        }
        puts.sort_by_key(|put| put.date);
        self.puts = puts;
    }

    /// Every row, in order of date.
    pub(crate) fn rows(&self) -> impl DoubleEndedIterator<Item = &Self> {
        [self].into_iter().chain(self.later.iter().map(|(_, row)| row))
    }

    /// The bond as it was known on `date`, or `None` before its first row.
    ///
    /// This is the row in force, with the put that comes next. It has no later row, no coupon of a
    /// floater that has not begun to run, and no call that is still to be exercised. So it can be
    /// asked about a later date, such as that of settlement, and tells nothing of the future.
    pub(crate) fn on(&self, date: NaiveDate) -> Option<Cow<'_, Self>> {
        let row = self.row_on(date)?;
        if !row.changes() {
            return Some(Cow::Borrowed(row));
        }
        let mut known = Self { later: Dated::default(), ..row.clone() };
        known.called = known.called.filter(|call| call.date <= date);
        if known.kind == BondKind::Floater {
            known.known_coupons.retain(|coupon| coupon.start <= date);
        }
        known.choose_put(date);
        if known.status == Status::Defaulted {
            known.stop_repayments(self.last_day_of_payment(date));
        }
        Some(Cow::Owned(known))
    }

    /// Whether [`Self::on`] can give anything but the bond itself.
    pub(crate) fn is_dated(&self) -> bool {
        self.valid_from.is_some() || self.changes()
    }

    pub(crate) fn standing(&self, date: NaiveDate) -> Standing {
        let Some(row) = self.row_on(date) else { return Standing::NotPlaced };
        let is_repaid_by = |day| row.end().is_some_and(|end| end <= day);
        match row.status {
            _ if row.placement.is_some_and(|placement| date < placement) => Standing::NotPlaced,
            Status::Defaulted => Standing::Defaulted,
            Status::Redeemed if row.valid_from.is_some_and(is_repaid_by) => Standing::Repaid,
            Status::Redeemed => Standing::BoughtBack,
            Status::Active if is_repaid_by(date) => Standing::Repaid,
            Status::Active => Standing::Active,
        }
    }

    /// Whether it has been placed and not yet redeemed. A defaulted bond is still in issue.
    pub(crate) fn is_in_issue(&self, date: NaiveDate) -> bool {
        matches!(self.standing(date), Standing::Active | Standing::Defaulted)
    }

    /// One bond's face after the repayments up to `date`. Prices are percentages of it, so it is
    /// never zero: ask [`Self::standing`] whether the bond is still there.
    pub(crate) fn face_on(&self, date: NaiveDate) -> f64 {
        let row = self.row_on(date).unwrap_or(self);
        match row.status {
            Status::Defaulted => {
                self.last_day_of_payment(date).map_or(row.face, |day| row.scheduled_face(day))
            }
            Status::Active | Status::Redeemed => row.scheduled_face(date),
        }
    }

    /// The par amount that is left on `date`.
    pub(crate) fn outstanding_on(&self, date: NaiveDate) -> Option<f64> {
        let row = self.row_on(date)?;
        Some(row.outstanding? * (self.face_on(date) / row.face))
    }

    pub(crate) fn row_on(&self, date: NaiveDate) -> Option<&Self> {
        self.later.on(date).or((self.valid_from <= Some(date)).then_some(self))
    }

    /// The day on which this row's last money is paid.
    pub(super) fn end(&self) -> Option<NaiveDate> {
        self.called.map(|call| call.date).or(self.maturity)
    }

    /// The face that this row's repayments leave after `date`.
    pub(crate) fn scheduled_face(&self, date: NaiveDate) -> f64 {
        let later = self.repayments.iter().filter(|repayment| repayment.date > date);
        later.map(|repayment| repayment.amount).reduce(|sum, amount| sum + amount).unwrap_or(self.face)
    }

    fn changes(&self) -> bool {
        !(self.later.is_empty() && self.puts.is_empty() && self.called.is_none())
            || (self.kind == BondKind::Floater && self.known_coupons.len() > 1)
            || (self.status == Status::Defaulted && !self.repayments.is_empty())
    }

    /// The day before the default that lasts on `date`. `None` if it has lasted from the start.
    fn last_day_of_payment(&self, date: NaiveDate) -> Option<NaiveDate> {
        let so_far = self.rows().rev().skip_while(|row| row.valid_from > Some(date));
        so_far.take_while(|row| row.status == Status::Defaulted).last()?.valid_from?.pred_opt()
    }

    fn stop_repayments(&mut self, last_day: Option<NaiveDate>) {
        let face = last_day.map_or(self.face, |day| self.scheduled_face(day));
        self.outstanding = self.outstanding.map(|amount| amount * (face / self.face));
        (self.face, self.repayments) = (face, Vec::new());
    }

    /// Takes the first put after `date` at which the coupon resets, or else the first of any kind.
    fn choose_put(&mut self, date: NaiveDate) {
        let puts = std::mem::take(&mut self.puts);
        let ahead = puts.iter().copied().filter(|put| put.date > date);
        let Some(last) = puts.last() else { return };
        // The rate that held before a reset says nothing of the coupons after it.
        let known_to = self.known_coupons.last().map(|coupon| coupon.end);
        let is_unset = |put: &Put| {
            put.resets_coupon && known_to.is_none_or(|end| (end - put.date).num_days() <= MAX_PUT_LAG_DAYS)
        };
        let passed = || puts.iter().copied().filter(|put| put.date <= date);
        if passed().any(|put| put.resets_coupon && self.valid_from < Some(put.date)) {
            self.coupon_pct = self.coupon_pct.filter(|_| known_to >= self.maturity.or(Some(last.date)));
        }
        let unset = passed().find(|put| is_unset(put) && self.valid_from < Some(put.date));
        self.put = unset.or(ahead.min_by_key(|put| (!put.resets_coupon, put.date)));
    }
}
