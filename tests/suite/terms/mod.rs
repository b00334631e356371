//! Terms that change with time. All bonds are made up, unless a test says otherwise.

mod exchange;
mod properties;
mod tables;

use bondtape::{Bond, Spelling, Unpriced, read_bonds_with};

use crate::harness::Scratch;

/// The first bond of these files.
fn bond(files: &[&str]) -> Bond {
    read(files).unwrap()
}

fn read(files: &[&str]) -> Result<Bond, String> {
    let scratch = Scratch::new();
    let write =
        |(at, text): (usize, &&str)| scratch.write(&format!("{at}.csv"), text).path(&format!("{at}.csv"));
    let paths: Vec<_> = files.iter().enumerate().map(write).collect();
    read_bonds_with(&paths, Spelling::default())
        .map(|mut bonds| bonds.remove(0))
        .map_err(|error| error.to_string())
}

fn accrued_pct(bond: &Bond, date: &str) -> f64 {
    bond.cash_flows(date.parse().unwrap()).unwrap().accrued_pct()
}

/// At a yield of zero, the dirty price is the sum of the payments to come.
fn to_come_pct(bond: &Bond, date: &str) -> Result<f64, Unpriced> {
    bond.cash_flows(date.parse().unwrap()).map(|flows| flows.clean_pct(0.0) + flows.accrued_pct())
}

#[track_caller]
fn assert_near(got: f64, right: f64) {
    assert!((got - right).abs() < 1e-9, "{got} against {right}");
}
