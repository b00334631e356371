//! `bondtape repair`, on made-up events.

use std::fs;

use serde_json::{Value, json};

use crate::harness::Scratch;
use crate::harness::service::{LIVE, Service, order, with_bonds};

const FLAGS: &str = "--bonds bonds.csv";
const REPAIR: &str = "repair --state state --out out";
const JOURNAL: &str = "state/journal/000001.journal";
const DAY: &str = "2026-06-24";
const LONG: &str = "SU26238RMFS4";
const SHORT: &str = "SU26212RMFS9";

fn trade(date: &str, second: u32, symbol: &str, qty: u64) -> Value {
    json!({
        "time": format!("{date}T10:00:{second:02}+03:00"), "symbol": symbol, "type": "trade",
        "price": 60.0, "qty": qty, "more": false,
    })
}

fn close(date: &str, second: u32) -> Value {
    json!({"time": format!("{date}T10:00:{second:02}+03:00"), "type": "close"})
}

fn lines(events: &[Value]) -> String {
    events.iter().map(|event| format!("{event}\n")).collect()
}

/// Runs the service for these events, each in a record of its own.
fn serve(scratch: &Scratch, events: &[Value]) {
    let service = Service::start(scratch, FLAGS);
    events.iter().for_each(|event| drop(service.send(std::slice::from_ref(event))));
    service.stop();
}

/// Where each record starts.
fn starts(bytes: &[u8]) -> Vec<usize> {
    let next = |&at: &usize| Some(at + 12 + u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?) as usize);
    std::iter::successors(Some(20), next).take_while(|&at| at < bytes.len()).collect()
}

/// Where the record of the trade of this size starts, and where it ends. The size must be above 255.
fn record_of(bytes: &[u8], qty: u16) -> (usize, usize) {
    let ends = starts(bytes).into_iter().skip(1).chain([bytes.len()]);
    let [high, low] = qty.to_be_bytes();
    starts(bytes).into_iter().zip(ends).find(|&(_, end)| bytes[..end].ends_with(&[0xCD, high, low])).unwrap()
}

fn damage(scratch: &Scratch, name: &str, harm: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut bytes = fs::read(scratch.path(name)).unwrap();
    harm(&mut bytes);
    scratch.write(name, &bytes);
    bytes
}

/// Closes the day, and gives the symbol and size of each trade in its journal.
fn trades_at_close(scratch: &Scratch) -> Vec<(String, u64)> {
    let service = Service::start(scratch, FLAGS);
    service.send(&[close(DAY, 59)]);
    service.stop();
    scratch.ok("convert state/journal/000001.journal --out mended.jsonl");
    let events = scratch.read("mended.jsonl");
    let events = events.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let trades = events.filter(|event| event["type"] == "trade");
    trades.map(|it| (it["symbol"].as_str().unwrap().to_owned(), it["qty"].as_u64().unwrap())).collect()
}

#[track_caller]
fn assert_equals_its_replay(scratch: &Scratch) {
    scratch.ok(&format!("replay state/journal {FLAGS} --out replayed"));
    scratch.assert_same_files(&format!("replayed/{DAY}"), &format!("out/{DAY}"));
    assert_eq!(scratch.read("replayed/prices.csv"), scratch.read("out/prices.csv"));
    scratch.ok(REPAIR);
}

#[track_caller]
fn assert_has_the_results_of(scratch: &Scratch, events: &[Value]) {
    scratch.write("true.jsonl", lines(events)).ok(&format!("replay true.jsonl {FLAGS} --out true"));
    assert_eq!(
        scratch.read(&format!("true/{DAY}/liquidity.csv")),
        scratch.read(&format!("out/{DAY}/liquidity.csv"))
    );
}

fn quality(scratch: &Scratch) -> String {
    scratch.read(&format!("out/{DAY}/quality.json"))
}

