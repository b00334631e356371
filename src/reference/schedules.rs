//! Coupons, repayments, puts and calls from our own schedule table.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use chrono::{Days, NaiveDate};

use super::iss::Security;
use crate::bond::{Bond, BondKind, Call, Coupon, MAX_PUT_LAG_DAYS, Period, Put, Repayment};
use crate::error::{Error, Result};
use crate::table::{Header, Table};

/// A call pays no more than this for each unit of face. A larger repayment is a mistake.
const MAX_CALL_PRICE: f64 = 1.25;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Type {
    Coupon,
    Repayment,
    Put,
    Call,
}

const TYPES: [(&str, Type); 4] =
    [("coupon", Type::Coupon), ("repayment", Type::Repayment), ("put", Type::Put), ("call", Type::Call)];

pub(crate) fn is_header(header: &Header) -> bool {
    header.count(&["date", "type", "amount"]) == 3 && header.count(&["time", "side", "price"]) == 0
}

/// One bond's rows, from any number of files.
#[derive(Debug, Default)]
pub(super) struct ScheduleRows {
    /// Only repayments can be two on a date: one that was planned, and a call.
    entries: BTreeMap<(Type, NaiveDate), Vec<Entry>>,
}

#[derive(Clone, Debug)]
struct Entry {
    date: NaiveDate,
    amount: f64,
    file: Arc<Path>,
    line: u64,
}

impl Entry {
    fn error(&self, cause: String) -> Error {
        Error::new(cause).at_line(self.line).in_file(&self.file)
    }
}

/// How a face is paid back.
#[derive(Default)]
struct Plan {
    parts: Vec<Repayment>,
    called: Option<Call>,
    /// The face that no row repays, and that is taken to be paid at maturity.
    unlisted: f64,
}

impl ScheduleRows {
    /// Adds a table's rows to their bonds'. A row replaces that of an earlier file.
    pub(super) fn gather(table: &Table, file: &Path, all: &mut BTreeMap<String, Self>) -> Result<()> {
        let column = |name| table.header.required(&[name]);
        let (symbol, date, kind, amount) =
            (column("symbol")?, column("date")?, column("type")?, column("amount")?);
        let file = Arc::<Path>::from(file);
        table.for_each(|row| {
            let (symbol, date) = (row.get(symbol).symbol()?, row.get(date).date()?);
            let kind = row.get(kind).keyword(&TYPES)?;
            let amount = match kind {
                Type::Coupon | Type::Repayment => row.get(amount).amount()?,
                Type::Put | Type::Call => row.get(amount).price()?.pct(),
            };
            if kind == Type::Repayment && amount == 0.0 {
                return Ok(());
            }
            let same = all.entry(symbol.to_owned()).or_default().entries.entry((kind, date)).or_default();
            same.retain(|entry| entry.amount != amount && (kind == Type::Repayment || entry.file == file));
            if let Some(other) = same.get(usize::from(kind == Type::Repayment)) {
                return Err(format!("{symbol} has another amount for {date} on line {}", other.line));
            }
            same.push(Entry { date, amount, file: Arc::clone(&file), line: row.line });
            Ok(())
        })
    }

    /// The error of a schedule whose bond no file describes.
    pub(super) fn without_terms(&self, symbol: &str) -> Error {
        let cause = format!("{symbol} has a schedule but no terms; give a file that lists it with --bonds");
        let first = self.entries.values().flatten().min_by_key(|entry| entry.line);
        first.map_or_else(|| Error::new(cause.clone()), |entry| entry.error(cause.clone()))
    }

    /// Puts the schedule in each of a bond's rows, which are in order of date.
    pub(super) fn complete(&self, rows: &mut [Security]) -> Result<()> {
        self.check_dates(rows)?;
        let (mut first_face, mut old_maturities) = (0.0, BTreeSet::new());
        for Security { bond, lack, resets_at_put, .. } in rows {
            first_face = bond.face.max(first_face);
            old_maturities.extend(bond.maturity);
            if self.of(Type::Repayment).next().is_some() {
                self.plan(bond, first_face, &old_maturities)?.put_in(bond);
            }
            self.set_coupons(bond)?;
            self.set_puts(bond, *resets_at_put);
            let known_to = self.of(Type::Coupon).last().map(|entry| entry.date);
            if known_to >= bond.maturity && self.of(Type::Repayment).next().is_some() {
                (*lack, bond.doubt) = (None, None);
            }
        }
        Ok(())
    }

    fn of(&self, kind: Type) -> impl DoubleEndedIterator<Item = &Entry> {
        self.days_of(kind).flatten()
    }

