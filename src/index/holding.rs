//! What an index holds of a bond, and what a day does to it: interest, payments, a default, its end.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::Universe;
use crate::bond::{Bond, BondKind, Payments, Schedule, Standing};

/// A stated rate that is this close to a known coupon's differs from it only by rounding.
const RATE_ROUNDING_PCT: f64 = 0.05;
/// The same for a face, as a share of it.
const FACE_ROUNDING: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PriceSource {
    Mid,
    Vwap,
    Model,
    Carried,
    /// The amount that the bond was repaid at.
    Repaid,
}

impl PriceSource {
    pub(crate) fn name(self) -> &'static str {
        ["mid", "vwap", "model", "carried", "repaid"][self as usize]
    }
}

/// What the user should hear about a bond on a list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
pub(crate) enum Notice {
    #[error("its schedule lacks the running coupon, so it accrues at the last known rate")]
    LastKnownRate,
    #[error("its face changes with no repayment, so the index books no gain or loss for that")]
    NewFace,
    #[error("its terms do not say what it has earned or repaid, so it leaves at its last value")]
    Unvalued,
}

/// A bond on one day.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Constituent {
    pub(crate) bond: usize,
    /// The par that is left after the day's repayments.
    pub(crate) outstanding: f64,
    pub(crate) clean_pct: f64,
    pub(crate) source: PriceSource,
    pub(crate) accrued_pct: f64,
    /// The coupons that fell due since the index's last day, in percent of that day's face.
    pub(crate) paid_pct: f64,
    pub(crate) yield_pct: Option<f64>,
    pub(crate) duration_years: Option<f64>,
    /// Its share of the index, from 0 to 1.
    pub(crate) weight: f64,
    pub(super) coupon_pct: Option<f64>,
    /// The repayments, likewise.
    pub(super) repaid_pct: f64,
    /// As the index's last day left it.
    pub(super) last: Holding,
    pub(super) last_clean_pct: f64,
}

/// A bond's price today and on the index's last day.
#[derive(Clone, Copy, Debug)]
pub(super) struct Move {
    pub(super) from: (NaiveDate, f64),
    pub(super) to: (NaiveDate, f64),
    pub(super) source: PriceSource,
    pub(super) yield_pct: Option<f64>,
}

/// A bond as an index day leaves it. Only a review or a repayment changes its par.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Holding {
    pub(super) par: f64,
    pub(super) accrued_pct: f64,
}

impl Holding {
    /// Of the bonds that were in issue on `counted`, as `date` left them.
    pub(super) fn new(terms: &Bond, counted: NaiveDate, date: NaiveDate) -> Option<Self> {
        let par = terms.outstanding_on(counted).filter(|&par| par > 0.0)?;
        Some(Self { par, accrued_pct: accrued_pct(terms, date).unwrap_or(0.0) })
    }

    /// Moves on to the price's day. `None` if the bond is in neither sum from that day on.
    pub(super) fn value(
        self,
        bond: usize,
        known: &Known,
        price: Move,
        mut notify: impl FnMut(Notice),
    ) -> Option<Constituent> {
        if matches!(known.standing, Standing::BoughtBack) {
            return None;
        }
        let valued = self.try_value(bond, known, price, &mut notify);
        if valued.is_none() {
            notify(Notice::Unvalued);
        }
        valued
    }

    fn try_value(
        self,
        bond: usize,
        known: &Known,
        price: Move,
        notify: &mut impl FnMut(Notice),
    ) -> Option<Constituent> {
        let Move { from: (last_date, last_clean_pct), to: (date, clean_pct), source, yield_pct } = price;
        let (terms, schedule) = (known.terms, known.schedule.as_ref());
        let paid = known.paid(last_date, date)?;
        let (face, last_face) = (terms.face_on(date), terms.face_on(last_date));
        let is_repaid = known.standing == Standing::Repaid;
        let face_before = if is_repaid { last_face } else { face + paid.repayments };
        if (face_before / last_face - 1.0).abs() > FACE_ROUNDING {
            notify(Notice::NewFace);
        }
        if known.standing == Standing::Active && terms.lacks_running_coupon(date) {
            notify(Notice::LastKnownRate);
        }
        let (yield_pct, repaid_pct) = (schedule.and(yield_pct), 100.0 * paid.repayments / face_before);
        let held = Constituent {
            bond,
            outstanding: self.par * (face / face_before),
            clean_pct,
            source,
            accrued_pct: schedule
                .map_or_else(|| accrued_pct(terms, date), |own| Some(own.accrued_pct(date)))?,
            paid_pct: 100.0 * paid.coupons / face_before,
            yield_pct,
            duration_years: schedule.zip(yield_pct).and_then(|(own, pct)| own.duration_years(date, pct)),
            weight: 0.0,
            coupon_pct: known.coupon_pct,
            repaid_pct,
            last: self,
            last_clean_pct,
        };
        match known.standing {
            Standing::Active | Standing::Defaulted => Some(held),
            Standing::Repaid if repaid_pct > 0.0 => Some(Constituent {
                outstanding: 0.0,
                clean_pct: repaid_pct,
                source: PriceSource::Repaid,
                ..held
            }),
            _ => None,
        }
    }
}

