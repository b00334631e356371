//! What it runs on, and what it says about that.

use std::process::Stdio;

use serde_json::Value;

use super::{SMALL, count, report, warns};
use crate::harness::{Scratch, in_repo};

#[test]
fn the_default_day_is_that_of_simulate_and_each_event_is_in_the_row_of_its_type() {
    let scratch = Scratch::new();
    scratch.ok(&format!("simulate {SMALL} --out day"));
    scratch.ok("replay day --updates updates.jsonl");
    let (default, given) = (report(&scratch, SMALL), report(&scratch, "day --updates"));
    for key in ["events_checksum", "results_checksum"] {
        assert_eq!(default["input"][key], given["input"][key]);
    }
    assert_eq!(
        (&default["input"]["is_simulated"], &default["input"]["events"]),
        (&true.into(), &5000.into())
    );
    assert_eq!(warns(&default, "debug build"), cfg!(debug_assertions));

    let log = scratch.read("day/OrderLog20260625.txt");
    let trades = log.lines().filter(|line| line.split(',').nth(5) == Some("2")).count() as u64;
    let sum = |names: &[&str]| names.iter().map(|name| count(&default, name)).sum::<u64>();
    assert_eq!(sum(&["trade", "trade that moves the curve"]), trades);
    assert_eq!(sum(&["add", "cancel", "other event that moves the curve"]), 5000 - trades);
    assert_eq!([sum(&["all events"]), sum(&["book"]), sum(&["curve"])], [5000; 3]);
    // The close may move the curve once more.
    let changes = scratch.read("updates.jsonl").matches(r#""type":"curve""#).count() as u64;
    let moving = sum(&["trade that moves the curve", "other event that moves the curve"]);
    assert!(moving > 0 && (moving..=moving + 1).contains(&changes), "{moving} against {changes}");
    assert!(count(&given, "publish") > 2 * count(&default, "publish"));
}

#[test]
fn a_log_without_terms_runs_the_books_and_says_so() {
    let scratch = Scratch::new();
    let table = scratch.ok("bench REPO/replay-data/simulated-day/OrderLog20260625.txt");
    assert!(table.contains("order books only") && table.contains("50,000 events"), "{table}");
}

#[test]
fn a_pipe_is_read_once_for_all_passes() {
    let (scratch, log) = (Scratch::new(), in_repo("replay-data/simulated-day/OrderLog20260625.txt"));
    let mut command = scratch.command("bench - --date 2026-06-25 --format json");
    let output = command.stdin(Stdio::from(std::fs::File::open(log).unwrap())).output().unwrap();
    assert_eq!(count(&serde_json::from_slice::<Value>(&output.stdout).unwrap(), "all events"), 50_000);
}

#[test]
fn several_days_bad_rows_and_journals_agree_with_a_replay() {
    let scratch = Scratch::new();
    scratch.ok("simulate --events 1500 --instruments 12 --days 2 --out day");
    let log = scratch.read("day/OrderLog20260625.txt").replacen("\n700,", "\nbroken\n700,x", 1);
    scratch.write("day/OrderLog20260625.txt", log + "the end\n");
    let log = scratch.read("day/OrderLog20260626.txt");
    let (heading, rows) = log.split_once('\n').unwrap();
    let mut bad_row = Vec::from_iter(rows.lines().next().unwrap().split(','));
    bad_row[6] = "price";
    scratch.write("day/OrderLog20260626.txt", format!("{heading}\n{}\n{rows}", bad_row.join(",")));
    for flags in ["day", "day --updates", "day --live --updates", "REPO/tests/fixtures/live/v1.journal"] {
        assert!(report(&scratch, flags)["input"]["events"].as_u64() > Some(0));
    }
}

#[test]
fn each_event_at_a_fixed_rate_is_timed_and_a_sweep_ends_in_failures() {
    let scratch = Scratch::new();
    let fixed = report(&scratch, &format!("{SMALL} --rate 20000 --seconds 0.1"));
    assert_eq!([count(&fixed, "published"), count(&fixed, "started")], [2000; 2]);
    assert!(warns(&report(&scratch, &format!("{SMALL} --rate 1000000")), "the input lasts 0.005 s"));
    let sweep = report(&scratch, &format!("{SMALL} --sweep"));
    let points = sweep["sweep"]["points"].as_array().unwrap();
    assert_eq!(points[0]["rate_per_s"], 100_000);
    assert!(points.iter().rev().take(2).all(|point| point["holds"] == false));
}

#[test]
fn bad_input_and_wrong_usage_are_refused() {
    let scratch = Scratch::new();
    scratch.write("notes.txt", "no market data\n");
    scratch.fails("bench missing.txt", 1, "missing.txt");
    scratch.fails("bench notes.txt", 1, "notes.txt");
    scratch.fails("bench --out notes.txt", 1, "notes.txt");
    for flags in ["--rate 0", "--seconds 1", "--topics book", "--live --topics none", "notes.txt --seed 2"] {
        scratch.fails(&format!("bench {flags}"), 2, "error");
    }
}

#[test]
#[ignore = "reads ../shared"]
fn real_logs_agree_with_a_replay_in_the_engine_and_through_the_service() {
    let scratch = Scratch::new();
    for input in [
        "order-logs/ARL_2025-07-17_mbo.csv",
        "order-logs/typeA_fx_head.csv --date 2019-06-03",
        "qsh/SNGR-12.18.2018-10-05.OrdLog.qsh",
        "qsh/GAZP.2017-04-24.Quotes.qsh DATA/qsh/GAZP.2017-04-24.Deals.qsh",
    ] {
        for mode in ["", "--live --seconds 0.1"] {
            let table = scratch.ok(&format!("bench DATA/{input} {mode}"));
            assert!(table.contains("order books only") && !table.contains("simulated"), "{table}");
        }
    }
}
