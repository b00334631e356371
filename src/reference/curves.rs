//! Curves to start from: `zcyc.json`, or the exchange's `dynamic.csv` with its `prices.csv`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use chrono::NaiveDate;

use super::iss::Document;
use crate::curve::{Curve, CurveState, IssueState, PARAM_NAMES, PARAMS};
use crate::error::{Error, InFile, Result};
use crate::table::{Cell, Column, Header, Row, Spelling, Table, read_text, time_of_day};

pub(crate) const IMPOSSIBLE: &str =
    "impossible curve: T1 must be above zero, and no parameter beyond ±100000";
const MAX_CORRECTION_PCT: f64 = 1000.0;
/// In the exchange's history, no sound day has a yield that is half as far outside its curve.
const MAX_YIELD_GAP_PCT: f64 = 2.0;
const YIELD_TERMS_YEARS: [f64; 9] = [0.05, 0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 15.0, 30.0];

type Issues = BTreeMap<String, IssueState>;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum CurveSource {
    /// From one `zcyc.json`.
    Single(CurveState),
    /// Each day's last curve.
    History(BTreeMap<NaiveDate, CurveState>),
}

pub(crate) fn read_curves(paths: &[PathBuf], spelling: Spelling) -> Result<CurveSource> {
    let paths = &super::fetched::curve_files(paths)?;
    let mut history = History::default();
    for path in paths {
        let text = read_text(path).in_file(path)?;
        if !Document::is_json(&text) {
            history.add_table(&text, path, spelling).in_file(path)?;
        } else if paths.iter().all(|other| other == path) {
            return read_zcyc(&text, spelling).map(CurveSource::Single).in_file(path);
        } else {
            history.add(read_zcyc(&text, spelling).in_file(path)?).map_err(Error::new).in_file(path)?;
        }
    }
    history.finish().map(CurveSource::History)
}

pub(crate) fn is_header(header: &Header) -> bool {
    has_params(header) || header.count(&["secid", "correction", "crtyield"]) >= 2
}

fn has_params(header: &Header) -> bool {
    header.count(&PARAM_NAMES) >= 3
}

pub(crate) fn read_zcyc(text: &str, spelling: Spelling) -> Result<CurveState> {
    let document = Document::parse(text, spelling)?;
    let mut states = Vec::new();
    if let Some(params) = document.table("params")? {
        let columns = ParamColumns::find(&params.header)?;
        params.for_each(|row| columns.state(row).map(|state| states.push(state)))?;
    }
    let mut state = states.into_iter().max_by_key(|state| (state.date, state.time)).ok_or_else(|| {
        let lack =
            if document.has("params") { "its params block is empty" } else { "it has no params block" };
        Error::new(format!("the file holds no curve: {lack}"))
    })?;
    if let Some(securities) = document.table("securities")? {
        let columns = IssueColumns::find(&securities.header)?;
        securities.for_each(|row| columns.add(row, &mut state.issues))?;
        let names = ["bidprice", "askprice", "trdprice"];
        let prices =
            names.iter().map(|&name| securities.header.optional(&[name])).collect::<Result<Vec<_>>>()?;
        securities.for_each(|row| {
            let mut quoted = [None; 3];
            for (price, &column) in quoted.iter_mut().zip(&prices) {
                *price = row.get(column).optional(Cell::price)?.filter(|price| price.0 > 0);
            }
            if quoted != [None; 3] {
                state.prices.insert(row.get(columns.symbol).symbol()?.to_owned(), quoted);
            }
            Ok(())
        })?;
    }
    Ok(state)
}

/// Parameters and corrections, which may come in any order, kept separately until all have come.
#[derive(Default)]
pub(crate) struct History<'a> {
    states: BTreeMap<NaiveDate, CurveState>,
    issues: BTreeMap<NaiveDate, Issues>,
    issues_file: Option<&'a Path>,
    /// Each issue's `crtyield` less its correction, which is its yield on the curve.
    uncorrected_pct: BTreeMap<NaiveDate, Vec<f64>>,
}

impl<'a> History<'a> {
    pub(crate) fn add_table(&mut self, text: &str, path: &'a Path, spelling: Spelling) -> Result<()> {
        let table = Table::parse(
            text,
            spelling,
            "dynamic.csv (tradedate, B1, ...) or prices.csv (secid, correction)",
            is_header,
        )?;
        let date = table.header.required(&["tradedate"])?;
        if table.rows.is_empty() {
            return Err(Error::new("the file holds no curve: it has no rows"));
        }
        if has_params(&table.header) {
            let columns = ParamColumns::find(&table.header)?;
            return table.for_each(|row| self.add(columns.state(row)?));
        }
        self.issues_file = Some(path);
        let columns = IssueColumns::find(&table.header)?;
        let corrected = table.header.optional(&["crtyield"])?;
        table.for_each(|row| {
            let date = row.get(date).date()?;
            if let (Ok(corrected), Ok(correction)) =
                (row.get(corrected).rate(), row.get(columns.correction).rate())
                && corrected != 0.0
            {
                self.uncorrected_pct.entry(date).or_default().push(corrected - correction);
            }
            columns.add(row, self.issues.entry(date).or_default())
        })
    }

