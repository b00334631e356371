//! `liquidity.csv`: each bond's scores for the day and for the last 30 days.

use super::history::AVERAGED;
use super::{ClosedDay, History};
use crate::table::spreadsheet_text;
use crate::text::{csv_text, fixed};

const DAY_COLUMNS: [&str; 9] =
    ["symbol", "l_max", "l_max_time", "turnover", "l_pct", "turnover_pct", "lqx", "lqx_weighted", "rating"];

pub(super) fn render(close: &ClosedDay, history: &History) -> String {
    let averaged =
        AVERAGED.iter().flat_map(|score| ["mean", "median", "days"].map(|of| format!("{score}_{of}_30d")));
    let header = DAY_COLUMNS.map(String::from).into_iter().chain(averaged).chain(["note".to_owned()]);
    let rows = close.day.bonds.iter().map(|bond| {
        let scores = bond.scores;
        let mut row = vec![
            spreadsheet_text(&bond.symbol).into_owned(),
            fixed(bond.l_max, 6),
            bond.l_max_time.map(|time| close.zone.format(time)).unwrap_or_default(),
            fixed(bond.turnover, 2),
        ];
        let day = [scores.l_pct, scores.turnover_pct, scores.lqx, scores.lqx_weighted, scores.rating];
        row.extend(day.map(|score| fixed(score, 6)));
        for average in history.averages(&bond.symbol) {
            row.extend([fixed(average.mean, 6), fixed(average.median, 6), average.days.to_string()]);
        }
        row.push(match &bond.no_l_reason {
            Some(reason) => format!("no L: {reason}"),
            None if bond.is_max_in_doubt => {
                "l_max was set after a fault in the book, and may be too high".to_owned()
            }
            None => String::new(),
        });
        row
    });
    csv_text(std::iter::once(header.collect()).chain(rows))
}