    fn days_of(&self, kind: Type) -> impl DoubleEndedIterator<Item = &[Entry]> {
        self.entries.range((kind, NaiveDate::MIN)..=(kind, NaiveDate::MAX)).map(|(_, day)| day.as_slice())
    }

    /// A row must fall in the bond's life by some row of its terms.
    fn check_dates(&self, rows: &[Security]) -> Result<()> {
        let bonds = || rows.iter().map(|row| &row.bond);
        for entry in self.entries.values().flatten() {
            let symbol = &rows[0].bond.symbol;
            if bonds().all(|bond| due_date(bond, entry.date).is_none()) {
                return Err(entry.error(format!("{} is after the maturity of {symbol}", entry.date)));
            }
            if bonds().all(|bond| bond.placement >= Some(entry.date)) {
                return Err(entry.error(format!("{} is not after the placement of {symbol}", entry.date)));
            }
        }
        Ok(())
    }

    /// `face` may be the first face, or what some of the repayments have left of it. The first
    /// reading under which they add up is taken.
    fn plan(&self, bond: &Bond, first_face: f64, old_maturities: &BTreeSet<NaiveDate>) -> Result<Plan> {
        // A redemption that a later row has put off is no call.
        let is_due = |day: &&[Entry]| {
            due_date(bond, day[0].date)
                .is_some_and(|date| Some(date) == bond.maturity || !old_maturities.contains(&date))
        };
        let days: Vec<_> = self.days_of(Type::Repayment).filter(is_due).collect();
        let mut before = 0.0;
        let mut earlier_faces = days.iter().take(days.len().saturating_sub(1)).map(|day| {
            before += day[0].amount;
            bond.face + before
        });
        self.walk(bond, first_face, &days).or_else(|error| {
            let whole = |face| self.walk(bond, face, &days).ok().filter(|plan| plan.unlisted == 0.0);
            whole(bond.face).or_else(|| earlier_faces.find_map(whole)).ok_or(error)
        })
    }

    fn walk(&self, bond: &Bond, face: f64, days: &[&[Entry]]) -> Result<Plan> {
        // Each amount may have been rounded to a hundredth.
        let slack = (0.005 * days.len() as f64).min(face / 1000.0);
        let (mut plan, mut left, symbol) = (Plan::default(), face, &bond.symbol);
        for (at, &day) in days.iter().enumerate() {
            let (first, last) = (&day[0], &day[day.len() - 1]);
            let date = due_date(bond, last.date).unwrap_or(last.date);
            let (least, most) = (first.amount.min(last.amount), first.amount.max(last.amount));
            let total = if day.len() == 1 || most >= left - slack { most } else { least + most };
            let wrong =
                || last.error(format!("{symbol} has {left:.2} of its face left on {date}, not {total}"));
            let is_last = Some(date) == bond.maturity;
            let mut amount = last.amount;
            if total >= left - slack && !is_last && plan.called.is_none() {
                let later = &days[at + 1..];
                let later_sum: f64 = later.iter().map(|day| day[0].amount).sum();
                // Several later rows that repay no more than is left are the plan that a call cut short.
                let is_followed = later_sum > left + slack || (later.len() == 1 && later_sum >= left - slack);
                if total > left * MAX_CALL_PRICE || (is_followed && self.is_instalment(bond, &plan, last)) {
                    return Err(wrong());
                }
                plan.called = Some(Call { date, amount: total, interest: None });
                amount = if day.len() == 1 { continue } else { least };
            } else if day.len() > 1 && first.file == last.file {
                return Err(
                    last.error(format!("{symbol} has another amount for {date} on line {}", first.line))
                );
            }
            if amount > left + slack || (is_last && amount < left - slack) {
                return Err(wrong());
            }
            plan.parts.push(Repayment { date, amount });
            left -= amount;
        }
        if left > slack {
            match (bond.maturity, days.first()) {
                (Some(date), _) => plan.parts.push(Repayment { date, amount: left }),
                (None, Some(day)) if !plan.parts.is_empty() => {
                    return Err(day[0].error(format!("{symbol} is repaid in parts, so it needs a maturity")));
                }
                (None, _) => {}
            }
            plan.unlisted = if plan.called.is_some() { 0.0 } else { left };
        }
        Ok(plan)
    }