    /// Of a day's curves, the latest stands.
    fn add(&mut self, state: CurveState) -> Result<(), String> {
        let date = state.date.ok_or("tradedate is missing, and a curve among several needs it")?;
        match self.states.get(&date) {
            Some(known) if known.time == state.time && known.curve != state.curve => {
                return Err(format!("{date} already has another curve at the same time"));
            }
            Some(known) if (known.time, known.issues.len()) >= (state.time, state.issues.len()) => {}
            _ => drop(self.states.insert(date, state)),
        }
        Ok(())
    }

    fn finish(mut self) -> Result<BTreeMap<NaiveDate, CurveState>> {
        if let Some(path) = self.issues_file
            && !self.issues.keys().any(|date| self.states.contains_key(date))
        {
            let cause = "the file holds corrections but no curve; give the dynamic.csv of the same days too";
            return Err(Error::new(cause).in_file(path));
        }
        for (date, state) in self.states.iter_mut().filter(|(_, state)| state.issues.is_empty()) {
            state.issues = self.issues.remove(date).unwrap_or_default();
            if self.uncorrected_pct.get(date).is_some_and(|yields| !could_give(&state.curve, yields)) {
                tracing::warn!(
                    "the corrections of {date} are left out, as they contradict that day's curve and yields"
                );
                state.issues.values_mut().for_each(|issue| issue.correction_pct = None);
            }
        }
        Ok(self.states)
    }
}

/// A bond's yield is a mean of the curve's, so it lies among them whatever its terms are.
fn could_give(curve: &Curve, yields_pct: &[f64]) -> bool {
    let own = YIELD_TERMS_YEARS.map(|years| curve.yield_pct(years));
    let (low, high) = (own.into_iter().fold(f64::MAX, f64::min), own.into_iter().fold(f64::MIN, f64::max));
    yields_pct.iter().all(|pct| (low - MAX_YIELD_GAP_PCT..=high + MAX_YIELD_GAP_PCT).contains(pct))
}

pub(crate) struct ParamColumns {
    date: Column,
    time: Column,
    params: Vec<Column>,
}

impl ParamColumns {
    pub(crate) fn find(header: &Header) -> Result<Self> {
        Ok(Self {
            date: header.optional(&["tradedate"])?,
            time: header.optional(&["tradetime"])?,
            params: PARAM_NAMES.iter().map(|&name| header.required(&[name])).collect::<Result<_>>()?,
        })
    }

    pub(crate) fn curve(&self, row: &Row) -> Result<Curve, String> {
        let mut params = [0.0; PARAMS];
        for (param, &column) in params.iter_mut().zip(&self.params) {
            *param = row.get(column).rate()?;
        }
        Curve::new(params).ok_or_else(|| IMPOSSIBLE.to_owned())
    }

    fn state(&self, row: &Row) -> Result<CurveState, String> {
        let time =
            |cell: Cell<'_>| time_of_day(cell.text).ok_or_else(|| cell.problem("is not a time of day"));
        Ok(CurveState {
            date: row.get(self.date).optional(Cell::date)?,
            time: row.get(self.time).optional(time)?,
            ..CurveState::new(self.curve(row)?)
        })
    }
}

struct IssueColumns {
    symbol: Column,
    correction: Column,
    benchmark: Column,
}

impl IssueColumns {
    fn find(header: &Header) -> Result<Self> {
        Ok(Self {
            symbol: header.required(&["secid"])?,
            correction: header.required(&["correction"])?,
            benchmark: header.optional(&["benchmark"])?,
        })
    }

    fn add(&self, row: &Row, issues: &mut Issues) -> Result<(), String> {
        let symbol = row.get(self.symbol).symbol()?;
        let issue = IssueState {
            correction_pct: row.get(self.correction).optional(Cell::rate)?,
            benchmark: row.get(self.benchmark).optional(Cell::flag)?.unwrap_or(false),
            ..IssueState::default()
        };
        if issue.correction_pct.is_some_and(|correction| correction.abs() > MAX_CORRECTION_PCT) {
            return Err(row.get(self.correction).problem("is too large"));
        }
        match issues.insert(symbol.to_owned(), issue) {
            Some(earlier) if earlier != issue => Err(format!("{symbol} already has another correction")),
            _ => Ok(()),
        }
    }
}

