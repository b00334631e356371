//! The JSON routes, the exchange's route and the metrics.

use serde_json::{Value, json};

use crate::harness::service::{MARKET, Service, order, simulated, with_bonds};
use crate::harness::{Scratch, block, float, number, records};

const ZCYC: &str = "/iss/engines/stock/zcyc.json";

/// A service with one day closed and the next still open.
fn second_day() -> (Scratch, Service) {
    let scratch = simulated("--events 3000 --days 2");
    let service = Service::start(&scratch, MARKET);
    service.publish(&scratch, "day --no-close");
    service.get_when("/api/status", |status| {
        status["open_day"] == "2026-06-26" && status["events_read"] == 3000
    });
    (scratch, service)
}

#[test]
fn the_present_state_is_what_a_replay_ends_with() {
    let (scratch, service) = second_day();
    scratch.ok(&format!("replay day {MARKET} --out again --updates updates.jsonl"));
    let updates: Vec<Value> =
        scratch.read("updates.jsonl").lines().map(|line| line.parse().unwrap()).collect();
    let bonds = service.get("/api/liquidity")["data"].as_array().unwrap().clone();
    let closed = records(&scratch.read("expected/2026-06-26/liquidity.csv"));
    assert_eq!(bonds.len(), closed.len());
    for row in &closed {
        let bond = bonds.iter().find(|bond| bond["symbol"] == row["symbol"]).unwrap();
        let last_l =
            updates.iter().rfind(|update| update["type"] == "liquidity" && update["symbol"] == row["symbol"]);
        assert_eq!((&bond["l"], float(bond, "turnover")), (&last_l.unwrap()["l"], number(row, "turnover")));
        assert!((float(bond, "l_max") - number(row, "l_max")).abs() < 1e-6);
    }
    let is_final = |scores: &Value| {
        closed.iter().all(|row| {
            scores["data"][&row["symbol"]].as_f64().is_some_and(|lqx| (lqx - number(row, "lqx")).abs() < 1e-6)
        })
    };
    service.get_when("/api/scores", is_final);
    let b1 = service.get("/api/curve")["data"]["params"]["B1"].clone();
    assert!(
        updates
            .iter()
            .rev()
            .filter(|update| update["type"] == "curve")
            .take(2)
            .any(|update| update["B1"] == b1)
    );
}

#[test]
fn past_closes_are_served_and_nothing_else_of_the_disk() {
    let (scratch, service) = second_day();
    assert_eq!(service.get("/api/closes"), json!({"dates": ["2026-06-25"]}));
    let (close, table) =
        (service.get("/api/closes/2026-06-25"), scratch.read("expected/2026-06-25/liquidity.csv"));
    assert_eq!(close["zcyc"], scratch.json("expected/2026-06-25/zcyc.json"));
    assert_eq!(float(&close["liquidity"][0], "lqx"), number(&records(&table)[0], "lqx"));
    assert_eq!(service.request("/api/closes/2026-06-25/liquidity.csv", ""), (200, table));
    for (path, status) in [
        ("/api/closes/2026-06-26", 404),
        ("/api/closes/yesterday", 400),
        ("/api/closes/2026-06-25/..%2F..%2Fday%2Fbonds.csv", 404),
        ("/api/books/NONE", 404),
    ] {
        assert_eq!(service.request(path, "").0, status, "{path}");
    }
    assert_eq!(service.request("/api/status", "Host: elsewhere.example\r\n").0, 403);
}

