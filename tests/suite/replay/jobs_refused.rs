//! What needs its days in order is refused by `replay --jobs`, with the reason.

use crate::harness::{BONDS, Scratch};
use crate::replay::jobs::HISTORY;

#[test]
fn a_curve_that_goes_on_from_our_own_close_is_refused_before_any_work() {
    let scratch = Scratch::new();
    scratch.ok("simulate --events 300 --instruments 3 --date 2026-07-13 --days 4 --out days");
    let history = scratch.read("days/published/dynamic.csv");
    let with_gap = history.lines().filter(|row| !row.starts_with("2026-07-14")).map(|row| format!("{row}\n"));
    scratch.write("gap.csv", String::from_iter(with_gap)).write("no-reviews.toml", "base.review = false");
    let curves_only = "days --curve days/published/dynamic.csv --anchor exchange";
    for (arguments, status, reason) in [
        ("days", 1, "with one curve to start from"),
        ("days/OrderLog20260713.txt days/OrderLog20260714.txt", 1, "after a cold start"),
        (&format!("days {HISTORY} --anchor market"), 1, "with the market anchor"),
        ("days --curve days/published/dynamic.csv", 1, "with the market anchor"),
        (
            "days --curve gap.csv --anchor exchange",
            1,
            "no close of 2026-07-14, so 2026-07-15 starts from our own",
        ),
        (curves_only, 1, "on 2026-07-15 the calculation base is reviewed"),
        ("days --no-curve --updates updates.jsonl", 2, "--updates is one stream"),
        ("days --no-curve --speed 60", 2, "--speed plays"),
        ("- --no-curve", 1, "-: the days cannot run side by side: a pipe"),
    ] {
        // No broker is asked: the refusal comes first.
        for mode in ["--jobs 2", "--queue nats://127.0.0.1:0"] {
            scratch.fails(&format!("replay {arguments} {mode}"), status, reason);
        }
        assert!(scratch.tree("out").is_empty() && !scratch.path("updates.jsonl").exists());
    }
    scratch.ok(&format!("replay {curves_only} --config no-reviews.toml --out one"));
    scratch.ok(&format!("replay {curves_only} --config no-reviews.toml --out many --jobs 2"));
    scratch.assert_same_files("one", "many");

    // A gap in the middle of a file shows only once the file is read.
    scratch.ok("convert days/OrderLog20260714.txt days/OrderLog20260715.txt --out two.csv");
    let files = "days/OrderLog20260713.txt two.csv --bonds days/bonds.csv";
    scratch.fails(
        &format!("replay {files} --curve gap.csv --anchor exchange --jobs 2"),
        1,
        "no close of 2026-07-14",
    );
    assert!(scratch.path("out/2026-07-14").exists() && !scratch.path("out/2026-07-15").exists());
}

#[test]
fn files_that_reach_into_another_day_are_refused() {
    let scratch = Scratch::new();
    let clear = |date: &str| format!("2026-{date} 10:00:00,SU26238RMFS4,,,clear,\n");
    let session = |day: &str| {
        format!(r#"2026-06-25 10:00:00,,,,session,"{{""date"":""2026-06-25"",""trading_day"":""{day}""}}""#)
            + "\n"
    };
    let terms = r#"{"symbol":"NEW","currency":"RUB","face":1000,"kind":"fixed","day_count":"ACT/365","known_coupons":[]}"#;
    let terms = format!("2026-06-25 10:00:00,NEW,,,terms,\"{}\"\n", terms.replace('"', "\"\""));
    let write = |name: &str, rows: &[String]| {
        scratch.write(name, format!("time,symbol,price,qty,type,detail\n{}", rows.concat()))
    };
    let replay = "replay a.csv b.csv c.csv --bonds bonds.csv --no-curve --jobs 2";
    scratch.write("bonds.csv", BONDS);
    write("a.csv", &[clear("06-24")]);
    write("c.csv", &[clear("06-29")]);
    for (rows, place, reason) in [
        (
            [clear("06-25"), clear("06-27")],
            "b.csv:3",
            "this file starts on 2026-06-25, and this row is of 2026-06-29 or later",
        ),
        (
            ["2026-06-25 09:00:00,,,,close,\n".to_owned(), clear("06-26")],
            "b.csv:2",
            "the day starts with a close",
        ),
        ([session("2026-06-26"), clear("06-25")], "b.csv", "this file corrects the calendar"),
        ([terms, clear("06-25")], "b.csv", "this file gives the terms of NEW"),
    ] {
        write("b.csv", &rows).fails(
            replay,
            1,
            &format!("{place}: the days cannot run side by side: {reason}"),
        );
    }
    write("b.csv", &[session("2026-06-25"), clear("06-25"), clear("06-26")]).ok(replay);
    write("c.csv", &[clear("06-29"), clear("12-01")]).fails(replay, 1, "this row is 100 days later or more");

    let board = "replay REPO/fuzz/seeds/iss/board.json --no-curve --jobs 2";
    scratch.fails(board, 1, "board.json: the days cannot run side by side: an ISS response");
}

#[test]
fn wrong_usage_exits_with_2() {
    let scratch = Scratch::new();
    for (line, cause) in [
        ("replay x --jobs 0", "from 1 to 512"),
        ("replay x --jobs 2 --queue nats://127.0.0.1:0", "cannot be used with"),
        ("replay x --no-curve --curve y", "cannot be used with"),
        ("replay x --lease 5", "--queue"),
        ("replay x --queue nats://127.0.0.1:0 --lease 0.1", "from 2"),
        ("worker x", "--queue"),
    ] {
        scratch.fails(line, 2, cause);
    }
    scratch.fails("worker missing --queue nats://127.0.0.1:0", 1, "missing: ");
}
