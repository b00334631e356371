//! The monthly review of the calculation base (section 3).

use std::collections::BTreeMap;
use std::num::NonZeroUsize;

use chrono::{Datelike, Months, NaiveDate};
use serde::{Deserialize, Serialize};

use super::{Activity, IssueState, retrospective};
use crate::bond::{Bond, BondKind, Standing};
use crate::number::{Interval, NonNegative};

/// The `[base]` table of `config/default.toml`, which explains each key.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct BaseSettings {
    pub(crate) review: bool,
    pub(crate) min_days: u32,
    pub(crate) currency: String,
    pub(crate) trim_pct: NonNegative,
    pub(crate) trades_exponent: NonNegative,
    pub(crate) min_factor: [NonNegative; 3],
    pub(crate) base_issues: NonZeroUsize,
    pub(crate) sigma_range_bp: Interval,
}

/// By the term left on the 15th (3.3.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Group {
    Short,
    Medium,
    Long,
}

/// Why a bond is not in the base.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Exclusion {
    #[error("no terms were given")]
    NoTerms,
    #[error("not a government bond")]
    NotGovernment,
    #[error("in another currency")]
    OtherCurrency,
    #[error("not placed by the end of the three months")]
    NotPlaced,
    #[error("redeemed")]
    Redeemed,
    #[error("in default")]
    Defaulted,
    #[error("matures within two months (3.2.1)")]
    MaturesSoon,
    #[error("not every payment is fixed (3.2.2)")]
    NotFixed,
    #[error("amortises (3.2.3)")]
    Amortises,
    #[error("no trades in the three months (3.3.3)")]
    NoTrades,
    #[error("liquidity factor below its group's minimum (3.3.6)")]
    Illiquid,
}

/// What a review says of one bond.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Verdict {
    pub(crate) symbol: String,
    pub(crate) activity: Activity,
    pub(crate) group: Option<Group>,
    pub(crate) factor: Option<f64>,
    pub(crate) issue: Result<IssueState, Exclusion>,
}

/// The day from which a month's base is counted. It takes effect then, or on the next business day.
pub(crate) fn fifteenth(date: NaiveDate) -> NaiveDate {
    date.with_day(15).unwrap_or(date)
}

/// A bond's group on `date`, if clause 3.2 lets it into the base as it was known then.
pub(crate) fn eligibility(settings: &BaseSettings, bond: &Bond, date: NaiveDate) -> Result<Group, Exclusion> {
    let after = |months| date.checked_add_months(Months::new(months)).unwrap_or(NaiveDate::MAX);
    let standing = bond.standing(date);
    let bond = bond.on(date).ok_or(Exclusion::NotPlaced)?;
    match bond.maturity {
        _ if !bond.is_sovereign() => Err(Exclusion::NotGovernment),
        _ if bond.currency != settings.currency => Err(Exclusion::OtherCurrency),
        _ if standing == Standing::NotPlaced => Err(Exclusion::NotPlaced),
        _ if standing == Standing::Defaulted => Err(Exclusion::Defaulted),
        Some(maturity) if maturity < after(2) => Err(Exclusion::MaturesSoon),
        _ if standing != Standing::Active => Err(Exclusion::Redeemed),
        _ if bond.kind == BondKind::Amortising || bond.repayments.len() > 1 => Err(Exclusion::Amortises),
        _ if bond.kind != BondKind::Fixed
            || bond.put.is_some_and(|put| put.date > date)
            || bond.cash_flows(date).is_err() =>
        {
            Err(Exclusion::NotFixed)
        }
        Some(maturity) if maturity <= after(24) => Ok(Group::Short),
        Some(maturity) if maturity <= after(120) => Ok(Group::Medium),
        _ => Ok(Group::Long),
    }
}

/// Whether the bond could trade in the three months before that of `date`. Without a placement date, its
/// trades or its first row tell.
fn was_placed(bond: &Bond, activity: Activity, date: NaiveDate) -> bool {
    let end = retrospective(date).end;
    match bond.on(date).and_then(|known| known.placement) {
        Some(placement) => placement < end,
        None => activity.trades > 0 || bond.valid_from < Some(end),
    }
}

/// The base of the month of `date`: a verdict on each bond that has terms or trades. `bonds` have their
/// whole history, of which nothing after the 15th counts.
pub(crate) fn review(
    settings: &BaseSettings,
    date: NaiveDate,
    bonds: &BTreeMap<String, Bond>,
    activities: &BTreeMap<String, Activity>,
) -> Vec<Verdict> {
    let symbols: std::collections::BTreeSet<&String> = bonds.keys().chain(activities.keys()).collect();
    let verdict = |symbol: &String| {
        let activity = activities.get(symbol).copied().unwrap_or_default();
        let group = bonds.get(symbol).ok_or(Exclusion::NoTerms).and_then(|bond| {
            let group = eligibility(settings, bond, fifteenth(date))?;
            was_placed(bond, activity, fifteenth(date)).then_some(group).ok_or(Exclusion::NotPlaced)
        });
        Verdict {
            symbol: symbol.clone(),
            activity,
            group: group.ok(),
            factor: None,
            issue: group.map(|_| IssueState::default()),
        }
    };
    let mut verdicts: Vec<Verdict> = symbols.into_iter().map(verdict).collect();
    for group in [Group::Short, Group::Medium, Group::Long] {
        rate_liquidity(
            settings,
            group,
            verdicts.iter_mut().filter(|verdict| verdict.group == Some(group)).collect(),
        );
    }
    weigh(settings, &mut verdicts);
    verdicts
}

/// Clauses 3.3.5 and 3.3.6.
fn rate_liquidity(settings: &BaseSettings, group: Group, members: Vec<&mut Verdict>) {
    let mean = |of: fn(&Activity) -> f64| {
        members.iter().map(|member| of(&member.activity)).sum::<f64>() / members.len() as f64
    };
    let (mean_trades, mean_volume) =
        (mean(|activity| activity.trades as f64), mean(|activity| activity.volume));
    let exponent = settings.trades_exponent.get().min(1.0);
    for member in members {
        let Activity { trades, volume, .. } = member.activity;
        if trades == 0 {
            (member.factor, member.issue) = (Some(0.0), Err(Exclusion::NoTrades));
            continue;
        }
        let factor = libm::pow(trades as f64 / mean_trades, exponent)
            * libm::pow(volume / mean_volume, 1.0 - exponent);
        member.factor = Some(factor);
        if factor < settings.min_factor[group as usize].get() {
            member.issue = Err(Exclusion::Illiquid);
        }
    }
}

/// Clauses 3.4 to 3.6.
fn weigh(settings: &BaseSettings, verdicts: &mut [Verdict]) {
    let mut ranked: Vec<_> = (verdicts.iter_mut())
        .filter_map(|verdict| {
            Some((verdict.factor?, verdict.group?, verdict.activity, verdict.issue.as_mut().ok()?))
        })
        .collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    let top = settings.base_issues.get().min(ranked.len());
    let Some(full_factor) = ranked[..top].last().map(|&(factor, ..)| factor) else { return };
    let first_medium = ranked.iter().position(|&(_, group, ..)| group == Group::Medium);
    let Interval(lowest_bp, highest_bp) = settings.sigma_range_bp;
    for (rank, (factor, _, activity, issue)) in ranked.into_iter().enumerate() {
        issue.weight = Some((factor / full_factor).min(1.0));
        issue.benchmark = rank < top || Some(rank) == first_medium;
        issue.sigma_bp = Some(activity.rms_change_bp.unwrap_or(highest_bp).clamp(lowest_bp, highest_bp));
    }
}
