//! `liquidity.csv`: each bond's scores for the day and for the last 30 days.

use std::error::Error;

use super::history::{AVERAGED, Average};
use super::{ClosedDay, History};
use crate::engine::BondResult;
use crate::event::{Currency, Timestamp};
use crate::liquidity::Scores;
use crate::table::spreadsheet_text;
use crate::text::{csv_text, fixed};

const DAY_COLUMNS: [&str; 9] =
    ["symbol", "l_max", "l_max_time", "turnover", "l_pct", "turnover_pct", "lqx", "lqx_weighted", "rating"];

/// The first release did not write it.
const CURRENCY: &str = "turnover_currency";

/// A bond's row of `liquidity.csv`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BondLiquidity {
    /// The bond's symbol.
    pub symbol: String,
    /// The day's highest L.
    pub l_max: Option<f64>,
    /// When L first reached it. `None` if L never rose above zero.
    pub l_max_time: Option<Timestamp>,
    /// Money traded, without accrued interest. `None` if the face is unknown, or if the bond traded
    /// in several currencies and one has no rate.
    pub turnover: Option<f64>,
    /// The unit of `turnover`. A close of the first release does not name it.
    pub turnover_currency: Option<Currency>,
    /// Where it stands among the day's bonds.
    pub scores: Scores,
    /// LQX over the 30 calendar days that end with this one.
    pub lqx_30d: Average,
    /// Weighted LQX over the same days.
    pub lqx_weighted_30d: Average,
    /// The rating over the same days.
    pub rating_30d: Average,
    /// Why a figure is absent, or that the maximum L was set in a faulty or crossed book.
    pub note: Option<String>,
}

impl BondLiquidity {
    pub(super) fn new(bond: &BondResult, history: &History) -> Self {
        let BondResult { l_max, l_max_time, turnover, turnover_currency, scores, .. } = *bond;
        let [lqx_30d, lqx_weighted_30d, rating_30d] = history.averages(&bond.symbol);
        let doubt = "l_max was set after a fault in the book, and may be too high";
        let notes = [
            bond.no_l_reason.as_ref().map(|reason| format!("no L: {reason}")),
            bond.is_max_in_doubt.then(|| doubt.to_owned()),
            bond.is_max_crossed.then(|| "l_max was set in a crossed or locked book".to_owned()),
            bond.no_rate_reason().map(|reason| format!("no turnover_pct: {reason}")),
        ];
        let note = notes.into_iter().flatten().reduce(|first, next| format!("{first}; {next}"));
        let symbol = bond.symbol.clone();
        Self {
            symbol,
            l_max,
            l_max_time,
            turnover,
            turnover_currency,
            scores,
            lqx_30d,
            lqx_weighted_30d,
            rating_30d,
            note,
        }
    }
}

pub(super) fn render(close: &ClosedDay, history: &History) -> String {
    let averaged =
        AVERAGED.iter().flat_map(|score| ["mean", "median", "days"].map(|of| format!("{score}_{of}_30d")));
    let header =
        DAY_COLUMNS.map(String::from).into_iter().chain(averaged).chain(["note", CURRENCY].map(String::from));
    let rows = close.day.bonds.iter().map(|bond| BondLiquidity::new(bond, history)).map(|bond| {
        let scores = bond.scores;
        let mut row = vec![
            spreadsheet_text(&bond.symbol).into_owned(),
            fixed(bond.l_max, 6),
            bond.l_max_time.map(|time| close.zone.format(time)).unwrap_or_default(),
            fixed(bond.turnover, 2),
        ];
        let day = [scores.l_pct, scores.turnover_pct, scores.lqx, scores.lqx_weighted, scores.rating];
        row.extend(day.map(|score| fixed(score, 6)));
        for average in [bond.lqx_30d, bond.lqx_weighted_30d, bond.rating_30d] {
            row.extend([fixed(average.mean, 6), fixed(average.median, 6), average.days.to_string()]);
        }
        row.push(bond.note.unwrap_or_default());
        row.push(bond.turnover_currency.map(String::from).unwrap_or_default());
        row
    });
    csv_text(std::iter::once(header.collect()).chain(rows))
}

/// Reads what [`render`] wrote. `history` is the same close's, and so tells which rows must be there.
pub(super) fn parse(bytes: &[u8], history: &History) -> Result<Vec<BondLiquidity>, Box<dyn Error>> {
    let mut reader = csv::Reader::from_reader(bytes);
    let header = reader.headers()?.clone();
    let rows: Vec<_> = reader.records().collect::<Result<_, _>>()?;
    if rows.len() != history.last_symbols().count() || !bytes.ends_with(b"\n") {
        return Err("its rows are not those of the snapshot's bonds".into());
    }
    let read = |(row, symbol): (&csv::StringRecord, &str)| -> Result<_, Box<dyn Error>> {
        let cell = |name: &str| match header.iter().position(|column| column == name) {
            Some(at) => Ok(Some(&row[at]).filter(|cell| !cell.is_empty())),
            None if name == CURRENCY => Ok(None),
            None => Err(format!("it has no column {name}")),
        };
        let number = |name: &str| {
            let parse = |text: &str| text.parse().map_err(|_| format!("{name} of {symbol} is not a number"));
            cell(name)?.map(parse).transpose()
        };
        if cell("symbol")?.unwrap_or_default() != spreadsheet_text(symbol) {
            return Err(format!("the row of {symbol} is not in its place").into());
        }
        let [lqx_30d, lqx_weighted_30d, rating_30d] = history.averages(symbol);
        Ok(BondLiquidity {
            symbol: symbol.to_owned(),
            l_max: number("l_max")?,
            l_max_time: cell("l_max_time")?.map(str::parse).transpose()?,
            turnover: number("turnover")?,
            turnover_currency: cell(CURRENCY)?.map(str::parse).transpose()?,
            scores: Scores {
                l_pct: number("l_pct")?,
                turnover_pct: number("turnover_pct")?,
                lqx: number("lqx")?,
                lqx_weighted: number("lqx_weighted")?,
                rating: number("rating")?,
            },
            lqx_30d,
            lqx_weighted_30d,
            rating_30d,
            note: cell("note")?.map(str::to_owned),
        })
    };
    rows.iter().zip(history.last_symbols()).map(read).collect()
}
