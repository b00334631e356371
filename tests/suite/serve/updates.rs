//! The numbered updates: those of a replay, from any number, through restarts.

use std::fs;

use parquet::file::reader::SerializedFileReader;
use serde_json::{Value, json};

use crate::harness::service::{MARKET, Service, Subscriber, order, simulated, with, with_bonds};
use crate::harness::{Scratch, eventually};

const DAYS: [&str; 2] = ["2026-06-25", "2026-06-26"];
const ALL_TOPICS: &str = "--topics curve,liquidity,liquidity_max";

/// Two made-up days, and the folders `1` to `4`, each with half of one.
pub(super) fn two_days() -> Scratch {
    let scratch = simulated("--events 3000 --days 2");
    for (at, date) in DAYS.iter().enumerate() {
        let log = scratch.read(&format!("day/OrderLog{}.txt", date.replace('-', "")));
        let lines = Vec::from_iter(log.lines());
        let time = |at: usize| lines[at].split(',').nth(3);
        let middle = (1500..).find(|&at| time(at) != time(at - 1)).unwrap();
        for (half, rows) in [&lines[1..middle], &lines[middle..]].into_iter().enumerate() {
            let name = format!("{}/OrderLog{}.txt", 2 * at + half + 1, date.replace('-', ""));
            fs::create_dir_all(scratch.path(&name).parent().unwrap()).unwrap();
            scratch.write(&name, format!("{}\n{}\n", lines[0], rows.join("\n")));
        }
    }
    scratch
}

pub(super) fn publish_part(service: &Service, scratch: &Scratch, part: u32) {
    service.publish(scratch, &format!("{part} --no-close --stream part{part}"));
}

fn replayed(scratch: &Scratch, flags: &str) -> String {
    scratch.ok(&format!("replay day {MARKET} --out again --fresh --updates - {flags}"))
}

fn of_day(lines: &str, date: &str) -> String {
    lines.split_inclusive('\n').filter(|line| line.contains(date)).collect()
}

fn parsed(lines: &str) -> Vec<Value> {
    lines.lines().map(|line| line.parse().unwrap()).collect()
}

fn page(service: &Service, query: &str) -> String {
    let (status, body) = service.request(&format!("/api/updates?{query}"), "");
    assert_eq!(status, 200, "{query}: {body}");
    body
}

/// Reads up to the close of `date`.
fn read_day(client: &mut Subscriber, date: &str) -> Vec<Value> {
    let mut updates = Vec::new();
    loop {
        let message = client.next();
        assert_eq!(message["date"], date, "{message}");
        if message["type"] == "close" {
            return updates;
        }
        updates.extend(message["data"].as_array().unwrap().iter().cloned());
        assert_eq!(message["next"], updates.last().unwrap()["n"].as_u64().unwrap() + 1);
    }
}

#[test]
fn a_replay_numbers_each_day_from_one_and_makes_only_its_topics() {
    let scratch = simulated("--events 3000 --days 2");
    let all = parsed(&replayed(&scratch, ""));
    for topics in ["curve,liquidity,liquidity_max", "curve", "liquidity_max,curve", "liquidity"] {
        let mut expected = Vec::new();
        for date in DAYS {
            let chosen = all.iter().filter(|update| {
                update["time"].as_str().unwrap().starts_with(date)
                    && topics.split(',').any(|topic| update["type"] == topic)
            });
            expected.extend(chosen.zip(1..).map(|(update, number)| with(update.clone(), "n", number)));
        }
        let actual = parsed(&replayed(&scratch, &format!("--topics {topics}")));
        assert!(expected.len() > 50 && actual == expected, "{topics}");
    }
    scratch.fails(
        "replay day --topics curve,books",
        2,
        "expected some of curve, liquidity and liquidity_max",
    );
}

