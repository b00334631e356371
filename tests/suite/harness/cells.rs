//! Reads the CSV and the ISS JSON that the command writes.

use std::collections::BTreeMap;

use serde_json::Value;

pub type Record = BTreeMap<String, String>;

pub fn records(text: &str) -> Vec<Record> {
    csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect()
}

pub fn number(record: &Record, column: &str) -> f64 {
    record[column].parse().unwrap_or_else(|_| panic!("{column} in {record:?}"))
}

/// The rows of an ISS block, as objects.
pub fn block(reply: &Value, name: &str) -> Vec<Value> {
    let columns =
        reply[name]["columns"].as_array().unwrap().iter().map(|column| column.as_str().unwrap().to_owned());
    let object =
        |row: &Value| Value::Object(columns.clone().zip(row.as_array().unwrap().iter().cloned()).collect());
    reply[name]["data"].as_array().unwrap().iter().map(object).collect()
}

pub fn float(row: &Value, column: &str) -> f64 {
    row[column].as_f64().unwrap_or_else(|| panic!("{column} in {row}"))
}
