//! A close as a program sees it, whether it was just made or is read from its folder.

use std::collections::BTreeMap;
use std::path::Path;

use chrono::NaiveDate;

use super::folder::{LIQUIDITY, QUALITY, SNAPSHOT};
use super::{
    BondLiquidity, BondSpreads, ClosedDay, Example, History, Quality, Snapshot, liquidity_csv, spreads_csv,
};
use crate::curve::Curve;
use crate::error::{ErrorKind, InFile, Result};
use crate::event::{Fault, Timestamp};

const SPREADS: &str = "spreads.csv";

/// A trading day's close: its curve, each bond's liquidity, and how sound its data was.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Close {
    /// The trading day. A weekend session belongs to the next business day.
    pub date: NaiveDate,
    /// The closing curve, if the day had one.
    pub curve: Option<Curve>,
    /// Every bond that was in issue or had an event, in order of symbol.
    pub liquidity: Vec<BondLiquidity>,
    /// The day's events, whether applied or refused.
    pub events_read: u64,
    /// Those that the engine took in.
    pub events_applied: u64,
    /// Those that a fault kept out.
    pub events_refused: u64,
    /// The faults that occurred.
    pub faults: BTreeMap<Fault, FaultCount>,
    /// What is worth knowing that is no one event's fault.
    pub warnings: Vec<String>,
    /// Each bond that had an event, in order of symbol. It is empty if a stored close has no `spreads.csv`.
    pub spreads: Vec<BondSpreads>,
    /// The curve through the day, at most one point a minute, ending with the close. It is not stored.
    pub curve_history: Vec<(Timestamp, Curve)>,
    /// The first few of each kind of fault.
    pub fault_examples: Vec<FaultExample>,
}

/// One occurrence of a [`Fault`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FaultExample {
    /// Its kind.
    pub fault: Fault,
    /// The input that it was in.
    pub file: String,
    /// Its line, from 1. In a binary file it is the record's number.
    pub line: u64,
    /// Its bond, if that is known.
    pub symbol: Option<String>,
    /// What was wrong.
    pub detail: String,
}

/// How often a kind of [`Fault`] occurred in a day.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FaultCount {
    /// Every time.
    pub count: u64,
    /// The times that it kept an event out.
    pub refused: u64,
}

impl Close {
    /// `history` must end with this day.
    pub(crate) fn new(close: &ClosedDay, history: &History) -> Self {
        let liquidity = close.day.bonds.iter().map(|bond| BondLiquidity::new(bond, history)).collect();
        let curve = close.day.curve.as_ref().map(|result| result.curve);
        Self {
            spreads: spreads_csv::rows(close).collect(),
            curve_history: close.day.curve.as_ref().map(|result| result.path.clone()).unwrap_or_default(),
            ..Self::of(close.day.date, curve, liquidity, close.quality.clone())
        }
    }

    fn of(date: NaiveDate, curve: Option<Curve>, liquidity: Vec<BondLiquidity>, quality: Quality) -> Self {
        let Quality { events_read, events_applied, events_refused, problems, warnings } = quality;
        let (mut faults, mut fault_examples) = (BTreeMap::new(), Vec::new());
        for (fault, problem) in problems {
            faults.insert(fault, FaultCount { count: problem.count, refused: problem.refused });
            let example = |Example { file, line, symbol, detail, .. }| FaultExample {
                fault,
                file,
                line,
                symbol,
                detail,
            };
            fault_examples.extend(problem.examples.into_iter().map(example));
        }
        let (spreads, curve_history) = Default::default();
        Self {
            date,
            curve,
            liquidity,
            events_read,
            events_applied,
            events_refused,
            faults,
            warnings,
            spreads,
            curve_history,
            fault_examples,
        }
    }
}