/// The close of `date` in a history, or its last.
pub(crate) fn close_on(
    history: &BTreeMap<NaiveDate, CurveState>,
    date: Option<NaiveDate>,
) -> Result<&CurveState> {
    match (date, history.range(..=date.unwrap_or(NaiveDate::MAX)).next_back()) {
        (Some(date), Some((last, _))) if *last != date => {
            Err(Error::new(format!("the history has no close on {date}; the one before is of {last}")))
        }
        (_, Some((_, state))) => Ok(state),
        (Some(date), None) => Err(Error::new(format!("there is no close on or before {date}"))),
        (None, None) => Err(Error::new("the file holds no curve")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Folder, date, shared};

    const DYNAMIC: &str = "params\n\ntradedate;tradetime;B1;B2;B3;T1;G1;G2;G3;G4;G5;G6;G7;G8;G9\n\
                           02.03.2026;18:49:55;1200,5;-3;4;1,5;0;0;0;0;0;0;0;0;0\n";
    const PRICES: &str = "securities\n\ntradedate;secid;correction\n02.03.2026;A;-0,125\n";
    const ZCYC: &str = r#"{"securities": {"columns": ["secid", "correction"], "data": [["A", -0.125]]},
        "params": {"columns": ["tradedate", "tradetime", "B1", "B2", "B3", "T1",
                               "G1", "G2", "G3", "G4", "G5", "G6", "G7", "G8", "G9"],
        "data": [["2026-03-02", "18:49:55", 1200.5, -3, 4, 1.5, 0, 0, 0, 0, 0, 0, 0, 0, 0]]}}"#;

    fn read(texts: &[&str]) -> Result<CurveSource> {
        let folder = Folder::new();
        read_curves(
            &texts.iter().zip(0..).map(|(text, n)| folder.write(&format!("{n}"), text)).collect::<Vec<_>>(),
            Spelling::default(),
        )
    }

    fn state(day: &str) -> CurveState {
        let curve =
            Curve::new([1200.5, -3.0, 4.0, 1.5, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]).unwrap();
        let state = CurveState::new(curve).with_issue("A", -0.125);
        CurveState { date: Some(date(day)), time: "18:49:55".parse().ok(), ..state }
    }

    #[test]
    fn one_zcyc_is_a_curve_and_anything_more_is_a_history() {
        let history =
            |days: &[&str]| CurveSource::History(days.iter().map(|day| (date(day), state(day))).collect());
        assert_eq!(read(&[ZCYC]).unwrap(), CurveSource::Single(state("2026-03-02")));
        assert_eq!(read(&[DYNAMIC, PRICES]).unwrap(), history(&["2026-03-02"]));
        assert_eq!(read(&[PRICES, DYNAMIC]).unwrap(), history(&["2026-03-02"]));
        let next_day = ZCYC.replace("03-02", "03-03");
        assert_eq!(read(&[&next_day, ZCYC]).unwrap(), history(&["2026-03-02", "2026-03-03"]));
    }

    #[test]
    fn corrections_that_contradict_their_yields_are_left_out() {
        // The made-up curve is nearly flat, at e^0.12 - 1 = 12.7%.
        for (correction, kept) in [("-0,125", Some(-0.125)), ("-5,8", None), ("3,1", None)] {
            let prices = format!("tradedate;secid;correction;crtyield\n02.03.2026;A;{correction};12,6\n");
            let CurveSource::History(days) = read(&[DYNAMIC, &prices]).unwrap() else {
                panic!("not a history")
            };
            assert_eq!(days[&date("2026-03-02")].issues["A"].correction_pct, kept);
        }
    }

    #[test]
    fn an_unusable_curve_says_why() {
        for (text, message) in [
            (PRICES, "0: the file holds corrections but no curve"),
            (&DYNAMIC.replace("1,5", "0"), "0:4: impossible curve"),
            (&ZCYC.replace("1200.5", "null"), "0:4: B1 is missing"),
            (&ZCYC[..100], "0:2: the JSON is cut off"),
            (r#"{"params": {"columns": [], "data": []}}"#, "0: the file holds no curve"),
        ] {
            let error = read(&[text]).unwrap_err().to_string();
            assert!(error.contains(message), "{error}");
        }
    }

    #[test]
    #[ignore = "reads ../shared"]
    fn the_exchanges_files_load() {
        let paths = ["moex-curve/prices.csv", "moex-curve/dynamic.csv"].map(shared);
        let CurveSource::History(days) = read_curves(&paths, Spelling::default()).unwrap() else {
            panic!("not a history")
        };
        assert_eq!((days.len(), days.values().map(|day| day.issues.len()).sum()), (3059, 62_480));
        assert_eq!(days[&date("2026-03-06")].issues["SU26254RMFS1"].correction_pct, Some(0.3638));
        let spoiled = days.iter().filter(|(_, day)| !day.has_corrections()).map(|(&day, _)| day);
        assert_eq!(Vec::from_iter(spoiled), [date("2016-11-25")]);

        let zcyc = read_curves(&[shared("moex-curve/zcyc_2026-06-24.json")], Spelling::default()).unwrap();
        let CurveSource::Single(state) = zcyc else { panic!("not one curve") };
        assert_eq!((state.curve.params()[0], state.issues.len()), (1521.439389, 31));
    }
}
