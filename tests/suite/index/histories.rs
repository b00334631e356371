//! Seeded, made-up histories with every kind of change. No day may depend on what became known later.

use chrono::{Days, Months, NaiveDate};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::harness::Scratch;
use crate::harness::products::*;

const SEEDS: std::ops::Range<u64> = 0..3;
const TABLES: [&str; 3] = ["indices.csv", "constituents.csv", "exclusions.csv"];
const FLAGS: &str = "--bonds s.csv --config c.toml";
const START: NaiveDate = NaiveDate::MIN;

/// Rows, each with the date from which it is known.
type Facts = Vec<(NaiveDate, String)>;

#[derive(Default)]
struct History {
    days: Vec<NaiveDate>,
    bonds: Facts,
    schedule: Facts,
    quotes: Facts,
    trades: Facts,
}

impl History {
    fn new(seed: u64) -> Self {
        let mut dice = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut history = Self { days: weekdays("2024-05-22", "2024-07-03"), ..Self::default() };
        for kind in 0..12 {
            let symbol = format!("B{kind}");
            history.add_bond(&symbol, kind, &mut dice);
            let mut price = dice.random_range(90.0..105.0);
            for (at, &day) in history.days.iter().enumerate() {
                price += dice.random_range(-0.4..0.4);
                if at == 0 || kind == 0 || dice.random_bool(0.8) {
                    history.quotes.push((day, mid(day, &symbol, price)));
                    history
                        .trades
                        .push((day, format!("{day},{symbol},{price:.4},{}e8", dice.random_range(1..9))));
                }
            }
        }
        history
    }

    fn add_bond(&mut self, symbol: &str, kind: u32, dice: &mut Xoshiro256PlusPlus) {
        let [due, first, second] =
            [1..24, 1..25, 25..42].map(|days| self.days[0] + Days::new(dice.random_range(days)));
        let maturity = due + Months::new(12 * (3 + kind));
        let terms = format!("{symbol} day_count=30E/360 maturity={maturity}");
        let mut rows = |rows: &[(NaiveDate, &str)]| {
            for &(from, changes) in rows {
                let dated = if from == START { String::new() } else { format!("valid_from={from}") };
                self.bonds.push((from, format!("{terms} {changes} {dated}")));
            }
        };
        let mut pays =
            |known, date: NaiveDate, row: &str| self.schedule.push((known, format!("{symbol},{date},{row}")));
        match kind {
            0 => rows(&[(START, ""), (first, "outstanding=3e9"), (second, "outstanding=2e8")]),
            1 => rows(&[
                (START, "issuer_kind=corporate rating_sp=BBB"),
                (first, "issuer_kind=corporate rating_sp=BB"),
                (second, "issuer_kind=corporate rating_sp=CCC"),
            ]),
            2 => rows(&[(START, ""), (first, "status=defaulted"), (second, "status=active")]),
            3 => rows(&[(START, ""), (second, "status=redeemed")]),
            4 => rows(&[(first, &format!("placement_date={first}"))]),
            5 => rows(&[(START, ""), (first, "coupon_pct=8")]),
            6..=8 => {
                rows(&[(START, "kind=amortising")]);
                pays(START, due, "repayment,300");
                pays(START, maturity, "repayment,700");
                if kind == 7 {
                    rows(&[(first, "kind=amortising status=defaulted")]);
                } else if kind == 8 {
                    pays(second, second, "repayment,700");
                }
            }
            9 => {
                rows(&[(START, "")]);
                pays(second, second, "repayment,1010");
            }
            10 => {
                rows(&[(START, "")]);
                pays(START, due, "call,100");
                pays(due, due, "repayment,1000");
            }
            _ => {
                rows(&[(START, "kind=floater coupon_pct= frequency=12")]);
                let dates = [0, 1, 2, 3].map(|months| maturity - Months::new(12 * (3 + kind) + 1 - months));
                pays(START, dates[0], "coupon,5");
                for period in dates.windows(2) {
                    pays(period[0], period[1], &format!("coupon,{}", dice.random_range(4..9)));
                }
            }
        }
    }