/// Opens the close in a day's folder, `DIR/YYYY-MM-DD`, written by this or any earlier release.
///
/// The day's own figures of each bond have the decimals of `liquidity.csv` and `spreads.csv`. The rest is exact.
///
/// # Errors
///
/// [`ErrorKind::Stored`] if the close is incomplete, damaged or of a later version, and
/// [`ErrorKind::Io`] if the folder or a file cannot be read.
pub fn read_close(folder: impl AsRef<Path>) -> Result<Close> {
    let folder = folder.as_ref();
    std::fs::read_dir(folder).in_file(folder)?;
    let read = |name| match std::fs::read(folder.join(name)) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => Err(ErrorKind::Stored
            .because(format!("this is not a day's whole close: it has no {name}"))
            .in_file(folder)),
        bytes => bytes.in_file(folder.join(name)),
    };
    let Snapshot { date, history, .. } = Snapshot::decode(&read(SNAPSHOT)?).in_file(folder.join(SNAPSHOT))?;
    let quality = Quality::from_json(&read(QUALITY)?, date).in_file(folder.join(QUALITY))?;
    let damaged = |cause| ErrorKind::Stored.because(format!("the file is damaged: {cause}"));
    let liquidity =
        liquidity_csv::parse(&read(LIQUIDITY)?, &history).map_err(damaged).in_file(folder.join(LIQUIDITY))?;
    let mut close = Close::of(date, history.curves.get(&date).copied(), liquidity, quality);
    if folder.join(SPREADS).exists() {
        close.spreads =
            spreads_csv::parse(&read(SPREADS)?, &history).map_err(damaged).in_file(folder.join(SPREADS))?;
    }
    Ok(close)
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::close::CloseFolder;
    use crate::close::report::tests::close;

    /// The second of two simulated days, as version 0.1.0 closed it.
    const RELEASED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/close-v1");

    #[test]
    fn a_close_reads_back_as_it_was_made_to_the_decimals_of_its_files() {
        for has_curve in [true, false] {
            let (mut day, mut history) = (close(8), History::default());
            day.day.bonds[0].symbol = "=a,\"b\"".to_owned();
            day.day.bonds[3].is_max_in_doubt = true;
            day.day.bonds.sort_by(|a, b| a.symbol.cmp(&b.symbol));
            let mut earlier = day.day.clone();
            earlier.date = earlier.date.pred_opt().unwrap();
            earlier.bonds[0].scores.lqx = Some(1.0);
            day.day.curve.take_if(|_| !has_curve);
            [&earlier, &day.day].into_iter().for_each(|day| history.add(day));
            let (date, mut made) = (day.day.date, Close::new(&day, &history));
            assert_eq!((made.curve.is_some(), made.liquidity[0].lqx_30d.days), (has_curve, 2));
            assert!(!made.faults.is_empty());

            let scratch = tempfile::tempdir().unwrap();
            let folder = CloseFolder::new(scratch.path());
            let snapshot = Snapshot { date, anchor: None, curve: None, history, trades: Default::default() };
            folder.write(&day, &snapshot, Vec::new()).unwrap();
            let round = |value: &mut Option<f64>, decimals: usize| {
                *value = value.map(|value| format!("{value:.decimals$}").parse().unwrap());
            };
            for BondLiquidity { l_max, turnover, scores: s, .. } in &mut made.liquidity {
                round(turnover, 2);
                for value in
                    [l_max, &mut s.l_pct, &mut s.turnover_pct, &mut s.lqx, &mut s.lqx_weighted, &mut s.rating]
                {
                    round(value, 6);
                }
            }
            for bond in &mut made.spreads {
                _ = [&mut bond.yield_pct, &mut bond.duration_years].map(|value| round(value, 4));
                _ = [&mut bond.g_spread_bp, &mut bond.z_spread_bp].map(|value| round(value, 2));
                _ = [&mut bond.published_g_spread_bp, &mut bond.published_z_spread_bp]
                    .map(|value| round(value, 2));
            }
            made.curve_history.clear();
            assert_eq!(read_close(folder.day(date)).unwrap(), made);
        }
    }

    #[test]
    fn a_close_of_the_first_release_opens_whole() {
        let close = read_close(RELEASED).unwrap();
        assert_eq!((close.date.to_string(), close.events_read), ("2026-06-26".to_owned(), 3000));
        assert_eq!(format!("{:.4}", close.curve.unwrap().yield_pct(1.0)), "13.5282");
        let [bond, _, _] = &close.liquidity[..] else { panic!("{close:?}") };
        assert_eq!(
            (&*bond.symbol, bond.l_max, bond.turnover),
            ("SU26232RMFS7", Some(92793.706747), Some(11930.23))
        );
        assert_eq!(bond.l_max_time, Some("2026-06-26T15:18:49.555106Z".parse().unwrap()));
        assert_eq!((bond.scores.lqx, bond.lqx_30d.mean, bond.lqx_30d.days), (Some(25.0), Some(12.5), 2));
    }

    #[test]
    fn a_damaged_incomplete_or_later_close_is_refused() {
        let refusal = |name: &str, change: &dyn Fn(&Path)| {
            let copy = tempfile::tempdir().unwrap();
            for file in [SNAPSHOT, QUALITY, LIQUIDITY] {
                fs::copy(Path::new(RELEASED).join(file), copy.path().join(file)).unwrap();
            }
            change(&copy.path().join(name));
            let error = read_close(copy.path()).unwrap_err();
            assert!(error.kind() == ErrorKind::Stored && error.to_string().contains(name), "{error}");
            error.to_string()
        };
        for name in [SNAPSHOT, QUALITY, LIQUIDITY] {
            refusal(name, &|path| fs::remove_file(path).unwrap());
            refusal(name, &|path| fs::write(path, &fs::read(path).unwrap()[..60]).unwrap());
        }
        let edited = |name, from: &str, to: &str| {
            refusal(name, &|path| {
                fs::write(path, fs::read_to_string(path).unwrap().replace(from, to)).unwrap()
            })
        };
        assert!(edited(QUALITY, "\"version\": 1", "\"version\": 2").contains("has version 2"));
        assert!(edited(QUALITY, "\"date\": \"20", "\"date\": \"19").contains("another day"));
        assert!(edited(LIQUIDITY, "\nSU", "\nXX").contains("not in its place"));
        assert!(edited(LIQUIDITY, "+03:00,", "+03:00,x").contains("turnover of SU"));
        assert_eq!(read_close(Path::new(RELEASED).join("absent")).unwrap_err().kind(), ErrorKind::Io);
    }
}
