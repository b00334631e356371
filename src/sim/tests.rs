//! The simulator's promises, checked on its text by a plain book that shares no code with it.

use std::collections::{BTreeMap, HashSet};
use std::fs;

use chrono::NaiveDate;

use super::type_a::write_log;
use super::{Market, Plan, write_files};
use crate::bond::Bond;
use crate::curve::{Curve, IssueState, IssueValue};
use crate::event::{Action, Event, Price, Qty, Timestamp};

const SMALL: Plan = Plan { events: 1_000, ..Plan::DEFAULT };

#[derive(Clone, Copy, Debug)]
struct Line<'a> {
    symbol: &'a str,
    /// 0 buys and 1 sells.
    side: usize,
    time: u64,
    order: u64,
    action: u8,
    ticks: i64,
    qty: u64,
    trade: Option<(u64, i64)>,
}

fn parse(log: &str) -> Vec<Line<'_>> {
    let ticks = |text: &str| (text.parse::<f64>().unwrap() * 1000.0).round() as i64;
    let mut lines = log.lines();
    assert_eq!(lines.next(), Some("NO,SECCODE,BUYSELL,TIME,ORDERNO,ACTION,PRICE,VOLUME,TRADENO,TRADEPRICE"));
    let cells = lines.map(|line| <[&str; 10]>::try_from(line.split(',').collect::<Vec<_>>()).unwrap());
    let lines = cells.zip(1_u64..).map(|(cells, number)| {
        assert_eq!(cells[0], number.to_string());
        Line {
            symbol: cells[1],
            side: ["B", "S"].iter().position(|&side| side == cells[2]).unwrap(),
            time: cells[3].parse().unwrap(),
            order: cells[4].parse().unwrap(),
            action: cells[5].parse().unwrap(),
            ticks: ticks(cells[6]),
            qty: cells[7].parse().unwrap(),
            trade: cells[8].parse().ok().map(|trade| (trade, ticks(cells[9]))),
        }
    });
    lines.collect()
}

/// For each side, the sizes by (price with the best lowest, order number).
#[derive(Default)]
struct PlainBook([BTreeMap<(i64, u64), u64>; 2]);

impl PlainBook {
    fn apply(&mut self, line: &Line) {
        let orders = &mut self.0[line.side];
        let price = if line.ticks == 0 { i64::MIN } else { [-line.ticks, line.ticks][line.side] };
        let key = (price, line.order);
        assert!(line.qty > 0 && line.ticks >= 0 && line.trade.is_some() == (line.action == 2), "{line:?}");
        match line.action {
            1 => assert_eq!(orders.insert(key, line.qty), None),
            0 => assert_eq!(orders.remove(&key), Some(line.qty), "{line:?}"),
            _ => {
                let (first, qty) = orders.pop_first().unwrap();
                assert_eq!(first, key, "price-time priority: {line:?}");
                let left = qty.checked_sub(line.qty).expect("no overfill");
                orders.extend((left > 0).then_some((key, left)));
            }
        }
    }

    fn best_ticks(&self) -> Option<[i64; 2]> {
        let [bid, ask] = self.0.each_ref().map(|orders| orders.keys().next().map(|key| key.0));
        assert!(bid != Some(i64::MIN) && ask != Some(i64::MIN), "a market order rests");
        Some([-bid?, ask?])
    }

    fn has_levels(&self, count: usize) -> bool {
        self.0.iter().all(|orders| {
            let mut last = None;
            orders.keys().filter(|key| last.replace(key.0) != Some(key.0)).nth(count - 1).is_some()
        })
    }
}

#[derive(Default)]
struct Audit<'a> {
    books: BTreeMap<&'a str, PlainBook>,
    /// The bonds that have had 20 levels a side.
    built: HashSet<&'a str>,
    /// Transactions that left one of those with fewer.
    ran_thin: usize,
    trades: HashSet<u64>,
    kinds: BTreeMap<&'static str, usize>,
}

