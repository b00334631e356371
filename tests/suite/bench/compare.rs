//! `--compare`, against stored runs whose figures are changed to known ones.

use serde_json::{Value, json};

use super::{SMALL, report, rows, warns};
use crate::harness::{Scratch, in_repo};

fn stored(name: &str) -> Value {
    std::fs::read_to_string(in_repo(&format!("tests/fixtures/bench/{name}"))).unwrap().parse().unwrap()
}

fn is_ratio(ratio: &Value, now: &Value, before: f64) -> bool {
    (ratio.as_f64().unwrap() - now.as_f64().unwrap() / before).abs() <= 0.000_501
}

#[test]
fn each_figure_is_this_run_over_the_earlier_one() {
    let (scratch, mut earlier) = (Scratch::new(), stored("v1.json"));
    earlier["means"][0]["ns"] = json!(50.0);
    let all = &mut earlier["sections"][0]["rows"][0];
    (all["p50_ns"], all["p90_ns"], all["p99_ns"], all["p99_99_ns"]) =
        (json!(40), json!(0), json!(null), json!(9));
    scratch.write("earlier.json", earlier.to_string());
    let now = report(&scratch, &format!("{SMALL} --compare earlier.json"));
    let ratios = now["comparison"]["rows"][0]["ratios"].as_array().unwrap();
    assert!(is_ratio(&now["comparison"]["means"][0]["ratio"], &now["means"][0]["ns"], 50.0));
    assert!(is_ratio(&ratios[0], &rows(&now).next().unwrap()["p50_ns"], 40.0));
    assert!(ratios[1..5].iter().all(Value::is_null), "{ratios:?}");
}

#[test]
fn it_warns_of_just_what_differs() {
    let scratch = Scratch::new();
    scratch.ok(&format!("bench {SMALL} --out first"));
    scratch.write("settings.toml", "[curve]\nmin_trade = 1000000000\n");
    let mut elsewhere = scratch.json("first/bench.json");
    elsewhere["hardware"]["vector_path"] = json!("abacus");
    elsewhere["build"]["checksum"] = json!("0");
    scratch.write("elsewhere.json", elsewhere.to_string());
    let causes = [
        "other hardware",
        "another build",
        "another input",
        "other results",
        "--updates",
        "nothing is compared",
    ];
    for (flags, expected) in [
        ("--compare first", &[][..]),
        ("--compare elsewhere.json", &["other hardware", "another build"]),
        ("--compare first --seed 2", &["another input"]),
        ("--compare first --config settings.toml", &["other results"]),
        ("--compare first --updates", &["--updates"]),
        ("--compare first --rate 100000", &["nothing is compared"]),
    ] {
        let now = report(&scratch, &format!("{SMALL} {flags}"));
        assert_eq!(
            Vec::from_iter(causes.into_iter().filter(|cause| warns(&now, cause))),
            expected,
            "{flags}"
        );
    }
}

#[test]
fn a_stored_sweep_is_compared_rate_by_rate_and_plotted() {
    let scratch = Scratch::new();
    let table = scratch
        .ok(&format!("bench {SMALL} --sweep --compare REPO/tests/fixtures/bench/v1-sweep.json --out run"));
    assert!(table.contains("This run over that of") && table.contains("engine-sweep"), "{table}");
    assert_eq!(scratch.json("run/bench.json")["comparison"]["rows"][0]["name"], "100000");
    assert!(scratch.read("run/plot.svg").contains("Dashed lines"));
}

#[test]
fn a_file_that_is_no_run_of_this_version_is_refused() {
    let scratch = Scratch::new();
    scratch.write("newer.json", r#"{"version": 2}"#).write("broken.json", "{\n\"version\": 1,\n]");
    scratch.fails("bench --compare newer.json", 1, "newer.json: this run has version 2");
    scratch.fails("bench --compare broken.json", 1, "broken.json:3: this is not the JSON");
    scratch.fails("bench --compare missing.json", 1, "missing.json");
}