    /// Whether a repayment that others follow is one of a series, rather than a call.
    fn is_instalment(&self, bond: &Bond, so_far: &Plan, entry: &Entry) -> bool {
        let has = |kind| self.entries.contains_key(&(kind, entry.date));
        let previous = so_far.parts.last().map(|part| part.date);
        let is_on_schedule =
            bond.period.is_none() || has(Type::Coupon) || is_coupon_date(bond, entry.date, previous);
        !has(Type::Call)
            && is_on_schedule
            && so_far
                .parts
                .last()
                .map_or(bond.kind == BondKind::Amortising, |part| part.amount == entry.amount)
    }

    fn set_coupons(&self, bond: &mut Bond) -> Result<()> {
        let mut entries: Vec<_> =
            self.of(Type::Coupon).filter(|entry| due_date(bond, entry.date).is_some()).collect();
        if let Some(call) = bond.called
            && let Some(at) = entries.iter().position(|entry| entry.date == call.date)
        {
            // Interest that only the call brings is no more known beforehand than the call is.
            let is_regular = is_coupon_date(bond, call.date, entries[..at].last().map(|entry| entry.date));
            let interest = Some(if is_regular { 0.0 } else { entries.remove(at).amount });
            bond.called = Some(Call { interest, ..call });
        }
        if entries.is_empty() {
            return Ok(());
        }
        let dated = |entry: &&Entry| {
            let end = due_date(bond, entry.date).unwrap_or(entry.date);
            Coupon::new(end, end, entry.amount)
        };
        bond.known_coupons = entries.iter().map(dated).collect();
        let mut previous = bond.placement;
        for (at, entry) in entries.iter().enumerate() {
            let end = bond.known_coupons[at].end;
            let regular = bond.period_before(end);
            // A coupon two periods after the one before has a missing row between them.
            let slip = bond.period.filter(|_| at > 0).map_or(0, Period::slip_days);
            let too_early = regular.and_then(|regular| bond.period_before(regular));
            let is_near =
                |start: &NaiveDate| too_early.is_none_or(|limit| (*start - limit).num_days() > slip);
            bond.known_coupons[at].start = previous.filter(is_near).or(regular).ok_or_else(|| {
                entry.error(format!("{} needs frequency, period_days or placement_date", bond.symbol))
            })?;
            previous = Some(end);
        }
        Ok(())
    }

    fn set_puts(&self, bond: &mut Bond, resets_at_put: bool) {
        let known_to = bond.known_coupons.last().map(|coupon| coupon.end);
        let ends_known_coupons = |date: NaiveDate| {
            bond.coupon_pct.is_none()
                && known_to.is_some_and(|end| (0..=MAX_PUT_LAG_DAYS).contains(&(date - end).num_days()))
        };
        let put = |entry: &Entry| Put {
            date: entry.date,
            price_pct: entry.amount,
            resets_coupon: resets_at_put
                || (bond.kind != BondKind::Floater && ends_known_coupons(entry.date)),
        };
        let is_early = |entry: &&Entry| bond.maturity.is_none_or(|maturity| entry.date < maturity);
        bond.add_puts(self.of(Type::Put).filter(is_early).map(put).collect());
    }
}

impl Plan {
    fn put_in(self, bond: &mut Bond) {
        let amortises = self.parts.len() > 1;
        if amortises && self.unlisted > 0.0 {
            tracing::warn!(
                "the schedule of {} leaves {:.2} of its face unpaid, which is taken to be repaid at maturity",
                bond.symbol,
                self.unlisted
            );
        }
        bond.kind = match bond.kind {
            BondKind::Fixed if amortises => BondKind::Amortising,
            BondKind::Amortising if !amortises && self.called.is_none() => BondKind::Fixed,
            kind => kind,
        };
        (bond.repayments, bond.called) = (if amortises { self.parts } else { Vec::new() }, self.called);
    }
}

/// A payment a few days after maturity is that of maturity, moved off a holiday. None can be later.
fn due_date(bond: &Bond, date: NaiveDate) -> Option<NaiveDate> {
    let maturity = bond.maturity.unwrap_or(date);
    ((date - maturity).num_days() <= Period::MAX_SLIP_DAYS).then_some(date.min(maturity))
}

/// Whether a regular coupon is paid on `date`, perhaps moved off a holiday.
fn is_coupon_date(bond: &Bond, date: NaiveDate, previous: Option<NaiveDate>) -> bool {
    let slip = bond.period.map_or(0, Period::slip_days).unsigned_abs();
    let days = (0..=slip).filter_map(|days| date.checked_sub_days(Days::new(days)));
    days.take_while(|&day| Some(day) > previous).any(|day| {
        bond.maturity.is_some_and(|maturity| bond.periods_from(day, maturity).is_some())
            || previous.is_some_and(|previous| bond.periods_from(previous, day).is_some())
    })
}