impl<'a> Audit<'a> {
    /// Replays a day, asserting what holds for any plan.
    fn of(lines: &[Line<'a>]) -> Self {
        assert!(lines.is_sorted_by_key(|line| line.time));
        assert!(lines.iter().all(|line| (100_000_000_000..185_000_000_000).contains(&line.time)));
        let mut audit = Self::default();
        for transaction in lines.chunk_by(|a, b| a.time == b.time) {
            let symbol = transaction[0].symbol;
            assert!(transaction.iter().all(|line| line.symbol == symbol));
            let book = audit.books.entry(symbol).or_default();
            transaction.iter().for_each(|line| book.apply(line));
            assert!(book.best_ticks().is_none_or(|[bid, ask]| bid < ask), "crossed: {transaction:?}");
            if book.has_levels(20) {
                audit.built.insert(symbol);
            } else if audit.built.contains(symbol) {
                audit.ran_thin += 1;
            }
            audit.classify(transaction);
        }
        audit
    }

    fn classify(&mut self, transaction: &[Line]) {
        let (first, rest) = transaction.split_first().unwrap();
        let cancels = rest.last().is_some_and(|last| last.action == 0 && last.order == first.order);
        let fills = &rest[..rest.len() - usize::from(cancels)];
        assert!(transaction.len() == 1 || first.action == 1);
        for pair in fills.chunks(2) {
            let maker = pair[1 - first.side];
            let (trade, ticks) = maker.trade.unwrap();
            assert_eq!((pair[0].side, pair[1].side, pair[first.side].order), (0, 1, first.order));
            assert_eq!((pair[0].trade, pair[0].qty, ticks), (pair[1].trade, pair[1].qty, maker.ticks));
            assert!(first.ticks == 0 || pair[0].ticks >= pair[1].ticks);
            assert!(self.trades.insert(trade));
        }
        let filled = fills.iter().map(|line| line.qty).sum::<u64>() / 2;
        let prices: HashSet<_> = fills.iter().map(|line| line.trade.unwrap().1).collect();
        for (kind, holds) in [
            ("market order", first.ticks == 0),
            ("sweep", prices.len() > 2),
            ("instant cancel", cancels && filled == 0),
            ("remainder cancelled", cancels && filled > 0),
            ("remainder rests", !cancels && filled > 0 && filled < first.qty),
        ] {
            *self.kinds.entry(kind).or_default() += usize::from(holds);
        }
    }
}

fn first_log(plan: Plan) -> String {
    let (mut market, mut log) = (Market::new(plan), Vec::new());
    write_log(market.next_day().unwrap(), market.listings(), &mut log, &Default::default()).unwrap();
    String::from_utf8(log).unwrap()
}

fn date(text: &str) -> NaiveDate {
    text.parse().unwrap()
}

#[test]
fn a_default_day_has_the_promised_make_up() {
    let log = first_log(Plan { events: 200_000, ..Plan::DEFAULT });
    let lines = parse(&log);
    let audit = Audit::of(&lines);
    assert_eq!((lines.len(), audit.books.len(), audit.built.len()), (200_000, 63, 63));
    assert_eq!(audit.ran_thin, 0);
    assert!((5_900..6_100).contains(&audit.trades.len()), "{}", audit.trades.len());
    assert!(audit.kinds.values().all(|&count| count > 20), "{:?}", audit.kinds);

    let mut rows: Vec<_> =
        audit.books.keys().map(|&symbol| lines.iter().filter(|line| line.symbol == symbol).count()).collect();
    rows.sort();
    assert!(rows[55..].iter().sum::<usize>() > 100_000, "eight bonds have most rows");
    let sizes = |range: std::ops::Range<u64>| lines.iter().filter(|line| range.contains(&line.qty)).count();
    assert!(sizes(1..100) > 60_000 && sizes(100..10_000) > 60_000 && sizes(10_000..u64::MAX) > 1_000);
}

#[test]
fn resting_orders_stay_bounded() {
    let log = first_log(Plan { events: 100_000, instruments: 1, ..Plan::DEFAULT });
    let lines = parse(&log);
    let audit = Audit::of(&lines);
    let resting: usize = audit.books["SU26238RMFS4"].0.iter().map(BTreeMap::len).sum();
    assert!((500..2_000).contains(&resting), "{resting}");
}

#[test]
fn extreme_plans_give_sound_logs_of_the_exact_length() {
    for (seed, (events, instruments, trade_share, first_day)) in (0..).zip([
        (1, 1, 0.03, "2026-06-25"),
        (7, 1, 0.2, "2026-06-25"),
        (1_000, 1, 0.03, "2017-01-01"),
        (1_000, 63, 0.03, "2026-06-25"),
        (1_000, 3_000, 0.03, "2026-06-25"),
        (5_000, 63, 0.0, "2099-12-31"),
        (30_000, 3_000, 0.03, "2026-06-25"),
        (20_000, 5, 0.2, "2026-06-25"),
        (5_000, 1, 0.03, "2041-05-13"),
    ]) {
        let log = first_log(Plan { seed, events, instruments, trade_share, date: date(first_day), ..SMALL });
        let lines = parse(&log);
        let audit = Audit::of(&lines);
        let share = audit.trades.len() as f64 / events as f64;
        if events >= 84 * u64::from(instruments) {
            assert_eq!((audit.built.len(), audit.ran_thin), (audit.books.len(), 0), "plan {seed}");
        }
        assert_eq!(lines.len() as u64, events);
        if events > 10 * u64::from(instruments) {
            assert!((share - trade_share).abs() <= trade_share / 2.0, "plan {seed} has a share of {share}");
        }
    }
}

#[test]
fn closing_quotes_lie_around_the_true_curve_plus_the_offset() {
    for offsets in [true, false] {
        let plan = Plan { events: 100_000, instruments: 32, offsets, ..Plan::DEFAULT };
        let (log, mut market) = (first_log(plan), Market::new(plan));
        let (lines, state) = (parse(&log), market.opening_state());
        let (audit, truth) = (Audit::of(&lines), market.next_day().unwrap().closing_curve());
        let offsets_pct = || state.issues.values().map(|issue| issue.correction_pct.unwrap().abs());
        assert_eq!(offsets_pct().any(|offset| offset > 0.05), offsets);
        assert_eq!(offsets_pct().all(|offset| offset == 0.0), !offsets);
        for bond in market.listings().iter().map(|listing| &listing.bond) {
            let fair_pct = corrected_yield_pct(&truth, bond, state.issues[bond.symbol()]);
            let flows = bond.cash_flows(date("2026-06-26")).unwrap();
            let gap_bp = |ticks| 100.0 * (flows.yield_pct(ticks as f64 / 1000.0).unwrap() - fair_pct);
            let [bid_bp, ask_bp] = audit.books[bond.symbol()].best_ticks().unwrap().map(gap_bp);
            // A quiet bond's quotes are minutes old, in which the curve moves a basis point or so.
            let is_near = (-2.0..7.0).contains(&bid_bp) && (-7.0..2.0).contains(&ask_bp);
            assert!(is_near, "{}: {bid_bp} {ask_bp}", bond.symbol());
        }
    }
}

fn corrected_yield_pct(curve: &Curve, bond: &Bond, issue: IssueState) -> f64 {
    IssueValue::new(curve, bond, issue, date("2026-06-25"), date("2026-06-26")).unwrap().corrected_yield_pct()
}

#[test]
fn the_curve_moves_five_to_ten_bp_a_day_whatever_the_event_count() {
    let closes = |events, instruments| {
        let mut market = Market::new(Plan { events, instruments, ..Plan::DEFAULT });
        let mut close = || {
            let mut day = market.next_day().unwrap();
            day.by_ref().for_each(drop);
            day.closing_curve()
        };
        (0..100).map(|_| close()).collect::<Vec<_>>()
    };
    let curves = closes(10, 1);
    assert_eq!(curves, closes(50, 2));
    for years in [1.0, 5.0, 15.0] {
        let moves_bp =
            curves.windows(2).map(|days| 100.0 * (days[1].yield_pct(years) - days[0].yield_pct(years)));
        let rms_bp = (moves_bp.map(|bp| bp * bp).sum::<f64>() / 99.0).sqrt();
        assert!((5.0..10.0).contains(&rms_bp), "{years} years: {rms_bp}");
    }
}

#[test]
fn events_from_memory_say_what_the_text_says() {
    let plan = Plan { events: 5_000, instruments: 3, ..Plan::DEFAULT };
    let (log, mut market) = (first_log(plan), Market::new(plan));
    let (lines, events) = (parse(&log), market.next_day().unwrap().map(Event::from).collect::<Vec<_>>());
    assert_eq!(events.len(), lines.len());
    for (index, (event, line)) in events.iter().zip(&lines).enumerate() {
        let clock = line.time.to_string();
        let time =
            format!("2026-06-25T{}:{}:{}.{}+03:00", &clock[..2], &clock[2..4], &clock[4..6], &clock[6..]);
        assert_eq!(event.time, time.parse::<Timestamp>().unwrap());
        assert_eq!(event.more, lines.get(index + 1).is_some_and(|next| next.time == line.time));
        assert_eq!(market.listings()[event.instrument.index()].bond.symbol(), line.symbol);
        let (action, order, price, qty) = match event.action {
            Action::Add { order, price, qty, .. } => (1, order, price, qty),
            Action::Market { order, qty, .. } => (1, order, Price(0), qty),
            Action::Cancel { order, qty: None } => (0, order, Price(line.ticks * 1_000_000), Qty(line.qty)),
            Action::Fill { order, price, qty, .. } => (2, order, price, qty),
            other => panic!("{other:?}"),
        };
        let ticks = line.trade.map_or(line.ticks, |(_, ticks)| ticks);
        assert_eq!((action, order.0, price.0, qty.0), (line.action, line.order, ticks * 1_000_000, line.qty));
    }
}

#[test]
fn days_skip_the_weekend_and_a_maturing_bond_drops_out() {
    let dir = tempfile::tempdir().unwrap();
    write_files(Plan { days: 3, date: date("2026-09-11"), ..SMALL }, dir.path()).unwrap();
    let read = |name: &str| fs::read_to_string(dir.path().join(name)).unwrap();
    // SU26219 is redeemed on the 16th, when the trades of the 15th settle.
    let trades_it = |day| read(&format!("OrderLog202609{day}.txt")).contains("SU26219RMFS4");
    assert_eq!([11, 14, 15].map(trades_it), [true, true, false]);
    let truth = read("truth.csv");
    let stamps: Vec<_> = truth.lines().map(|line| &line[..19]).collect();
    assert_eq!(
        stamps,
        ["tradedate,tradetime", "2026-09-11,18:50:00", "2026-09-14,18:50:00", "2026-09-15,18:50:00"]
    );

    let curve: serde_json::Value = serde_json::from_str(&read("curve.json")).unwrap();
    assert_eq!(curve["params"]["data"][0][0], "2026-09-10");
    assert_eq!(curve["params"]["data"][0][2], 1521.439389);
    assert_eq!(curve["securities"]["data"].as_array().unwrap().len(), 32);
    let bonds = read("bonds.csv");
    let first =
        "SU26238RMFS4,OFZ 26238 (simulated),RUB,1000,7.1,2,182,ACT/365,2041-05-15,863759897000,RU,sovereign";
    assert_eq!(bonds.lines().nth(1), Some(first));
    let invented = |line: &&str| {
        line.starts_with("SIM") && line.contains(" (simulated),") && line.ends_with(",corporate")
    };
    assert_eq!(bonds.lines().filter(invented).count(), 31);
}

#[test]
fn a_failed_run_leaves_no_file() {
    let dir = tempfile::tempdir().unwrap();
    let plan = Plan { instruments: 1, days: 5, date: date("2041-05-13"), ..SMALL };
    let error = write_files(plan, dir.path()).unwrap_err();
    assert!(error.to_string().starts_with("no bond is left to trade on 2041-05-14"), "{error}");
    assert_eq!(fs::read_dir(dir.path()).unwrap().count(), 0);
}

#[test]
fn a_run_replaces_a_simulation_but_no_other_data() {
    let dir = tempfile::tempdir().unwrap();
    let log = dir.path().join("OrderLog20260625.txt");
    write_files(SMALL, dir.path()).unwrap();
    let first = fs::read(&log).unwrap();
    write_files(Plan { seed: 2, ..SMALL }, dir.path()).unwrap();
    let second = fs::read(&log).unwrap();
    assert_ne!(first, second);

    fs::write(dir.path().join("README.md"), "# My logs\n").unwrap();
    assert!(write_files(SMALL, dir.path()).is_err());
    assert_eq!(fs::read(&log).unwrap(), second);
}
