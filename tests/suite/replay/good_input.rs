//! `bondtape replay` on good input.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::{Value, json};

use crate::harness::{Scratch, block, float, number, records};

const DAY: &str = "REPO/replay-data/simulated-day";
const START: &str = "--bonds day/bonds.csv --curve day/curve.json";

#[test]
fn the_bundled_day_closes_near_its_true_curve() {
    let scratch = Scratch::new();
    let summary = scratch.ok(&format!("replay {DAY}"));
    for part in ["simulated data", "yield, %", "Most liquid bonds", "Data problems: none", "events/s"] {
        assert!(summary.contains(part), "{summary}");
    }
    let names =
        ["liquidity.csv", "quality.json", "report.html", "snapshot.msgpack", "spreads.csv", "zcyc.json"];
    assert_eq!(Vec::from_iter(scratch.tree("out/2026-06-25").into_keys()), names);
    assert!(scratch.read("out/2026-06-25/report.html").contains("SIMULATED"));

    let truth: Value =
        serde_json::from_str(&scratch.ok(&format!("curve --curve {DAY}/truth.csv --format json"))).unwrap();
    let ours = block(&scratch.json("out/2026-06-25/zcyc.json"), "yearyields");
    for (ours, truth) in ours.iter().zip(block(&truth, "yearyields")).take(10).skip(3) {
        assert!((float(ours, "value") - float(&truth, "value")).abs() <= 0.02, "{ours} against {truth}");
    }
}

#[test]
fn turnover_is_that_of_the_logs_buy_rows() {
    let scratch = Scratch::new();
    scratch.ok("simulate --events 20000 --instruments 40 --out day");
    scratch.ok("replay day");
    let mut expected: BTreeMap<String, f64> = BTreeMap::new();
    for row in records(&scratch.read("day/OrderLog20260625.txt")) {
        let is_buy_of_trade = row["ACTION"] == "2" && row["BUYSELL"] == "B";
        let money =
            if is_buy_of_trade { number(&row, "TRADEPRICE") * 10.0 * number(&row, "VOLUME") } else { 0.0 };
        *expected.entry(row["SECCODE"].clone()).or_default() += money;
    }
    let text = scratch.read("out/2026-06-25/liquidity.csv");
    assert!(text.starts_with("symbol,l_max,l_max_time,turnover,l_pct,turnover_pct,lqx,lqx_weighted,rating,"));
    assert_eq!(records(&text).len(), 40);
    for row in records(&text) {
        assert!((number(&row, "turnover") - expected[&row["symbol"]]).abs() < 0.006, "{row:?}");
    }
}

#[test]
fn the_same_events_give_the_same_bytes_in_any_format_and_at_any_speed() {
    let scratch = Scratch::new();
    scratch.ok("simulate --events 12000 --instruments 12 --out day");
    let columns = ["time", "symbol", "type", "side", "order_id", "price", "qty", "trade_id"];
    let (mut csv, mut json_lines, mut msgpack) = (columns.join(",") + "\n", String::new(), Vec::new());
    for row in records(&scratch.read("day/OrderLog20260625.txt")) {
        let clock = &row["TIME"];
        let time =
            format!("2026-06-25T{}:{}:{}.{}+03:00", &clock[..2], &clock[2..4], &clock[4..6], &clock[6..]);
        let kind = ["cancel", "add", "trade"][number(&row, "ACTION") as usize];
        let side = if row["BUYSELL"] == "B" { "buy" } else { "sell" };
        let price = &row[if kind == "trade" { "TRADEPRICE" } else { "PRICE" }];
        let cells =
            [&time, &row["SECCODE"], kind, side, &row["ORDERNO"], price, &row["VOLUME"], &row["TRADENO"]];
        csv += &(cells.join(",") + "\n");
        let typed = |cell: &str| {
            serde_json::from_str(cell).unwrap_or(if cell.is_empty() { Value::Null } else { json!(cell) })
        };
        let event: BTreeMap<&str, Value> = columns.into_iter().zip(cells.map(typed)).collect();
        json_lines += &(json!(event).to_string() + "\n");
        msgpack.extend(rmp_serde::to_vec(&event).unwrap());
    }
    scratch.write("a", csv).write("b", json_lines).write("c", msgpack);

    let replay = |input: &str, out: &str| {
        scratch.ok(&format!("replay {input} {START} --out {out} --updates {out}/updates"))
    };
    replay("day/OrderLog20260625.txt", "expected");
    for (input, out) in [("a", "csv"), ("b", "json"), ("c", "msgpack"), ("day --speed 100000", "paced")] {
        replay(input, out);
        scratch.assert_same_files("expected", out);
    }
    scratch.ok("replay day --out quiet");
    scratch.assert_same_files("expected/2026-06-25", "quiet/2026-06-25");
}

#[test]
fn the_stream_of_updates_ends_at_the_close() {
    let scratch = Scratch::new();
    scratch.ok("simulate --events 5000 --instruments 8 --out day");
    let stream = scratch.ok("replay day --updates -");
    let updates: Vec<Value> = stream.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(updates.is_sorted_by_key(|update| update["time"].as_str().unwrap()));

    let last_curve = updates.iter().rfind(|update| update["type"] == "curve").unwrap();
    let params = &block(&scratch.json("out/2026-06-25/zcyc.json"), "params")[0];
    assert!(
        ["B1", "B2", "B3", "T1", "G4"]
            .iter()
            .all(|name| (float(last_curve, name) - float(params, name)).abs() < 1e-6)
    );
    for row in records(&scratch.read("out/2026-06-25/liquidity.csv")) {
        let of_bond = updates.iter().filter(|update| update["symbol"] == row["symbol"].as_str());
        let highest = of_bond.clone().filter_map(|update| update["l"].as_f64()).fold(0.0, f64::max);
        let last_max = of_bond.clone().rfind(|update| update["type"] == "liquidity_max").unwrap();
        assert!(
            (highest - number(&row, "l_max")).abs() < 1e-4
                && (highest / float(last_max, "l_max") - 1.0).abs() < 1e-11
        );
        assert_eq!(last_max["time"], row["l_max_time"].as_str());
    }
}

#[test]
fn a_reader_that_leaves_early_does_not_cost_the_close() {
    let scratch = Scratch::new();
    let mut command = scratch.command(&format!("replay {DAY} --updates -"));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    assert!(
        BufReader::new(child.stdout.take().unwrap())
            .lines()
            .next()
            .unwrap()
            .unwrap()
            .starts_with("{\"time\"")
    );
    assert!(child.wait().unwrap().success());
    assert_eq!(scratch.json("out/2026-06-25/quality.json")["events_applied"], 50_000);
}

#[test]
fn standard_input_is_an_input() {
    let scratch = Scratch::new();
    scratch.ok("simulate --events 3000 --instruments 6 --out day");
    scratch.ok("replay day --out file");
    let log = std::fs::File::open(scratch.path("day/OrderLog20260625.txt")).unwrap();
    let piped = scratch
        .command(&format!("replay - --date 2026-06-25 {START} --out piped"))
        .stdin(log)
        .output()
        .unwrap();
    assert!(piped.status.success());
    scratch.assert_same_files("file", "piped");
}
