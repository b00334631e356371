//! `bondtape replay` on bad rows, unusable files and wrong usage.

use serde_json::json;

use crate::harness::{BONDS, Scratch, records};

const HEADER: &str = "time,symbol,type,side,order_id,price,qty\n";
const GOOD: &str = "2026-06-24 10:00:00,SU26238RMFS4,add,buy,1,54.1,500\n2026-06-24 10:00:01,SU26238RMFS4,add,sell,2,54.3,500\n";
const REPLAY: &str = "replay events.csv --bonds bonds.csv";

fn with_events(rows: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("bonds.csv", BONDS).write("events.csv", format!("{HEADER}{rows}"));
    scratch
}

#[test]
fn each_fault_is_counted_with_its_line_and_stops_a_strict_run() {
    for (row, cause, refused, words) in [
        ("10:00:02,SU26238RMFS4,add,buy,3,5x4,1", "malformed_row", 1, "malformed row"),
        ("10:00:02,SU26238RMFS4,cancel,,9,,", "unknown_order", 1, "unknown order id"),
        ("10:00:02,SU26238RMFS4,add,buy,1,54,1", "duplicate_order", 1, "repeated order id"),
        ("10:00:02,SU26238RMFS4,trade,,1,54.1,501", "overfill", 0, "overfill"),
        ("09:00:00,SU26238RMFS4,add,buy,3,54,1", "time_went_back", 0, "time went back"),
        ("10:00:02,SU26238RMFS4,add,buy,3,54.3,1", "crossed_book", 0, "book left crossed"),
        ("10:00:02,SBER,add,buy,3,300,1", "unknown_bond", 1, "unknown bond"),
    ] {
        let scratch = with_events(&format!(
            "{GOOD}2026-06-24 {row}\n2026-06-24 10:00:03,SU26212RMFS9,add,buy,1,90,1\n"
        ));
        scratch.fails(&format!("{REPLAY} --strict"), 1, &format!("events.csv:4: {words}"));
        assert_eq!(scratch.tree("out").len(), 0);

        assert!(scratch.ok(REPLAY).contains(&format!("{words}: 1, first at events.csv:4")));
        let quality = scratch.json("out/2026-06-24/quality.json");
        let counts = ["events_read", "events_applied", "events_refused"].map(|count| quality[count].clone());
        assert_eq!(counts, [json!(4), json!(4 - refused), json!(refused)], "{cause}");
        let example = &quality["problems"][cause]["examples"][0];
        assert_eq!((&example["file"], &example["line"]), (&json!("events.csv"), &json!(4)));
        assert_eq!(quality["problems"].as_object().unwrap().len(), 1);
    }
}

#[test]
fn an_unreadable_row_makes_its_book_suspect() {
    let l_max = |rows: &str| {
        let scratch = with_events(&format!("{GOOD}{rows}"));
        scratch.ok(REPLAY);
        records(&scratch.read("out/2026-06-24/liquidity.csv"))[1]["l_max"].clone()
    };
    let better_bid = "2026-06-24 10:00:05,SU26238RMFS4,add,buy,4,54.29,500\n";
    assert_ne!(l_max(better_bid), l_max(""));
    assert_eq!(l_max(&format!("2026-06-24 10:00:02,SU26238RMFS4,cancel,,2?,,\n{better_bid}")), l_max(""));
}

#[test]
fn faults_go_to_the_day_that_they_belong_to() {
    let scratch = with_events(&format!(
        "{GOOD}2026-06-24 19:00:00,,close,,,,\n2026-06-24 19:00:01,SU26238RMFS4,clear,,,,\n"
    ));
    scratch.write("next.csv", format!("{HEADER}nonsense\n{}", GOOD.replace("06-24", "06-25")));
    scratch.ok(&format!("{REPLAY} next.csv"));
    for (day, cause, read) in [("2026-06-24", "after_close", 4), ("2026-06-25", "malformed_row", 3)] {
        let quality = scratch.json(&format!("out/{day}/quality.json"));
        assert_eq!(Vec::from_iter(quality["problems"].as_object().unwrap().keys()), [cause]);
        assert_eq!(quality["events_read"], read);
    }
}

#[test]
fn a_failed_run_leaves_earlier_closes_as_they_were() {
    let scratch = with_events(GOOD);
    scratch.ok(REPLAY);
    let before = scratch.tree("out");
    scratch.write("events.csv", format!("{HEADER}{GOOD}2026-06-24 11:00:00,SU26238RMFS4,cancel,,9,,\n"));
    scratch.fails(&format!("{REPLAY} --strict"), 1, "unknown order id");
    scratch.write("events.csv", format!("{HEADER}{}{}\n", GOOD.replace("54.1", "54.2"), "x".repeat(3 << 20)));
    scratch.fails(REPLAY, 1, "events.csv:4: the line is longer");
    assert_eq!(scratch.tree("out"), before);

    // The history file is the last to be written, and it stops the close before any file has moved.
    scratch
        .write("out/prices.csv", "my own notes\n")
        .write("events.csv", format!("{HEADER}{}", GOOD.replace("54.1", "54.2")));
    let before = scratch.tree("out");
    scratch.fails(REPLAY, 1, "prices.csv:1: this is not a row of a curve history");
    assert_eq!(scratch.tree("out"), before);
}

