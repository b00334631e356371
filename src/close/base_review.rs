//! A month's calculation base, from our closes or from tables of trades.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use chrono::{Months, NaiveDate};

use super::{CloseFolder, Snapshot};
use crate::bond::{Bond, CashFlows};
use crate::curve::{Activity, Verdict, fifteenth, retrospective, review};
use crate::engine::Settings;
use crate::error::{Error, Result};
use crate::reference::{Warnings, read_main_trades};
use crate::table::Spelling;

type Activities = BTreeMap<String, Activity>;

/// The day on which the base takes effect, and a verdict on each bond. `inputs` are tables of trades,
/// or one folder of closes or one snapshot. With no `date`, the month is the one after their last.
pub(crate) fn review_base(
    inputs: &[PathBuf],
    date: Option<NaiveDate>,
    settings: &Settings,
    bonds: &BTreeMap<String, Bond>,
    spelling: Spelling,
) -> Result<(NaiveDate, Vec<Verdict>)> {
    let is_close = |path: &PathBuf| path.is_dir() || Snapshot::is_at(path);
    let (month, days, activities) = match inputs {
        [closes] if is_close(closes) => of_closes(closes, date, settings, bonds)?,
        tables => match tables.iter().find(|path| is_close(path)) {
            Some(closes) => return Err(Error::new("closes must be the only input").in_file(closes)),
            None => of_trades(tables, date, settings, bonds, spelling)?,
        },
    };
    let period = retrospective(month);
    let period = format!("{} to {}", period.start, period.end.pred_opt().unwrap_or(period.end));
    if days == 0 {
        return Err(
            Error::new(format!("there are no trades from {period}; is --date right?")).in_file(&inputs[0])
        );
    }
    let verdicts = review(&settings.base, month, bonds, &activities);
    let has_no_issuer = |verdict: &&Verdict| {
        let known = bonds.get(&verdict.symbol).and_then(|bond| bond.on(fifteenth(month)));
        verdict.group.is_some() && known.is_some_and(|bond| bond.issuer_kind.is_none())
    };
    if let count @ 1.. = verdicts.iter().filter(has_no_issuer).count() {
        tracing::warn!("bonds that count as the government's for want of an issuer_kind: {count}");
    }
    let effective = settings.calendar.trading_day(fifteenth(month));
    let issues = verdicts.iter().filter(|verdict| verdict.issue.is_ok()).count();
    tracing::info!("the base of {effective} has {issues} issues, from {days} days of trades in {period}");
    Ok((effective, verdicts))
}

fn month_after(date: NaiveDate) -> NaiveDate {
    date.checked_add_months(Months::new(1)).unwrap_or(date)
}

/// The month of the base, the days that it rests on, and each bond's trading in them.
fn of_closes(
    path: &Path,
    month: Option<NaiveDate>,
    settings: &Settings,
    bonds: &BTreeMap<String, Bond>,
) -> Result<(NaiveDate, usize, Activities)> {
    let snapshot = if path.is_dir() {
        let is_early_enough =
            |(date, _): &(NaiveDate, PathBuf)| month.is_none_or(|month| *date < retrospective(month).end);
        let last = CloseFolder::new(path).snapshots()?.into_iter().rfind(is_early_enough);
        Snapshot::read(
            &last
                .ok_or_else(|| Error::new("the folder has no close before the base's month").in_file(path))?
                .1,
        )?
    } else {
        Snapshot::read(path)?
    };
    let month = month.unwrap_or(month_after(snapshot.date));
    let (days, activities) = snapshot.trades.before(month, bonds, settings.base.trim_pct.get());
    Ok((month, days as usize, activities))
}

/// As [`of_closes`].
fn of_trades(
    paths: &[PathBuf],
    month: Option<NaiveDate>,
    settings: &Settings,
    bonds: &BTreeMap<String, Bond>,
    spelling: Spelling,
) -> Result<(NaiveDate, usize, Activities)> {
    let mut warnings = Warnings::default();
    let trades = read_main_trades(paths, &mut warnings, spelling)?;
    warnings.into_lines().iter().for_each(|line| tracing::warn!("{line}"));
    let last = trades.values().flatten().map(|&(date, ..)| date).max();
    let month = month
        .or(last.map(month_after))
        .ok_or_else(|| Error::new("there are no trades in the main mode").in_file(&paths[0]))?;
    let mut days = std::collections::BTreeSet::new();
    let activities = trades.into_iter().map(|(symbol, mut trades)| {
        trades.retain(|(date, ..)| retrospective(month).contains(date));
        let mut priced = Vec::new();
        for day in trades.chunk_by(|a, b| a.0 == b.0) {
            days.insert(day[0].0);
            let flows: Option<CashFlows> = bonds
                .get(&symbol)
                .and_then(|bond| bond.on(day[0].0)?.cash_flows(settings.settlement(day[0].0)).ok());
            priced.extend(day.iter().map(|&(_, price_pct, amount)| {
                (amount, flows.as_ref().and_then(|flows| flows.yield_pct(price_pct)))
            }));
        }
        (symbol, Activity::of_trades(&priced, settings.base.trim_pct.get()))
    });
    let activities = activities.collect();
    Ok((month, days.len(), activities))
}
