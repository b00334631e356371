//! The folder that `bondtape simulate` writes: order logs, bonds, curves and a label.

use std::fs;
use std::path::Path;

use serde_json::json;

use super::beside::{curves_json, notices_csv};
use super::clock::CLOSE;
use super::day::Day;
use super::listing::Listing;
use super::type_a::write_log;
use super::{Market, Plan};
use crate::control::Control;
use crate::curve::{CurveState, PARAM_NAMES};
use crate::error::{Error, InFile, Result};
use crate::store::{Aside, create_folder};

const README: &str = "README.md";
const README_TITLE: &str = "# Simulated market data\n";
/// What stands before and after the date in the names of a day's files.
const LOG: [&str; 2] = ["OrderLog", ".txt"];
const NOTICES: [&str; 2] = ["OffBook", ".csv"];
const CURVES: [&str; 2] = ["LiveCurve", ".json"];

/// Writes the plan's files into `dir`. None of them appears before all are complete.
pub(crate) fn write_files(plan: Plan, dir: &Path) -> Result<()> {
    write_watched(plan, dir, &Control::default())
}

pub(super) fn write_watched(plan: Plan, dir: &Path, control: &Control) -> Result<()> {
    create_folder(dir).in_file(dir)?;
    let leftovers = replaceable_logs(dir)?;
    let aside = Aside::new(dir, ".simulating-").in_file(dir)?;
    let names = stage(plan, &aside, dir, control)?;
    control.check()?;
    aside.publish(&names)?;
    let stale = leftovers.iter().filter(|name| !names.contains(name)).count();
    if stale > 0 {
        tracing::warn!("{} holds {stale} more file(s) of events that this run did not write", dir.display());
    }
    Ok(())
}

/// The files of events already in `dir`. It is an error if files like ours are there without our label,
/// since they may be real data.
fn replaceable_logs(dir: &Path) -> Result<Vec<String>> {
    let is_ours = fs::read_to_string(dir.join(README)).is_ok_and(|text| text.starts_with(README_TITLE));
    let mut logs = Vec::new();
    for entry in fs::read_dir(dir).in_file(dir)? {
        let name = entry.in_file(dir)?.file_name().to_string_lossy().into_owned();
        let is_log =
            [LOG, NOTICES, CURVES].iter().any(|[head, tail]| name.starts_with(head) && name.ends_with(tail));
        if !is_ours
            && (is_log || [README, "bonds.csv", "curve.json", "truth.csv", "published"].contains(&&*name))
        {
            let cause = "this file is not from an earlier simulation; choose another folder";
            return Err(Error::new(cause).in_file(dir.join(name)));
        }
        logs.extend(is_log.then_some(name));
    }
    Ok(logs)
}

/// Writes every file of `dir` aside, and gives their names with the label's first.
fn stage(plan: Plan, aside: &Aside, dir: &Path, control: &Control) -> Result<Vec<String>> {
    let mut market = Market::new(plan);
    let opening = curve_json(&market.opening_state());
    let (mut logs, mut closes) = (Vec::new(), vec![market.opening_state()]);
    for _ in 0..plan.days {
        let day = market.next_day()?;
        closes.push(CurveState {
            date: Some(day.date()),
            curve: day.closing_curve(),
            ..market.opening_state()
        });
        logs.extend(stage_day(plan, day, market.listings(), aside, dir, control)?);
    }
    let mut texts = vec![
        (README, readme(plan)),
        ("bonds.csv", bonds_csv(market.listings())),
        ("curve.json", opening),
        ("truth.csv", dynamic_csv(&closes[1..])),
    ];
    if plan.days > 1 {
        texts.extend([
            ("published/dynamic.csv", dynamic_csv(&closes)),
            ("published/prices.csv", prices_csv(&closes)),
        ]);
    }
    for (name, text) in &texts {
        aside.write(name, text)?;
    }
    Ok(texts.iter().map(|&(name, _)| name.to_owned()).chain(logs).collect())
}

