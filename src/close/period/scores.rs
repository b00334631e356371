//! Each bond's liquidity scores over the period, and their table.

use std::collections::BTreeMap;

use crate::chart::escape;
use crate::close::report::{
    absent_cell, amount, bond_cell, cell, count, note, number_cell, sortable_without_blanks,
};
use crate::table::spreadsheet_text;

/// The most bars in a bond's strip, each the mean of an equal share of the days.
const BARS: usize = 24;

#[derive(Clone, Copy, Debug, Default)]
struct Mean {
    sum: f64,
    days: u32,
}

impl Mean {
    fn add(&mut self, value: Option<f64>) {
        self.sum += value.unwrap_or_default();
        self.days += u32::from(value.is_some());
    }

    fn get(self) -> Option<f64> {
        (self.days > 0).then(|| self.sum / f64::from(self.days))
    }
}

/// A score from 0 to 100.
#[derive(Debug, Default)]
struct Score {
    whole: Mean,
    bars: [Mean; BARS],
}

impl Score {
    fn add(&mut self, bar: usize, value: Option<f64>) {
        self.whole.add(value);
        self.bars[bar].add(value);
    }

    fn strip_cell(&self, bars: usize) -> String {
        // A score of 0 keeps a sliver, which tells it from none.
        let bar = |(at, mean): (usize, &Mean)| Some(format!("M{at}.5 105V{:.0}", 100.0 - mean.get()?));
        match String::from_iter(self.bars.iter().enumerate().filter_map(bar)) {
            path if path.is_empty() => absent_cell(None),
            path => format!(
                "<td><svg class=\"strip\" viewBox=\"0 0 {bars} 105\" preserveAspectRatio=\"none\" \
                 aria-hidden=\"true\"><path d=\"{path}\"/></svg></td>"
            ),
        }
    }
}

#[derive(Debug, Default)]
struct BondScores {
    days: u32,
    lqx: Score,
    turnover_pct: Score,
    /// On the period's last day.
    last_lqx: Option<f64>,
    l_max: Mean,
    /// The sums by currency.
    turnover: BTreeMap<String, f64>,
}

#[derive(Debug)]
pub(super) struct Scores {
    days: usize,
    bonds: BTreeMap<String, BondScores>,
}

impl Scores {
    pub(super) fn new(days: usize) -> Self {
        Self { days, bonds: BTreeMap::new() }
    }

    /// Takes in the `liquidity.csv` of the day at place `at`, or none of it if it is damaged.
    pub(super) fn add_day(&mut self, at: usize, table: &[u8]) -> Option<()> {
        let bar = at * self.days.min(BARS) / self.days;
        for Row { symbol, currency, numbers: [lqx, turnover_pct, l_max, turnover] } in parse(table)? {
            let bond = self.bonds.entry(symbol).or_default();
            bond.days += 1;
            bond.lqx.add(bar, lqx);
            bond.turnover_pct.add(bar, turnover_pct);
            bond.last_lqx = lqx.filter(|_| at + 1 == self.days);
            bond.l_max.add(l_max);
            if let Some(money) = turnover {
                *bond.turnover.entry(currency).or_default() += money;
            }
        }
        Some(())
    }

    pub(super) fn table(&self) -> String {
        if self.bonds.is_empty() {
            return note("No bond has a score.");
        }
        // Board snapshots give no L, and so no LQX.
        let has_lqx = self.bonds.values().any(|bond| bond.lqx.whole.days > 0);
        let leading = if has_lqx { "LQX" } else { "Turnover rank" };
        let columns = [
            ("Bond", ""),
            ("LQX", "mean"),
            ("Last LQX", "on the last day"),
            ("Turnover rank", "mean percentile"),
            ("Through time", if has_lqx { "LQX" } else { "turnover rank" }),
            ("Max L", "mean"),
            ("Turnover", "in all"),
            ("Days", "listed"),
        ];
        let key = |bond: &BondScores| [&bond.lqx, &bond.turnover_pct].map(|score| score.whole.get());
        let mut ranked = Vec::from_iter(&self.bonds);
        ranked.sort_by(|a, b| key(b.1).partial_cmp(&key(a.1)).expect("every number is finite"));
        let row = |(symbol, bond): (&String, &BondScores)| {
            [
                bond_cell(symbol, None),
                number_cell(bond.lqx.whole.get(), 1),
                number_cell(bond.last_lqx, 1),
                number_cell(bond.turnover_pct.whole.get(), 1),
                if has_lqx { &bond.lqx } else { &bond.turnover_pct }.strip_cell(self.days.min(BARS)),
                bond.l_max.get().map_or_else(|| absent_cell(None), |l_max| cell(l_max, &amount(l_max))),
                turnover_cell(bond),
                number_cell(Some(bond.days.into()), 0),
            ]
        };
        note(&format!(
            "{}. A mean is over the days on which the bond had that figure. The bars run from the first day to \
             the last, on a scale of 0 to 100.{}",
            count(self.bonds.len() as u64, "bond"),
            if has_lqx { "" } else { " No day has an L, so there is no LQX." },
        )) + &sortable_without_blanks("Scores", columns, (leading, "descending"), ranked.into_iter().map(row))
    }
}

/// It sorts by the bond's mean rank, as amounts in different currencies do not compare.
fn turnover_cell(bond: &BondScores) -> String {
    let sums =
        bond.turnover.iter().map(|(currency, &money)| format!("{} {}", amount(money), escape(currency)));
    match (Vec::from_iter(sums).join("<br>"), bond.turnover_pct.whole.get()) {
        (text, _) if text.is_empty() => absent_cell(None),
        (text, Some(rank)) => cell(rank, &text),
        (text, None) => format!("<td>{text}</td>"),
    }
}

struct Row {
    symbol: String,
    /// Empty in a close of the first release.
    currency: String,
    numbers: [Option<f64>; 4],
}

fn parse(table: &[u8]) -> Option<Vec<Row>> {
    let mut reader = csv::Reader::from_reader(table);
    let header = reader.headers().ok().filter(|_| table.ends_with(b"\n"))?;
    let column = |name| header.iter().position(|column| column == name);
    let (symbol, currency) = (column("symbol")?, column("turnover_currency"));
    let number_columns = [column("lqx")?, column("turnover_pct")?, column("l_max")?, column("turnover")?];
    let (mut record, mut rows) = (csv::StringRecord::new(), Vec::new());
    while reader.read_record(&mut record).ok()? {
        let mut numbers = [None; 4];
        for (number, at) in numbers.iter_mut().zip(number_columns).filter(|(_, at)| !record[*at].is_empty()) {
            *number = Some(record[at].parse().ok().filter(|number: &f64| number.is_finite())?);
        }
        let guarded = &record[symbol];
        let symbol =
            guarded.strip_prefix('\'').filter(|bare| spreadsheet_text(bare) == guarded).unwrap_or(guarded);
        let currency = currency.map_or("", |at| &record[at]);
        rows.push(Row { symbol: symbol.to_owned(), currency: currency.to_owned(), numbers });
    }
    Some(rows)
}