#[test]
fn the_exchanges_route_takes_its_parameters() {
    let (scratch, service) = second_day();
    let closed = scratch.json("expected/2026-06-25/zcyc.json");
    let past = service.get(&format!("{ZCYC}?date=2026-06-25"));
    let extended = service.get(&format!("{ZCYC}?date=2026-06-25&iss.json=extended&iss.meta=off"));
    for name in ["params", "yearyields", "securities"] {
        assert_eq!((&past[name], &extended[1][name]), (&closed[name], &json!(block(&closed, name))));
    }
    assert_eq!(extended[0], json!({"charsetinfo": {"name": "utf-8"}}));
    let open = service.get_when(ZCYC, |reply| reply["params"]["data"][0][0] == "2026-06-26");
    assert_eq!(open["params.dates"]["data"], json!([["2026-06-25", "2026-06-26"]]));
    assert_eq!(block(&open, "securities").len(), 12);
    let day_off =
        service.get(&format!("{ZCYC}?date=2026-06-21&iss.only=yearyields&yearyields.columns=value,period"));
    assert_eq!(day_off, json!({"yearyields": {"columns": ["value", "period"], "data": []}}));
}

/// Checks that `value` has every field that `schema` requires and none that it lacks, all the way down.
fn assert_described(value: &Value, schema: &Value, api: &Value) {
    if let Some(target) = schema["$ref"].as_str() {
        return assert_described(value, api.pointer(&target[1..]).unwrap(), api);
    }
    match value {
        Value::Object(_) if schema["oneOf"].is_array() => assert_described(value, &schema["oneOf"][0], api),
        Value::Object(fields) if schema["allOf"].is_array() => {
            let mut stamp = fields.clone();
            assert_described(&stamp.remove("data").unwrap(), &schema["allOf"][1]["properties"]["data"], api);
            assert_described(&stamp.into(), &schema["allOf"][0], api);
        }
        Value::Object(fields) => {
            let Some(described) = schema["properties"].as_object() else { return };
            let is_required = |name: &str| schema["required"].as_array().unwrap().contains(&json!(name));
            let expected = described.keys().filter(|name| fields.contains_key(*name) || is_required(name));
            assert_eq!(Vec::from_iter(fields.keys()), Vec::from_iter(expected));
            fields.iter().for_each(|(name, field)| assert_described(field, &described[name], api));
        }
        Value::Array(items) => items.iter().for_each(|item| assert_described(item, &schema["items"], api)),
        _ => {}
    }
}

#[test]
fn every_described_route_answers_as_described() {
    let (_scratch, service) = second_day();
    let api = service.get("/openapi.json");
    for (path, route) in api["paths"].as_object().unwrap().iter().filter(|(path, _)| *path != "/ws") {
        let path = path
            .replace("{symbol}", "SU26238RMFS4")
            .replace("{date}", "2026-06-25")
            .replace("{file}", "report.html")
            .replace("/yield", "/yield?years=5");
        assert_eq!(service.request(&path, "").0, 200, "{path}");
        if let Some(schema) = route.pointer("/get/responses/200/content/application~1json/schema") {
            assert_described(&service.get(&path), schema, &api);
        }
    }
}

#[test]
fn metrics_count_events_faults_and_silence() {
    let scratch = with_bonds();
    let service = Service::start(&scratch, "--bonds bonds.csv --stale-after 0.05");
    assert_eq!(service.get("/api/status")["stale"], false);
    service.send(&[order(0, "buy", 54.0, 5), order(0, "buy", 54.0, 5)]);
    service.shows(2);
    service.get_when("/api/curve", |curve| curve["stale"] == true);
    let metrics = service.request("/metrics", "").1;
    let events = format!(r#"bondtape_source_total{{source="tcp://{}",what="events"}} 2"#, service.ingest);
    for line in [
        "bondtape_events_total 2",
        "bondtape_stale 1",
        r#"bondtape_day_problems{fault="duplicate_order"} 1"#,
        &events,
    ] {
        assert!(metrics.lines().any(|shown| shown.trim_end_matches(".0") == line), "{line} in {metrics}");
    }
}

#[test]
fn the_demo_needs_no_files_and_leaves_none() {
    let scratch = Scratch::new();
    let service = Service::spawn(scratch.command("live --demo --listen 127.0.0.1:0"));
    service.get_when("/api/status", |status| status["simulated"] == true);
    assert_eq!(service.get("/api/curve")["data"]["yields"].as_array().unwrap().len(), 12);
    service.stop();
    assert!(scratch.tree("").is_empty());
}