#[test]
fn pages_of_any_kept_day_are_a_replays_lines() {
    let scratch = simulated("--events 3000 --days 2");
    let expected = replayed(&scratch, "--topics curve,liquidity_max");
    let service = Service::start(&scratch, MARKET);
    assert_eq!(page(&service, "from=1"), "");
    service.publish(&scratch, "day");
    assert!(page(&service, "") == of_day(&expected, DAYS[1]));
    let first = of_day(&expected, DAYS[0]);
    let lines = Vec::from_iter(first.split_inclusive('\n'));
    let count = lines.len();
    for (from, limit) in
        [(1, 1), (2, 9), (10, 91), (count - 1, 1), (count, 100_000), (count + 1, 5), (count + 9, 5)]
    {
        let expected: String = lines.iter().skip(from - 1).take(limit).copied().collect();
        assert!(page(&service, &format!("date={}&from={from}&limit={limit}", DAYS[0])) == expected, "{from}");
    }
    for (query, status) in
        [("from=0", 400), ("from=x", 400), ("limit=100001", 400), ("date=25", 400), ("date=2026-06-24", 404)]
    {
        let (actual, body) = service.request(&format!("/api/updates?{query}"), "");
        assert!(actual == status && body.starts_with(r#"{"error":"#), "{query}: {body}");
    }
}

#[test]
fn a_subscriber_follows_across_the_days_end_and_a_late_one_gets_the_same() {
    let scratch = simulated("--events 3000 --days 2");
    let expected = replayed(&scratch, "");
    let expected = DAYS.map(|date| parsed(&of_day(&expected, date)));
    let service = Service::start(&scratch, &format!("{MARKET} {ALL_TOPICS}"));
    let subscribe = json!({"op": "subscribe", "topic": "updates", "from": 1});
    let [mut early, mut late] = [(); 2].map(|()| service.subscriber(None).unwrap());
    assert_eq!(early.ask(&subscribe)["next"], 1);
    service.publish(&scratch, "day --speed 200000");
    assert!(DAYS.map(|date| read_day(&mut early, date)) == expected);

    late.ask(&with(with(subscribe.clone(), "from", 700), "date", DAYS[0]));
    assert!(
        read_day(&mut late, DAYS[0]) == expected[0][699..] && read_day(&mut late, DAYS[1]) == expected[1]
    );
    for (key, value, cause) in [
        ("from", json!(0), "counts from 1"),
        ("date", json!("2026-06-24"), "not kept"),
        ("symbols", json!(["X"]), "no `symbols`"),
        ("topic", json!("curve"), "only the topic `updates`"),
    ] {
        let reply = late.ask(&with(subscribe.clone(), key, value));
        assert!(reply["message"].as_str().unwrap().contains(cause), "{reply}");
    }
    late.ask(&with(subscribe, "from", expected[1].len() + 2));
    assert!(late.next()["message"].as_str().unwrap().contains("closed after update"));
}

/// Each start finds another kind of damage in what had not been synced, or no log at all.
#[test]
fn the_log_and_the_file_are_a_replays_after_kills_and_lost_writes() {
    let scratch = two_days();
    let expected = replayed(&scratch, "");
    let flags = format!("{MARKET} --updates all.jsonl --checkpoint-events 1000");
    let change = |name: &str, change: &dyn Fn(&mut Vec<u8>)| {
        let mut bytes = fs::read(scratch.path(name)).unwrap();
        change(&mut bytes);
        scratch.write(name, bytes);
    };
    let log = |day: usize| format!("state/days/{}.updates.v1.jsonl", DAYS[day]);
    let mut shown = String::new();
    for part in 1..=4 {
        let service = Service::start(&scratch, &flags);
        assert!(page(&service, "") == shown, "before part {part}");
        publish_part(&service, &scratch, part);
        shown = page(&service, "");
        assert!(!shown.is_empty() && expected.contains(&shown));
        drop(service);
        match part {
            1 => change(&log(0), &|bytes| bytes.extend(b"{\"time\":\0\0\0")),
            2 => change(&log(0), &|bytes| bytes[900] ^= 1),
            3 => fs::remove_file(scratch.path(&log(1))).unwrap(),
            _ => fs::remove_file(scratch.path("state/checkpoint")).unwrap(),
        }
        change("all.jsonl", &|bytes| {
            let length = bytes.len();
            bytes[length - 9000..length - 5000].fill(0);
            bytes.truncate(length - 333);
        });
    }
    let service = Service::start(&scratch, &flags);
    service.publish(&scratch, "4 --stream part4");
    assert!(DAYS.map(|date| page(&service, &format!("date={date}"))).concat() == expected);
    assert!(scratch.read("all.jsonl") == expected && !scratch.path("all.1.jsonl").exists());
}

#[test]
fn a_file_of_other_updates_is_set_aside_and_the_new_one_has_the_whole_day() {
    let scratch = with_bonds();
    let service = Service::start(&scratch, &format!("--bonds bonds.csv {ALL_TOPICS}"));
    service.send(&[order(0, "buy", 54.0, 5), order(1, "sell", 55.0, 5)]);
    let shown =
        eventually("a maximum", || Some(page(&service, "")).filter(|page| page.contains("liquidity_max")));
    service.stop();
    let unnumbered = "{\"time\":\"2026-06-23T10:00:00.000000000+03:00\",\"type\":\"liquidity\",\"l\":null}\n";
    scratch.write("u.jsonl", unnumbered);
    Service::start(&scratch, "--bonds bonds.csv --updates u.jsonl").stop();
    assert_eq!([scratch.read("u.1.jsonl"), scratch.read("u.jsonl")], [unnumbered, &shown]);
}

#[test]
fn the_parquet_files_have_each_update_once_through_stops_and_kills() {
    let (scratch, flags) = (two_days(), format!("{MARKET} --updates u.parquet"));
    for part in 1..=4 {
        let service = Service::start(&scratch, &flags);
        publish_part(&service, &scratch, part);
        if part == 2 {
            service.stop();
        }
    }
    let service = Service::start(&scratch, &flags);
    service.send(&[json!({"time": "2026-06-26T23:00:00+03:00", "type": "close"})]);
    service.stop();
    scratch.ok("replay state/journal --out again --updates again.parquet");
    let rows = |name| {
        let table = SerializedFileReader::new(fs::File::open(scratch.path(name)).unwrap()).unwrap();
        Vec::from_iter(table.into_iter().map(Result::unwrap))
    };
    let (first, second) = (rows("u.1.parquet"), rows("u.parquet"));
    assert!(!first.is_empty() && !second.is_empty());
    assert!([first, second].concat() == rows("again.parquet"));
}

#[test]
fn old_days_go_with_their_journals() {
    let scratch = simulated("--events 500 --days 4");
    let service = Service::start(&scratch, &format!("{MARKET} --keep-journals 2"));
    service.publish(&scratch, "day");
    let days = service.get("/api/history");
    let dates =
        Vec::from_iter(days["days"].as_array().unwrap().iter().map(|day| day["date"].as_str().unwrap()));
    assert_eq!(dates, ["2026-06-29", "2026-06-30"]);
    assert_eq!(
        (scratch.names("state/days").len(), service.request("/api/updates?date=2026-06-26", "").0),
        (8, 404)
    );
}

/// The first day is closed by the next date, the second by the end of `publish`, and the third is open.
#[test]
fn a_state_folder_without_a_log_gets_its_closed_days_rebuilt_and_no_close_is_touched() {
    let scratch = simulated("--events 1500 --days 3");
    let service = Service::start(&scratch, MARKET);
    service.publish(&scratch, "day/OrderLog20260625.txt day/OrderLog20260626.txt");
    service.publish(&scratch, "day/OrderLog20260629.txt --no-close");
    service.stop();
    fs::rename(scratch.path("state/days"), scratch.path("written")).unwrap();
    fs::remove_file(scratch.path("out/2026-06-25/report.html")).unwrap();
    let closes = scratch.tree("out");
    let service = Service::start(&scratch, MARKET);
    scratch.assert_same_files("written", "state/days");
    assert!(page(&service, "date=2026-06-25").contains(r#""n":20}"#) && scratch.tree("out") == closes);
}

#[test]
fn other_topics_at_a_restart_wait_for_the_next_day() {
    let scratch = two_days();
    let expected =
        of_day(&replayed(&scratch, "--topics curve"), DAYS[0]) + &of_day(&replayed(&scratch, ""), DAYS[1]);
    publish_part(&Service::start(&scratch, &format!("{MARKET} --topics curve")), &scratch, 1);
    for part in 2..=4 {
        let service = Service::start(&scratch, &format!("{MARKET} {ALL_TOPICS}"));
        publish_part(&service, &scratch, part);
        drop(service);
        if part == 2 {
            fs::remove_dir_all(scratch.path("state/days")).unwrap();
        }
    }
    let service = Service::start(&scratch, MARKET);
    service.publish(&scratch, "4 --stream part4");
    assert!(DAYS.map(|date| page(&service, &format!("date={date}"))).concat() == expected);
}
