//! `bondtape bench`, as users run it. No test asserts a time, and all traffic stays on loopback. The
//! worked examples on a fake clock are in `src/bench/tests.rs`.

mod compare;
mod inputs;
#[cfg(unix)]
mod live;
mod outputs;

use serde_json::Value;

use crate::harness::Scratch;

const SMALL: &str = "--events 5000 --instruments 12";

fn report(scratch: &Scratch, flags: &str) -> Value {
    scratch.ok(&format!("bench {flags} --format json")).parse().unwrap()
}

fn rows(report: &Value) -> impl Iterator<Item = &Value> {
    report["sections"].as_array().unwrap().iter().flat_map(|section| section["rows"].as_array().unwrap())
}

fn count(report: &Value, name: &str) -> u64 {
    rows(report).find(|row| row["name"] == name).map_or(0, |row| row["count"].as_u64().unwrap())
}

fn warns(report: &Value, about: &str) -> bool {
    report["warnings"].as_array().unwrap().iter().any(|warning| warning.as_str().unwrap().contains(about))
}
