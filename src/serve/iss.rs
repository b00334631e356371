//! `/iss/engines/stock/zcyc.json`, for clients written against the exchange.

use std::collections::HashMap;

use axum::extract::{Query, State};
use axum::response::Response;
use chrono::NaiveDate;
use serde::Deserialize;
use serde_json::{Value, json};

use super::api::{closed_dates, damaged, parse_date, present, read_close};
use super::response::{JSON, Refusal, content, json_array};
use super::site::{Shared, Site};
use crate::close::Zcyc;
use crate::engine::CurveNow;
use crate::error::Result;

const CURVE_BLOCKS: [&str; 3] = ["params", "securities", "yearyields"];

#[derive(Clone, Default, Deserialize)]
struct Block {
    columns: Vec<String>,
    data: Vec<Vec<Value>>,
}

type Parameters = HashMap<String, String>;

pub(super) async fn zcyc(State(site): Shared, Query(query): Query<Parameters>) -> Result<Response, Refusal> {
    let view = present(&site)?;
    let open = view.valuation.as_deref();
    let mut dates = closed_dates(&site)?;
    dates.extend(open.map(|open| open.date));
    let (first, last) = (dates.iter().min().copied(), dates.iter().max().copied());
    let date = match query.get("date").map(String::as_str) {
        None | Some("" | "today") => last,
        Some(text) => Some(parse_date(text)?),
    };
    let mut curve = curve_blocks(&site, date, open)?;
    let range = Block::new(["from", "till"], first.map(|first| json!([first, last])));
    let mut blocks = Vec::new();
    for name in CURVE_BLOCKS {
        blocks.push((name.to_owned(), curve.remove(name).unwrap_or_default()));
        blocks.push((format!("{name}.dates"), range.clone()));
    }
    Ok(content(JSON, render(blocks, &query)))
}

/// A day with no curve has empty blocks, as at the exchange.
fn curve_blocks(
    site: &Site,
    date: Option<NaiveDate>,
    open: Option<&CurveNow>,
) -> Result<HashMap<String, Block>> {
    let zone = site.hub.zone;
    let empty = Zcyc { zone, date, time: None, curve: None, issues: &[] };
    let text = match open.filter(|open| Some(open.date) == date) {
        Some(open) => {
            let time = Some(zone.local(open.time).time());
            Some(Zcyc { time, curve: Some(open.curve), issues: &open.issues, ..empty }.to_json().into_bytes())
        }
        None => date.map(|date| read_close(site, date, "zcyc.json")).transpose()?.flatten(),
    };
    serde_json::from_slice(&text.unwrap_or_else(|| empty.to_json().into_bytes())).map_err(damaged)
}

fn render(mut blocks: Vec<(String, Block)>, query: &Parameters) -> String {
    let list =
        |key: &str| query.get(key).filter(|list| !list.is_empty()).map(|list| list.split(',').map(str::trim));
    blocks.retain(|(name, _)| list("iss.only").is_none_or(|mut only| only.any(|wanted| wanted == name)));
    let is_extended = query.get("iss.json").is_some_and(|shape| shape == "extended");
    let members = blocks.into_iter().map(|(name, mut block)| {
        if let Some(columns) = list(&format!("{name}.columns")) {
            block = block.with_columns(columns);
        }
        let rows = if is_extended {
            block.objects()
        } else {
            json!({"columns": block.columns, "data": block.data}).to_string()
        };
        format!("\"{name}\":{rows}")
    });
    let members = Vec::from_iter(members).join(",");
    if is_extended {
        format!(r#"[{{"charsetinfo":{{"name":"utf-8"}}}},{{{members}}}]"#)
    } else {
        format!("{{{members}}}")
    }
}

impl Block {
    fn new(columns: [&str; 2], row: Option<Value>) -> Self {
        let data = row.iter().filter_map(Value::as_array).cloned().collect();
        Self { columns: columns.map(str::to_owned).into(), data }
    }

    /// Each of the named columns that it has, once, in the order of the names.
    fn with_columns<'a>(self, names: impl Iterator<Item = &'a str>) -> Self {
        let mut places = Vec::new();
        for name in names {
            let place = self.columns.iter().position(|column| column.eq_ignore_ascii_case(name));
            places.extend(place.filter(|place| !places.contains(place)));
        }
        let pick =
            |row: &Vec<Value>| places.iter().map(|&at| row.get(at).cloned().unwrap_or_default()).collect();
        Self {
            columns: places.iter().map(|&at| self.columns[at].clone()).collect(),
            data: self.data.iter().map(pick).collect(),
        }
    }

    /// The keys keep the columns' order, which becomes that of a client's data frame.
    fn objects(&self) -> String {
        let object = |row: &Vec<Value>| {
            let fields = self.columns.iter().zip(row).map(|(name, value)| format!("{}:{value}", json!(name)));
            format!("{{{}}}", Vec::from_iter(fields).join(","))
        };
        json_array(Vec::from_iter(self.data.iter().map(object)).iter().map(String::as_str))
    }
}