#[test]
fn a_check_changes_nothing_and_refuses_a_folder_in_use() {
    let scratch = with_bonds();
    scratch.fails(REPAIR, 1, "not a state folder");
    let service = Service::start(&scratch, FLAGS);
    service.send(&[
        trade(DAY, 1, LONG, 301),
        trade(DAY, 2, LONG, 302),
        close(DAY, 3),
        trade(DAY, 1, LONG, 9),
    ]);
    scratch.fails(REPAIR, 1, "another bondtape is running");
    service.stop();
    damage(&scratch, "state/journal/000002.journal", |bytes| bytes.extend([7; 5]));
    let before = scratch.tree("state");
    assert!(scratch.exits(REPAIR, 0).stdout.contains("nothing is wrong"));
    scratch.ok(&format!("{REPAIR} --salvage"));
    assert_eq!(scratch.tree("state"), before);
}

#[test]
fn an_early_close_is_taken_back_and_the_refused_events_count() {
    let scratch = with_bonds();
    let events = [order(0, "buy", 54.0, 500), order(1, "sell", 54.2, 500), trade(DAY, 5, SHORT, 301)];
    serve(&scratch, &[events[0].clone(), close(DAY, 0), events[1].clone(), events[2].clone()]);
    let (before, wrong_close) = (scratch.tree("state"), scratch.tree(&format!("out/{DAY}")));
    assert!(scratch.exits(REPAIR, 1).stdout.contains(&format!("bondtape {REPAIR} --reopen {DAY}")));
    assert_eq!(scratch.tree("state"), before);

    assert!(scratch.exits(&format!("{REPAIR} --reopen {DAY}"), 0).stdout.contains("numbered updates"));
    assert_eq!(scratch.tree(&format!("out/.repairs/1/{DAY}")), wrong_close);
    assert!(scratch.tree("state/repairs/1").iter().all(|(name, bytes)| before[name] == *bytes));
    scratch.fails(&format!("{REPAIR} --reopen {DAY}"), 1, "is open");
    serve(&scratch, &[close(DAY, 59)]);
    assert!(!quality(&scratch).contains("after_close"));
    assert_has_the_results_of(&scratch, &[&events[..], &[close(DAY, 59)]].concat());
    assert_equals_its_replay(&scratch);
}

#[test]
fn a_publisher_goes_on_after_its_close_is_taken_back() {
    let events = Vec::from_iter((1..=6).map(|second| trade(DAY, second, LONG, 300 + u64::from(second))));
    for (first, flags) in [(3, ""), (6, ""), (3, " --stream desk")] {
        let scratch = with_bonds();
        for (count, reopens) in [(first, true), (6, false)] {
            let service = Service::start(&scratch, FLAGS);
            service
                .publish(scratch.write("feed.jsonl", lines(&events[..count])), &format!("feed.jsonl{flags}"));
            service.stop();
            if reopens {
                scratch.ok(&format!("{REPAIR} --reopen {DAY}"));
            }
        }
        assert_has_the_results_of(&scratch, &events);
        assert_equals_its_replay(&scratch);
    }
}

#[test]
fn rows_with_a_wrong_date_are_refused_and_their_close_is_set_aside() {
    for wrong in ["2062-06-26", "2026-06-25"] {
        let scratch = with_bonds();
        let events = [trade(DAY, 1, LONG, 301), trade(DAY, 2, SHORT, 302), close(DAY, 59)];
        let false_day = (0..9).map(|second| trade(wrong, second, LONG, 7)).chain([close(wrong, 30)]);
        serve(
            &scratch,
            &Vec::from_iter([events[0].clone()].into_iter().chain(false_day).chain([events[1].clone()])),
        );
        assert!(scratch.exits(REPAIR, 1).stdout.contains(&format!("--reopen {DAY}")));
        scratch.ok(&format!("{REPAIR} --reopen {DAY}"));
        assert!(!scratch.path(&format!("out/{wrong}")).exists());
        serve(&scratch, &events[2..]);
        assert!(quality(&scratch).contains("is a wrong time"));
        assert_has_the_results_of(&scratch, &events);
        assert_equals_its_replay(&scratch);
    }
}