fn accrued_pct(terms: &Bond, date: NaiveDate) -> Option<f64> {
    Some(100.0 * terms.accrued_on(date).ok()? / terms.face_on(date))
}

/// What is known of a bond over a span of days in which only its regular coupons happen.
#[derive(Debug)]
pub(super) struct Known<'a> {
    terms: &'a Bond,
    days: std::ops::Range<NaiveDate>,
    standing: Standing,
    /// `None` if it has no yield.
    pub(super) schedule: Option<Schedule<'a>>,
    coupon_pct: Option<f64>,
}

impl<'a> Known<'a> {
    fn new(terms: &'a Bond, date: NaiveDate) -> Self {
        let row = terms.row_on(date).unwrap_or(terms);
        let ends = [row.placement, row.maturity, row.called.map(|call| call.date)].into_iter().flatten();
        let changes = (terms.rows().filter_map(|row| row.valid_from).chain(ends))
            .chain(row.put.iter().chain(&row.puts).map(|put| put.date))
            .chain(row.repayments.iter().map(|part| part.date))
            .chain(row.known_coupons.iter().flat_map(|coupon| [coupon.start, coupon.end]));
        Self {
            terms,
            days: date..changes.filter(|&change| change > date).min().unwrap_or(NaiveDate::MAX),
            standing: terms.standing(date),
            schedule: terms.schedule(date).ok(),
            coupon_pct: running_rate_pct(row, date),
        }
    }

    /// Most days pay nothing, and the schedule shows that without the coupons being worked out anew.
    fn paid(&self, after: NaiveDate, date: NaiveDate) -> Option<Payments> {
        let pays_nothing = |schedule: &Schedule| schedule.paid_pct(after, date) == 0.0;
        if self.days.contains(&after) && self.schedule.as_ref().is_some_and(pays_nothing) {
            return Some(Payments::default());
        }
        self.terms.paid(after, date).ok()
    }
}

/// The annual rate of the coupon that runs on `date`, or of a floater's last known one.
fn running_rate_pct(row: &Bond, date: NaiveDate) -> Option<f64> {
    let is_floater = row.kind == BondKind::Floater;
    let coupon =
        row.known_coupons.iter().rfind(|coupon| coupon.start <= date && (is_floater || date < coupon.end));
    let paid_pct = coupon
        .map(|coupon| 100.0 * coupon.amount / row.interest_at_par(coupon))
        .filter(|pct| pct.is_finite());
    let agrees =
        |stated: &f64| paid_pct.is_none_or(|pct| !is_floater && (pct - stated).abs() < RATE_ROUNDING_PCT);
    row.coupon_pct.filter(agrees).or(paid_pct)
}

/// Each bond's [`Known`], which is looked up anew only when its span has ended.
#[derive(Debug)]
pub(super) struct KnownBonds<'a> {
    universe: &'a Universe,
    bonds: Vec<Option<Known<'a>>>,
}

impl<'a> KnownBonds<'a> {
    pub(super) fn new(universe: &'a Universe) -> Self {
        Self { universe, bonds: universe.issues().iter().map(|_| None).collect() }
    }

    pub(super) fn on(&mut self, bond: usize, date: NaiveDate) -> &Known<'a> {
        self.bonds[bond].take_if(|known| !known.days.contains(&date));
        self.bonds[bond].get_or_insert_with(|| Known::new(self.universe.terms(bond), date))
    }

    /// As [`Self::on`] last gave it.
    pub(super) fn schedule(&self, bond: usize) -> Option<&Schedule<'a>> {
        self.bonds[bond].as_ref()?.schedule.as_ref()
    }
}