#[test]
fn an_unusable_file_or_flag_is_named() {
    let scratch = with_events(GOOD);
    scratch.write("empty.csv", "").write("header.csv", HEADER).write("junk.csv", format!("{HEADER}a,b\n"));
    scratch.write("typo.toml", "[curve]\nmin_sise = 5\n").write("file", "");
    scratch.write(
        "dynamic.csv",
        "tradedate;B1;B2;B3;T1;G1;G2;G3;G4;G5;G6;G7;G8;G9\n24.06.2026;1500;0;0;1;0;0;0;0;0;0;0;0;0\n",
    );
    for (line, status, cause) in [
        ("replay missing.csv", 1, "missing.csv: No such file"),
        ("replay empty.csv", 1, "empty.csv: the file is empty"),
        ("replay header.csv", 1, "holds no events"),
        ("replay junk.csv", 1, "junk.csv:2: no row is a usable event"),
        ("replay events.csv --config typo.toml", 1, "typo.toml:2: unknown field `min_sise`"),
        ("replay events.csv --curve dynamic.csv", 1, "has no close before 2026-06-24"),
        ("replay events.csv --anchor exchange", 1, "needs a curve to follow"),
        ("replay events.csv --out file", 1, "file: cannot write the close here"),
        ("replay events.csv --updates events.csv", 1, "events.csv: this input would be overwritten"),
        ("replay events.csv --curve dynamic.csv --out .", 1, "dynamic.csv: this input would be overwritten"),
        ("replay", 2, "INPUT"),
        ("replay events.csv --speed 0", 2, "a speed is a number above 0"),
        ("replay events.csv --anchor mine", 2, "exchange, market"),
    ] {
        scratch.fails(line, status, cause);
    }
    assert_eq!(scratch.read("events.csv"), format!("{HEADER}{GOOD}"));
}

#[test]
fn a_symbol_stays_text_in_every_file() {
    let symbol = "=1+1<script>";
    let scratch = with_events(&GOOD.replace("SU26238RMFS4", symbol));
    scratch.write("bonds.csv", BONDS.replace("SU26238RMFS4", symbol)).ok(REPLAY);
    for table in ["liquidity.csv", "spreads.csv"] {
        assert_eq!(
            records(&scratch.read(&format!("out/2026-06-24/{table}")))[0]["symbol"],
            format!("'{symbol}")
        );
    }
    assert!(!scratch.read("out/2026-06-24/report.html").contains(symbol));
}

#[test]
fn a_maximum_that_follows_a_fault_is_marked_unless_the_book_was_emptied() {
    for (repair, is_marked) in [("", true), ("2026-06-24 10:01:00,SU26238RMFS4,clear,,,,\n", false)] {
        let later = "2026-06-24 11:00:00,SU26238RMFS4,add,buy,4,54.28,900\n2026-06-24 11:00:01,SU26238RMFS4,add,sell,5,54.29,900\n";
        let scratch =
            with_events(&format!("{GOOD}2026-06-24 10:00:02,SU26238RMFS4,cancel,,9,,\n{repair}{later}"));
        scratch.ok(REPLAY);
        assert_eq!(
            records(&scratch.read("out/2026-06-24/liquidity.csv"))[1]["note"].contains("after a fault"),
            is_marked
        );
    }
}

#[test]
fn a_stray_row_does_not_destroy_another_days_close() {
    let scratch = with_events("2026-06-25 00:00:00.1,SU26238RMFS4,add,buy,1,54.1,500\n");
    scratch.ok("simulate --events 500 --instruments 3 --out day");
    scratch.ok("replay day --out good");
    scratch.ok("replay day");
    assert!(
        String::from_utf8_lossy(&scratch.run(REPLAY).stderr).contains("of 1 events, replaces one of 500")
    );
    scratch.assert_same_files("good/2026-06-25", "out/.replaced/2026-06-25");
    scratch.fails(&format!("{REPLAY} --updates out/2026-06-25/u.jsonl"), 1, "put --updates elsewhere");
    scratch.write("c.toml", "# mine").fails(
        &format!("{REPLAY} --config c.toml --updates c.toml"),
        1,
        "would be overwritten",
    );
}

#[test]
fn levels_restated_at_one_moment_are_one_transaction() {
    let level = |second, side, price, qty| {
        format!("2026-06-24 10:00:0{second},SU26238RMFS4,level,{side},,{price},{qty}\n")
    };
    let l_max = |rows: &[String]| {
        let scratch = with_events(&rows.concat());
        scratch.ok(&format!("{REPLAY} --strict"));
        records(&scratch.read("out/2026-06-24/liquidity.csv"))[1]["l_max"].clone()
    };
    let first = [level(0, "buy", 54.1, 500), level(0, "sell", 54.3, 500)];
    let requote = [
        level(1, "buy", 54.29, 500),
        level(1, "sell", 54.6, 500),
        level(1, "buy", 54.1, 0),
        level(1, "sell", 54.3, 0),
    ];
    assert_eq!(l_max(&[&first[..], &requote].concat()), l_max(&first));
}

#[test]
fn a_url_in_the_wrong_place_is_quoted_without_its_password() {
    let scratch = Scratch::new();
    scratch.fails("live nats://ann:secret@127.0.0.1", 2, "'nats://***@127.0.0.1'");
    scratch.fails("replay nats://ann:secret@127.0.0.1", 1, "nats://***@127.0.0.1");
}

#[test]
fn a_book_past_its_limit_stops_only_a_strict_run() {
    let rows = (1..=100_001).map(|price| format!("2026-06-24 10:00,A,level,buy,{price},1,true\n"));
    let scratch = Scratch::new();
    scratch
        .write("deep.csv", "time,symbol,type,side,price,qty,more\n".to_owned() + &rows.collect::<String>());
    scratch.ok("replay deep.csv");
    assert_eq!(scratch.json("out/2026-06-24/quality.json")["problems"]["book_full"]["refused"], 1);
    scratch.fails("replay deep.csv --strict --allow-unknown", 1, "deep.csv:100002: book full");
}