    /// Writes the terms that are known on `known`, and the prices of the days from `from` to `to`.
    fn write(&self, scratch: &Scratch, known: NaiveDate, [from, to]: [NaiveDate; 2]) {
        let rows = |facts: &Facts, from, to| {
            Vec::from_iter(
                facts.iter().filter(|(date, _)| (from..=to).contains(date)).map(|(_, row)| row.clone()),
            )
        };
        scratch.bonds(&rows(&self.bonds, START, known));
        scratch.table("s.csv", SCHEDULE_HEADER, rows(&self.schedule, START, known));
        scratch.table("q.csv", QUOTES_HEADER, rows(&self.quotes, from, to));
        scratch.table("t.csv", TRADES_HEADER, rows(&self.trades, from, to));
        scratch.write("c.toml", "[index.ccil]\nbase_date = 2024-05-22");
    }
}

#[track_caller]
fn assert_same_tables(scratch: &Scratch, [expected, actual]: [&str; 2], context: &str) {
    for name in TABLES {
        let [expected, actual] = [expected, actual].map(|folder| scratch.read(&format!("{folder}/{name}")));
        expected.lines().zip(actual.lines()).for_each(|(a, b)| assert_eq!(a, b, "{context}: {name}"));
        assert_eq!(expected.len(), actual.len(), "{context}: {name}");
    }
}

#[test]
fn facts_that_became_known_later_change_no_day() {
    for (seed, command) in SEEDS.flat_map(|seed| [(seed, CBONDS), (seed, CCIL)]) {
        let (history, scratch) = (History::new(seed), Scratch::new());
        for &day in history.days.iter().skip(seed as usize).step_by(7) {
            for (known, out) in [(day, "then"), (NaiveDate::MAX, "later")] {
                history.write(&scratch, known, [START, day]);
                scratch.produce(command, &format!("{FLAGS} --out {out}"));
            }
            assert_same_tables(&scratch, ["then", "later"], &format!("seed {seed}, {command}, {day}"));
        }
    }
}

#[test]
fn one_run_over_a_history_equals_the_daily_runs() {
    for (seed, command) in SEEDS.flat_map(|seed| [(seed, CBONDS), (seed, CCIL)]) {
        let (history, scratch) = (History::new(seed), Scratch::new());
        history.write(&scratch, NaiveDate::MAX, [START, NaiveDate::MAX]);
        scratch.produce(command, &format!("{FLAGS} --out long"));
        assert!(!scratch.select("long/constituents.csv", &["repaid"]).is_empty());
        for (at, &day) in history.days.iter().enumerate() {
            history.write(&scratch, day, [day, day]);
            scratch.produce(command, &format!("{FLAGS} {}", if at > 0 { "--from out" } else { "" }));
        }
        assert_same_tables(&scratch, ["long", "out"], &format!("seed {seed}, {command}"));
    }
}

#[test]
fn the_closes_of_a_stream_equal_one_run_over_its_history() {
    let (history, scratch) = (History::new(SEEDS.end), Scratch::new());
    history.write(&scratch, NaiveDate::MAX, [START, NaiveDate::MAX]);
    scratch.produce(CBONDS, &format!("{FLAGS} --out long"));
    let events = history.quotes.iter().map(|(_, quote)| quote.replacen(',', " 12:00:00,quote,", 1));
    let mut events = Vec::from_iter(events);
    events.sort();
    scratch.table("events.csv", &QUOTES_HEADER.replace("date", "time,type"), events);
    scratch.write("c.toml", "index.cbonds.enabled = true").write("all.toml", "every_year = []");
    scratch.produce("replay events.csv --bonds b.csv --calendar all.toml", FLAGS);
    for name in TABLES {
        let closes = history.days.iter().flat_map(|day| scratch.rows(&format!("out/{day}/{name}")));
        let (closes, long) = (Vec::from_iter(closes), scratch.rows(&format!("long/{name}")));
        closes.iter().zip(&long).for_each(|(closed, long)| assert_eq!(closed, long));
        assert_eq!(closes.len(), long.len());
    }
}