#[test]
fn a_true_day_after_the_reopened_one_is_kept() {
    let scratch = with_bonds();
    let mut events = vec![trade(DAY, 1, LONG, 301), close(DAY, 1), trade(DAY, 2, SHORT, 302)];
    events.extend((0..9).map(|second| trade("2026-06-25", second, LONG, 7)).chain([close("2026-06-25", 30)]));
    serve(&scratch, &events);
    scratch.ok(&format!("{REPAIR} --reopen {DAY}"));
    serve(&scratch, &[]);
    events.remove(1);
    assert_has_the_results_of(&scratch, &events);
    assert_eq!(scratch.read("true/2026-06-25/liquidity.csv"), scratch.read("out/2026-06-25/liquidity.csv"));
    assert_equals_its_replay(&scratch);
}

#[test]
fn a_whole_day_is_not_dropped_for_late_rows_that_follow_it() {
    let scratch = with_bonds();
    let next_day = (0..150).map(|row| trade("2026-06-25", row / 5, LONG, 7));
    let mut events = vec![trade(DAY, 1, LONG, 301), close(DAY, 1)];
    events.extend(next_day.chain([close("2026-06-25", 30)]));
    events.extend((2..12).map(|second| trade(DAY, second, SHORT, 302)));
    let service = Service::start(&scratch, FLAGS);
    service.send(&events);
    service.stop();
    let before = scratch.read("out/2026-06-25/liquidity.csv");
    assert!(scratch.ok(REPAIR).contains("--drop-later"));
    scratch.ok(&format!("{REPAIR} --reopen {DAY}"));
    serve(&scratch, &[]);
    assert_eq!(scratch.read("out/2026-06-25/liquidity.csv"), before);
}

#[test]
fn a_lost_end_is_found_without_a_checkpoint() {
    let scratch = with_bonds();
    serve(&scratch, &[trade(DAY, 1, LONG, 301), trade(DAY, 2, LONG, 302)]);
    fs::remove_file(scratch.path("state/checkpoint")).unwrap();
    damage(&scratch, JOURNAL, |bytes| bytes.truncate(record_of(bytes, 302).0));
    assert!(scratch.exits(REPAIR, 1).stdout.contains("was whole up to byte"));
    scratch.ok(&format!("{REPAIR} --salvage"));
    assert_eq!(trades_at_close(&scratch), [(LONG.to_owned(), 301)]);
    assert!(quality(&scratch).contains("feed_gap"));
}

#[test]
fn the_records_around_damage_are_kept() {
    type Harm = fn(&mut Vec<u8>);
    fn flip(bytes: &mut [u8], qty: u16, place: fn((usize, usize)) -> usize) {
        let at = place(record_of(bytes, qty));
        bytes[at] ^= 0x10;
    }
    let harms: [(Harm, &[u64]); 6] = [
        (|bytes| flip(bytes, 302, |(_, end)| end - 1), &[302]),
        (|bytes| flip(bytes, 302, |(start, _)| start + 1), &[]),
        (|bytes| bytes[40] ^= 1, &[]),
        (|bytes| bytes[3] ^= 1, &[]),
        (
            |bytes| [302, 304].into_iter().for_each(|qty| flip(bytes, qty, |(start, _)| start + 14)),
            &[302, 304],
        ),
        (|bytes| bytes.truncate(record_of(bytes, 305).0 + 3), &[305]),
    ];
    for (harm, lost) in harms {
        let scratch = with_bonds();
        serve(
            &scratch,
            &Vec::from_iter((1..=5).map(|second| trade(DAY, second, LONG, 300 + u64::from(second)))),
        );
        let damaged = damage(&scratch, JOURNAL, harm);
        assert!(scratch.exits(REPAIR, 1).stdout.contains(&format!("bondtape {REPAIR} --salvage")));
        scratch.ok(&format!("{REPAIR} --salvage"));
        assert_eq!(fs::read(scratch.path("state/repairs/1/journal/000001.journal")).unwrap(), damaged);
        let kept = (301..=305).filter(|qty| !lost.contains(qty)).map(|qty| (LONG.to_owned(), qty));
        assert_eq!(trades_at_close(&scratch), Vec::from_iter(kept));
        for word in ["records were lost", "feed_gap"] {
            assert_eq!(quality(&scratch).contains(word), !lost.is_empty(), "{word} after losing {lost:?}");
        }
        assert_equals_its_replay(&scratch);
    }
}

