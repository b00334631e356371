//! `zcyc.json`: a curve in the layout of the exchange's own reply.

use chrono::{NaiveDate, NaiveTime};

use super::ClosedDay;
use crate::bond::DAYS_PER_YEAR;
use crate::curve::{Curve, IssueValue, PARAM_NAMES, PUBLISHED_TERMS_YEARS, Quote};
use crate::event::Zone;
use crate::text::fixed;

const SECURITY_COLUMNS: [&str; 19] = [
    "secid",
    "benchmark",
    "expdate",
    "updatetime",
    "bidprice",
    "bidyield",
    "askprice",
    "askyield",
    "trdprice",
    "trdyield",
    "clcprice",
    "crtprice",
    "clcyield",
    "correction",
    "crtyield",
    "crtduration",
    "bidduration",
    "askduration",
    "shortname",
];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Zcyc<'a> {
    pub(crate) zone: Zone,
    pub(crate) date: Option<NaiveDate>,
    pub(crate) time: Option<NaiveTime>,
    /// Without one, every block is empty, as the exchange's are on a day off.
    pub(crate) curve: Option<Curve>,
    pub(crate) issues: &'a [IssueValue],
}

impl<'a> Zcyc<'a> {
    pub(super) fn of(close: &'a ClosedDay) -> Self {
        let result = close.day.curve.as_ref();
        Self {
            zone: close.zone,
            date: Some(close.day.date),
            time: result.map(|result| close.zone.local(result.time).time()),
            curve: result.map(|result| result.curve),
            issues: result.map_or(&[], |result| &result.issues),
        }
    }

    pub(crate) fn to_json(self) -> String {
        let params = self.curve.map(|curve| curve.params().map(|param| number(Some(param), 6)).to_vec());
        let yields = self.curve.iter().flat_map(|curve| {
            PUBLISHED_TERMS_YEARS
                .map(|years| vec![number(Some(years), 2), number(Some(curve.yield_pct(years)), 4)])
        });
        let blocks = [
            self.block("params", &PARAM_NAMES, params.into_iter()),
            self.block("yearyields", &["period", "value"], yields),
            self.block("securities", &SECURITY_COLUMNS, self.issues.iter().map(|issue| self.security(issue))),
        ];
        format!("{{\n{}\n}}\n", blocks.join(",\n"))
    }

    /// Every row starts with the date and the time.
    fn block(self, name: &str, columns: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
        let stamp = format!("{}, {}", text(self.date), clock(self.time));
        let rows: Vec<String> = rows.map(|row| format!("\n\t\t[{stamp}, {}]", row.join(", "))).collect();
        let columns = columns.join("\", \"");
        format!(
            "\"{name}\": {{\n\t\"columns\": [\"tradedate\", \"tradetime\", \"{columns}\"],\n\t\"data\": [{}\n\t]\n}}",
            rows.join(",")
        )
    }

    fn security(self, issue: &IssueValue) -> Vec<String> {
        let days = |years: Option<f64>| number(years.map(|years| years * DAYS_PER_YEAR), 0);
        let mut row = vec![
            text(Some(&issue.symbol)),
            u8::from(issue.benchmark).to_string(),
            text(issue.maturity),
            clock(issue.updated.map(|time| self.zone.local(time).time())),
        ];
        for quote in [issue.bid, issue.ask, issue.last_trade] {
            row.push(number(quote.map(|quote| quote.price.pct()), 4));
            row.push(number(quote.map(|quote| quote.yield_pct), 4));
        }
        let on_curve = [issue.model_dirty_pct, issue.corrected_clean_pct];
        row.extend(on_curve.map(|price| number(Some(price), 6)));
        let yields = [issue.model_yield_pct, issue.correction_pct, issue.corrected_yield_pct()];
        row.extend(yields.map(|yield_pct| number(Some(yield_pct), 4)));
        row.push(days(Some(issue.corrected_duration_years)));
        row.extend(
            [issue.bid, issue.ask].map(|quote: Option<Quote>| days(quote.map(|quote| quote.duration_years))),
        );
        row.push(text(issue.name.as_ref()));
        row
    }
}

fn number(value: Option<f64>, decimals: usize) -> String {
    Some(fixed(value, decimals)).filter(|digits| !digits.is_empty()).unwrap_or_else(|| "null".to_owned())
}

fn text(value: Option<impl ToString>) -> String {
    serde_json::Value::from(value.map(|value| value.to_string())).to_string()
}

fn clock(time: Option<NaiveTime>) -> String {
    text(time.map(|time| time.format("%H:%M:%S")))
}
