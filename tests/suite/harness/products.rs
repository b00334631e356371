//! Tables of bonds, quotes and trades for `quotes` and `index`, and the tables that those write.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use chrono::{Datelike, NaiveDate};

use super::cells::Record;
use super::scratch::Printed;
use super::{Scratch, in_repo, number, records};

pub const QUOTES: &str = "quotes q.csv --bonds b.csv";
pub const CBONDS: &str = "index cbonds --quotes q.csv --bonds b.csv";
pub const CCIL: &str = "index ccil --trades t.csv --bonds b.csv";
pub const QUOTES_HEADER: &str = "date,vendor,vendor_kind,priority,symbol,bid,ask";
pub const TRADES_HEADER: &str = "date,symbol,price,face_amount";
pub const SCHEDULE_HEADER: &str = "symbol,date,type,amount";
const BOND_DEFAULTS: [(&str, &str); 21] = [
    ("currency", "USD"),
    ("face", "1000"),
    ("coupon_pct", "6"),
    ("frequency", "2"),
    ("day_count", "30/360"),
    ("maturity", "2034-06-15"),
    ("outstanding", "1000000000"),
    ("country", ""),
    ("issuer_kind", "sovereign"),
    ("kind", ""),
    ("put_date", ""),
    ("coupon_resets_at_put", ""),
    ("placement_date", ""),
    ("rating_moodys", ""),
    ("rating_sp", ""),
    ("rating_fitch", ""),
    ("seniority", ""),
    ("structure", ""),
    ("bond_class", ""),
    ("valid_from", ""),
    ("status", ""),
];

impl Scratch {
    /// Each bond is its symbol, then `column=value` for what is not the default.
    pub fn with_bonds(bonds: &[impl AsRef<str>]) -> Self {
        let scratch = Self::new();
        scratch.bonds(bonds);
        scratch
    }

    /// Writes `b.csv`, from bonds in the form that [`Self::with_bonds`] takes.
    pub fn bonds(&self, bonds: &[impl AsRef<str>]) {
        let row = |bond: &str| {
            let (symbol, changes) = bond.split_once(' ').unwrap_or((bond, ""));
            let changes: BTreeMap<_, _> =
                changes.split(' ').filter_map(|pair| pair.split_once('=')).collect();
            let cells = BOND_DEFAULTS.map(|(name, default)| *changes.get(name).unwrap_or(&default));
            format!("{symbol},{}", cells.join(","))
        };
        let header = format!("symbol,{}", BOND_DEFAULTS.map(|(name, _)| name).join(","));
        self.table("b.csv", &header, bonds.iter().map(|bond| row(bond.as_ref())));
    }

    /// Copies in files from a folder that is named from the project's root.
    pub fn with_copies(source: &str, names: [(&str, &str); 2]) -> Self {
        let (scratch, source) = (Self::new(), in_repo(source));
        for (from, to) in names {
            fs::copy(Path::new(&source).join(from), scratch.path(to)).unwrap();
        }
        scratch
    }

    pub fn table(&self, name: &str, header: &str, rows: impl IntoIterator<Item = impl AsRef<str>>) {
        let rows: String = rows.into_iter().map(|row| format!("{}\n", row.as_ref())).collect();
        self.write(name, format!("{header}\n{rows}"));
    }

    pub fn rows(&self, name: &str) -> Vec<Record> {
        records(&self.read(name))
    }

    /// The rows that have all these cells.
    pub fn select(&self, name: &str, cells: &[&str]) -> Vec<Record> {
        let has_all = |row: &Record| cells.iter().all(|cell| row.values().any(|own| own == cell));
        self.rows(name).into_iter().filter(has_all).collect()
    }

    /// The one row of a date, among those with all these cells.
    pub fn row(&self, name: &str, date: &str, cells: &[&str]) -> Record {
        let rows: Vec<_> = self.select(name, cells).into_iter().filter(|row| row["date"] == date).collect();
        assert_eq!(rows.len(), 1, "{name} {date} {cells:?}");
        rows[0].clone()
    }

    /// Runs a command that must succeed. It writes to `out` unless `flags` say otherwise.
    #[track_caller]
    pub fn produce(&self, command: &str, flags: &str) -> Printed {
        self.exits(&with_out(command, flags), 0)
    }

    /// The message of such a command that must fail.
    #[track_caller]
    pub fn fail_to_produce(&self, command: &str, flags: &str) -> String {
        self.exits(&with_out(command, flags), 1).stderr
    }
}

fn with_out(command: &str, flags: &str) -> String {
    format!("{command} {flags} {}", if flags.contains("--out") { "" } else { "--out out" })
}

#[track_caller]
pub fn assert_near(row: &Record, column: &str, expected: f64) {
    assert!((number(row, column) - expected).abs() < 1e-6, "{column} is not {expected}: {row:?}");
}

pub fn weekdays(from: &str, to: &str) -> Vec<NaiveDate> {
    let [from, to] = [from, to].map(|date| date.parse::<NaiveDate>().unwrap());
    from.iter_days()
        .take_while(|&day| day <= to)
        .filter(|day| day.weekday().number_from_monday() <= 5)
        .collect()
}

/// An exchange's quote with no spread.
pub fn mid(date: impl std::fmt::Display, symbol: &str, price: f64) -> String {
    format!("{date},venue,exchange,1,{symbol},{price:.9},{price:.9}")
}

/// The textbook clean price of a semi-annual bond under 30E/360.
pub fn clean_price(coupon_pct: f64, maturity: &str, date: NaiveDate, yield_pct: f64) -> f64 {
    let serial = |date: NaiveDate| 360 * date.year() + 30 * date.month() as i32 + date.day().min(30) as i32;
    let days = serial(maturity.parse().unwrap()) - serial(date);
    let discount = |days: i32| (1.0 + yield_pct / 200.0).powf(-f64::from(days) / 180.0);
    let coupons: f64 = (1..=days).rev().step_by(180).map(|days| coupon_pct / 2.0 * discount(days)).sum();
    coupons + 100.0 * discount(days) - coupon_pct * f64::from((-days).rem_euclid(180)) / 360.0
}