#[test]
fn a_lost_name_never_moves_an_event_to_another_bond() {
    // With no checkpoint the name is lost, and with the whole record the count of names too.
    for (has_checkpoint, is_wiped, kept) in
        [(true, true, &[(SHORT, 302), (LONG, 303)][..]), (false, false, &[(SHORT, 302)]), (false, true, &[])]
    {
        let scratch = with_bonds();
        serve(&scratch, &[trade(DAY, 1, LONG, 301), trade(DAY, 2, SHORT, 302), trade(DAY, 3, LONG, 303)]);
        damage(&scratch, JOURNAL, |bytes| {
            let (start, end) = record_of(bytes, 301);
            bytes[if is_wiped { start } else { end - 1 }..end].fill(0);
        });
        scratch.fails(&format!("{LIVE} {FLAGS}"), 1, "bondtape repair");
        if !has_checkpoint {
            fs::remove_file(scratch.path("state/checkpoint")).unwrap();
        }
        scratch.ok(&format!("{REPAIR} --salvage"));
        assert_eq!(
            trades_at_close(&scratch),
            Vec::from_iter(kept.iter().map(|&(it, qty)| (it.to_owned(), qty)))
        );
        assert_equals_its_replay(&scratch);
    }
}

#[test]
fn a_later_head_a_day_log_a_checkpoint_and_a_close_are_rebuilt() {
    let scratch = with_bonds();
    serve(&scratch, &[trade(DAY, 1, LONG, 301), close(DAY, 2), trade("2026-06-25", 1, LONG, 302)]);
    let (log, closed) = (format!("state/days/{DAY}.trades.v1.jsonl"), scratch.tree(&format!("out/{DAY}")));
    let trades = scratch.read(&log);
    for name in [&log, "state/checkpoint", "state/journal/000002.journal"] {
        damage(&scratch, name, |bytes| bytes[40..44].fill(0));
        assert!(scratch.exits(REPAIR, 1).stdout.contains(name));
    }
    scratch.ok(&format!("{REPAIR} --salvage"));
    serve(&scratch, &[]);
    assert_eq!(scratch.read(&log), trades);

    fs::remove_dir_all(scratch.path(&format!("out/{DAY}"))).unwrap();
    scratch.ok(&format!("{REPAIR} --salvage"));
    serve(&scratch, &[close("2026-06-25", 2)]);
    assert_eq!(scratch.tree(&format!("out/{DAY}")), closed);
    assert_equals_its_replay(&scratch);
    scratch.assert_same_files("replayed/2026-06-25", "out/2026-06-25");
}

#[test]
fn a_repair_that_is_stopped_after_any_rename_is_finished_by_the_next() {
    let scratch = with_bonds();
    serve(&scratch, &[trade(DAY, 1, LONG, 301), close(DAY, 1), trade(DAY, 2, LONG, 302)]);
    scratch.ok(&format!("{REPAIR} --reopen {DAY}"));
    let (done, state) = ([scratch.tree("state"), scratch.tree("out")], scratch.path("state"));
    let renames = scratch.json("state/repairs/last.json")["renames"].as_array().unwrap().clone();
    for made in 0..=renames.len() {
        for rename in renames[made..].iter().rev() {
            let [from, to] = [0, 1].map(|at| state.join(rename[at].as_str().unwrap()));
            fs::rename(to, from).unwrap();
        }
        fs::rename(state.join("repairs/last.json"), state.join("repair.json")).unwrap();
        scratch.fails(&format!("{LIVE} {FLAGS}"), 1, "stopped half way");
        scratch.fails(REPAIR, 1, "stopped half way");
        scratch.ok(&format!("{REPAIR} --salvage"));
        assert_eq!([scratch.tree("state"), scratch.tree("out")], done);
    }
}
