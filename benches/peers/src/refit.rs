//! A trade that moves our curve, against a refit of the curve in QuantLib.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use bondtape::{Action, Curve, Event, Side, Update};
use serde_json::{Value, json};

use crate::day::{DATE, Day};
use crate::race::median;

const REFITS: usize = 300;
/// QuantLib's curve has no Gaussian terms, and takes the bonds' own offsets for noise.
const AGREEMENT_BP: f64 = 15.0;
const TERMS_YEARS: [f64; 6] = [2.0, 3.0, 5.0, 7.0, 10.0, 12.0];

/// The refit's time over ours.
pub fn race(day: &Day, python: &Path, runs: usize) -> Result<f64> {
    let transactions = || day.events.split_inclusive(|event| !event.more);
    let (request, curve) = request(day)?;
    let answer = ask(python, &request)?;
    let number = |value: &Value| value.as_f64().context("QuantLib's answer is no number");
    let mut apart_bp: f64 = 0.0;
    for (at, years) in TERMS_YEARS.into_iter().enumerate() {
        apart_bp = apart_bp.max(100.0 * (number(&answer["yields_pct"][at])? - curve.yield_pct(years)).abs());
    }
    ensure!(apart_bp <= AGREEMENT_BP, "QuantLib's curve is {apart_bp:.1} bp from ours, so it is not timed");

    let mut moves = 0;
    let ours_s = median((0..runs).map(|_| {
        let (mut engine, mut spent) = (day.engine().0, Duration::ZERO);
        moves = 0;
        for transaction in transactions() {
            let started = transaction.iter().any(is_trade).then(Instant::now);
            let mut has_moved = false;
            for event in transaction {
                engine.process(event, |update| has_moved |= matches!(update, Update::Curve { .. }));
            }
            if let Some(started) = started.filter(|_| has_moved) {
                spent += started.elapsed();
                moves += 1;
            }
        }
        spent.as_secs_f64() / f64::from(moves)
    }));
    let refit_s = number(&answer["refit_s"])?;
    println!("\nThe curve of {} bonds; the two end within {apart_bp:.1} bp", answer["bonds"]);
    println!("  bondtape, mean of {moves} whole transactions whose trades move it: {:.0} ns", ours_s * 1e9);
    println!(
        "  QuantLib {}, median of {REFITS} warm refits: {:.0} µs",
        answer["version"].as_str().unwrap_or("?"),
        refit_s * 1e6
    );
    Ok(refit_s / ours_s)
}

fn is_trade(event: &Event) -> bool {
    matches!(event.action, Action::Fill { .. })
}

/// The base's mid prices before the day's last trades, and those trades. Also our curve after them.
fn request(day: &Day) -> Result<(Value, Curve)> {
    let opening: Value = serde_json::from_slice(&std::fs::read(day.folder.join("curve.json"))?)?;
    let base = opening["securities"]["data"].as_array().context("curve.json has no securities")?;
    let in_base = |event: &Event| {
        let symbol = day.bonds[event.instrument.index()].symbol();
        base.iter().any(|row| row[1] == symbol).then_some(symbol)
    };
    let last_trades = day.events.iter().enumerate().rev().filter_map(|(at, event)| match event.action {
        Action::Fill { price, .. } => Some((at, in_base(event)?, price.pct())),
        _ => None,
    });
    // Each trade has two rows.
    let mut trades: Vec<_> = last_trades.step_by(2).take(REFITS).collect();
    trades.reverse();
    let (before, after) = day.events.split_at(trades.first().context("the base has no trades")?.0);

    let (mut engine, instruments) = day.engine();
    before.iter().for_each(|event| engine.process(event, |_| ()));
    let mid = |instrument| {
        let book = engine.book(instrument)?;
        Some(book.best(Side::Buy)?.pct().midpoint(book.best(Side::Sell)?.pct()))
    };
    let mids: BTreeMap<&str, f64> = (day.bonds.iter().zip(instruments))
        .filter(|(bond, _)| base.iter().any(|row| row[1] == bond.symbol()))
        .filter_map(|(bond, instrument)| Some((bond.symbol(), mid(instrument)?)))
        .collect();
    after.iter().for_each(|event| engine.process(event, |_| ()));
    let trades: Vec<_> = trades.iter().map(|&(_, symbol, price)| (symbol, price)).collect();
    let bonds = day.folder.join("bonds.csv");
    let request =
        json!({"date": DATE, "bonds": bonds, "prices": mids, "trades": trades, "years": TERMS_YEARS});
    Ok((request, engine.curve().context("the day has no curve")?))
}

fn ask(python: &Path, request: &Value) -> Result<Value> {
    let mut command = Command::new(python);
    command.args(["-c", include_str!("../refit.py")]).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = command.spawn().with_context(|| format!("{} cannot be run", python.display()))?;
    let sent = child.stdin.take().context("no pipe")?.write_all(request.to_string().as_bytes());
    let output = child.wait_with_output()?;
    ensure!(output.status.success(), "the refit failed; has {} got QuantLib?", python.display());
    sent?;
    Ok(serde_json::from_slice(&output.stdout)?)
}
