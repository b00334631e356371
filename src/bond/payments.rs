//! The money that the holder of one bond has earned and been paid. It is the same whichever way the
//! bond's yield is quoted.

use chrono::NaiveDate;

use super::{Bond, BondKind, Standing, Status, Unpriced};

/// Money for one bond.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Payments {
    /// Coupons, and the interest due on a call.
    pub(crate) coupons: f64,
    /// Parts of the face, the rest of it at maturity, and the amount of a call.
    pub(crate) repayments: f64,
}

impl Bond {
    /// Accrued interest, in money for one bond. It is zero on a coupon date, and unless the bond is
    /// [`Standing::Active`]. A floater accrues at its last known rate where a coupon is missing.
    pub(crate) fn accrued_on(&self, date: NaiveDate) -> Result<f64, Unpriced> {
        match self.on(date).filter(|_| self.standing(date) == Standing::Active) {
            Some(known) => known.earned(date),
            None => Ok(0.0),
        }
    }

    /// Whether this is a floater whose schedule lacks the coupon that runs on `date`.
    pub(crate) fn lacks_running_coupon(&self, date: NaiveDate) -> bool {
        self.row_on(date).is_some_and(|row| {
            row.kind == BondKind::Floater
                && !row.known_coupons.iter().any(|coupon| coupon.start <= date && date < coupon.end)
        })
    }

    /// What fell due after `after` and by `date`, and was paid. Each payment goes by the row in force
    /// on its own date, so nothing is paid from the day of a default, or after a buyback.
    pub(crate) fn paid(&self, after: NaiveDate, date: NaiveDate) -> Result<Payments, Unpriced> {
        let eve = |row: &Self| row.valid_from.and_then(|from| from.pred_opt());
        let ends = self.rows().skip(1).map(eve).chain([None]);
        let mut paid = Payments::default();
        for (row, end) in self.rows().zip(ends) {
            let end = match (row.status, row.valid_from) {
                (Status::Active, _) => end,
                (Status::Redeemed, Some(from)) if row.end() == Some(from) => Some(from),
                _ => continue,
            };
            let after = eve(row).map_or(after, |eve| eve.max(after));
            let until = [end, row.end()].into_iter().flatten().fold(date, NaiveDate::min);
            if let Some(known) = self.on(until).filter(|_| after < until) {
                known.add_payments(after, until, &mut paid)?;
                if eve(row) == Some(after) {
                    paid.coupons += self.owed_at_old_rate(&known, after).unwrap_or(0.0);
                }
            }
        }
        Ok(paid)
    }

    /// A coupon that is due on the first day of a new rate was earned at the old one. This is the difference.
    fn owed_at_old_rate(&self, new: &Self, eve: NaiveDate) -> Option<f64> {
        let old =
            self.on(eve).filter(|old| old.status == Status::Active && old.coupon_pct != new.coupon_pct)?;
        let due = |row: &Self| {
            let coupons = row.coupons_running(eve, eve).ok()?;
            let coupon = coupons.iter().find(|coupon| Some(coupon.end) == eve.succ_opt());
            Some(coupon.map_or(0.0, |coupon| coupon.amount / row.scheduled_face(eve)))
        };
        Some((due(&old)? - due(new)?) * new.scheduled_face(eve))
    }

    fn earned(&self, date: NaiveDate) -> Result<f64, Unpriced> {
        Ok(self.coupons_running(date, date)?.first().map_or(0.0, |coupon| self.accrued(coupon, date)))
    }

    fn add_payments(&self, after: NaiveDate, until: NaiveDate, paid: &mut Payments) -> Result<(), Unpriced> {
        let eve = until.pred_opt().unwrap_or(until);
        let due = self.coupons_running(after, eve)?.into_iter().filter(|coupon| coupon.end <= until);
        paid.coupons += due.fold(0.0, |sum, coupon| sum + coupon.amount);
        let left = match self.called {
            Some(call) => {
                paid.coupons += call.interest.map_or_else(|| self.earned(until), Ok)?;
                self.scheduled_face(eve) - call.amount
            }
            None if self.maturity == Some(until) => 0.0,
            None => self.scheduled_face(until),
        };
        paid.repayments += self.scheduled_face(after) - left;
        Ok(())
    }
}