/// Writes a day's files aside, and gives their names.
fn stage_day(
    plan: Plan,
    day: Day,
    listings: &[Listing],
    aside: &Aside,
    dir: &Path,
    control: &Control,
) -> Result<Vec<String>> {
    let name = |[head, tail]: [&str; 2]| format!("{head}{}{tail}", day.date().format("%Y%m%d"));
    let notices = Some(day.notices()).filter(|notices| !notices.is_empty());
    let notices = notices.map(|notices| (name(NOTICES), notices_csv(&notices, listings)));
    let curves =
        plan.features.publish_every_s.map(|every_s| (name(CURVES), curves_json(day.published(every_s))));
    let mut names = vec![name(LOG)];
    let log = aside.create(&names[0]).map_err(Error::from);
    log.and_then(|file| write_log(day, listings, file, control)).in_file(dir.join(&names[0]))?;
    for (name, text) in notices.into_iter().chain(curves) {
        aside.write(&name, text)?;
        names.push(name);
    }
    Ok(names)
}

fn readme(plan: Plan) -> String {
    let notices = match plan.features.auctions || plan.features.negotiated {
        true => "| `OffBookYYYYMMDD.csv` | When auctions start and end, and negotiated trades |\n",
        false => "",
    };
    let curves = match plan.features.publish_every_s {
        Some(_) => {
            "| `LiveCurveYYYYMMDD.json` | The true curve through the day, for `--anchor published` |\n"
        }
        None => "",
    };
    let published = match plan.days {
        1 => "",
        _ => {
            "| `published/` | The true closes as the exchange would publish them, for `--curve` with `--jobs` |\n"
        }
    };
    format!(
        "{README_TITLE}
Every order, trade and price here is simulated. Bonds named `SU…` have the terms of real OFZ, and
any named `SIM…` are invented. This command writes the same bytes again:

```sh
bondtape simulate {plan} --out DIR
```

| File | Holds |
|---|---|
| `OrderLogYYYYMMDD.txt` | A day's orders and trades, in Moscow Exchange's Type A layout |
| `bonds.csv` | The bonds' terms, for `--bonds` |
| `curve.json` | The true opening curve and the calculation base, for `--curve` |
| `truth.csv` | The true curve at the end of each day |
{notices}{curves}{published}"
    )
}

fn bonds_csv(listings: &[Listing]) -> String {
    let header = "symbol,name,currency,face,coupon_pct,frequency,period_days,day_count,maturity,\
                  outstanding,country,issuer_kind\n";
    let row = |Listing { bond, .. }: &Listing| {
        let cells = [
            bond.symbol.clone(),
            cell(&bond.name),
            bond.currency.clone(),
            bond.face.to_string(),
            cell(&bond.coupon_pct),
            "2,182,ACT/365".to_owned(),
            cell(&bond.maturity),
            cell(&bond.outstanding),
            cell(&bond.country),
            cell(&bond.issuer_kind),
        ];
        cells.join(",") + "\n"
    };
    header.to_owned() + &listings.iter().map(row).collect::<String>()
}

fn cell(value: &Option<impl ToString>) -> String {
    value.as_ref().map(ToString::to_string).unwrap_or_default()
}

fn curve_json(state: &CurveState) -> String {
    let block = |columns: Vec<&str>, rows: Vec<serde_json::Value>| {
        let rows: Vec<_> = rows.iter().map(|row| format!("\n      {row}")).collect();
        format!("{{\n    \"columns\": {},\n    \"data\": [{}\n    ]\n  }}", json!(columns), rows.join(","))
    };
    let params = block(
        ["tradedate", "tradetime"].into_iter().chain(PARAM_NAMES).collect(),
        vec![
            [json!(state.date), json!(state.time)].into_iter().chain(state.curve.0.map(Into::into)).collect(),
        ],
    );
    let securities = block(
        vec!["tradedate", "secid", "correction"],
        state
            .issues
            .iter()
            .map(|(symbol, issue)| json!([state.date, symbol, issue.correction_pct]))
            .collect(),
    );
    format!("{{\n  \"params\": {params},\n  \"securities\": {securities}\n}}\n")
}

fn dynamic_csv(closes: &[CurveState]) -> String {
    let row = |close: &CurveState| {
        let params = close.curve.params().map(|param| format!("{param:.6}"));
        format!("{},{CLOSE},{}\n", cell(&close.date), params.join(","))
    };
    format!("tradedate,tradetime,{}\n{}", PARAM_NAMES.join(","), String::from_iter(closes.iter().map(row)))
}

fn prices_csv(closes: &[CurveState]) -> String {
    let rows = closes.iter().flat_map(|close| {
        let date = cell(&close.date);
        close
            .issues
            .iter()
            .map(move |(symbol, issue)| format!("{date},{symbol},{}\n", cell(&issue.correction_pct)))
    });
    format!("tradedate,secid,correction\n{}", String::from_iter(rows))
}
