//! Files that change under a running service, or between two of its starts. All the data is made up.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::Command;

use serde_json::{Value, json};

use crate::harness::service::{LIVE, MARKET, Service, connect, simulated};
use crate::harness::{Record, block, float, number, records};
use crate::harness::{Scratch, eventually};

const DAYS: [&str; 3] = ["2026-06-25", "2026-06-26", "2026-06-29"];
const LONG: &str = "SU26238RMFS4";
const SHORT: &str = "SU26207RMFS9";
const TERMS: &str = "symbol,currency,face,coupon_pct,period_days,maturity\n";

/// Sends SIGHUP, and gives the status of the reloads once it has been dealt with.
pub fn hang_up(service: &Service) -> Value {
    let count = |status: &Value| ["succeeded", "failed"].map(|key| status["reloads"][key].as_u64());
    let before = count(&service.get("/api/status"));
    let kill = format!("kill -HUP {}", service.process.0.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    service.get_when("/api/status", |status| count(status) != before)["reloads"].take()
}

fn says(service: &Service, words: &str) {
    eventually(words, || service.log().contains(words).then_some(()));
}

/// `kill -9`, and a start that has only the journal to go by.
fn rebuilt(service: Service, scratch: &Scratch, flags: &str) -> Service {
    drop(service);
    drop(fs::remove_file(scratch.path("state/checkpoint")));
    Service::start(scratch, flags)
}

fn updates(service: &Service, date: &str) -> String {
    let (status, lines) = service.request(&format!("/api/updates?from=1&limit=100000&date={date}"), "");
    assert_eq!(status, 200, "{lines}");
    lines
}

fn edit(scratch: &Scratch, name: &str, from: &str, to: &str) {
    let text = scratch.read(name);
    assert!(text.contains(from), "{text}");
    scratch.write(name, text.replace(from, to));
}

fn row(scratch: &Scratch, file: &str, symbol: &str) -> Option<Record> {
    records(&scratch.read(file)).into_iter().find(|row| row["symbol"] == symbol)
}

fn base_of(scratch: &Scratch, date: &str) -> Vec<String> {
    let securities = block(&scratch.json(&format!("out/{date}/zcyc.json")), "securities");
    securities.iter().map(|row| row["secid"].as_str().unwrap().to_owned()).collect()
}

fn trade(second: u32, symbol: &str, price: f64, qty: u64) -> Value {
    let time = format!("2026-06-24T10:00:{second:02}+03:00");
    json!({"time": time, "symbol": symbol, "type": "trade", "price": price, "qty": qty})
}

fn close(service: &Service, scratch: &Scratch) {
    service.send(&[json!({"time": "2026-06-24T10:01:00+03:00", "type": "close"})]);
    eventually("the close", || scratch.path("out/2026-06-24").exists().then_some(()));
}

/// Three simulated days, each cut in two: `20260625-am.txt`, `20260625-pm.txt` and so on.
fn half_days() -> Scratch {
    let scratch = simulated("--events 1500 --days 3");
    for date in DAYS.map(|date| date.replace('-', "")) {
        let log = scratch.read(&format!("day/OrderLog{date}.txt"));
        let lines = Vec::from_iter(log.lines());
        let time = |at: usize| lines[at].split(',').nth(3);
        let noon = (750..).find(|&at| time(at) != time(at - 1)).unwrap();
        for (half, rows) in [("am", &lines[1..noon]), ("pm", &lines[noon..])] {
            scratch.write(&format!("{date}-{half}.txt"), format!("{}\n{}\n", lines[0], rows.join("\n")));
        }
    }
    scratch
}

/// Replays the journals together, and each on its own, and compares them with the service's `days`.
fn assert_replays_agree(scratch: &Scratch, service: &Service, days: &[&str], flags: &str) {
    let replay = |input: &str, days: &[&str]| {
        let topics = "--topics curve,liquidity_max --updates again.jsonl";
        scratch.ok(&format!("replay {input} {flags} {topics} --out again"));
        for date in days {
            scratch.assert_same_files(&format!("out/{date}"), &format!("again/{date}"));
        }
        let live: String = days.iter().map(|date| updates(service, date)).collect();
        assert!(scratch.read("again.jsonl") == live, "the updates of {input} {flags} differ");
        fs::remove_dir_all(scratch.path("again")).unwrap();
    };
    replay("state/journal", days);
    for (number, date) in (1..).zip(days).filter(|_| flags.is_empty()) {
        replay(&format!("state/journal/{number:06}.journal"), &[date]);
    }
}

#[test]
fn terms_and_rates_count_for_the_open_day() {
    let (scratch, flags) = (Scratch::new(), "--bonds bonds.csv --fx fx.csv");
    let bonds = |rows: &[&str]| {
        let rows: String = rows.iter().map(|row| format!("{row},7.1,182,2041-05-15\n")).collect();
        scratch.write("bonds.csv", format!("{TERMS}{rows}"));
    };
    bonds(&["TYPO,RUB,100", "GONE,RUB,1000", "USD,USD,1000"]);
    scratch.write("fx.csv", "date,currency,rate\n2026-06-01,USD,0.8\n");
    let service = Service::start(&scratch, flags);
    let day = ["TYPO", "GONE", "USD", "NEW"];
    service.send(&day.map(|symbol| trade(1, symbol, 50.0, 10)));
    assert_eq!(service.shows(4)["events_refused"], 1);

    bonds(&["TYPO,RUB,1000", "USD,USD,1000", "NEW,RUB,1000", "SILENT,RUB,1000"]);
    edit(&scratch, "fx.csv", "0.8", "80");
    assert_eq!(hang_up(&service)["changed"], json!(["terms", "rates"]));
    service.send(&[trade(2, "NEW", 60.0, 3)]);
    let service = rebuilt(service, &scratch, flags);
    service.send(&[trade(3, "GONE", 50.0, 2)]);
    close(&service, &scratch);

    let closed = |symbol| row(&scratch, "out/2026-06-24/liquidity.csv", symbol).unwrap();
    let turnovers =
        ["TYPO", "GONE", "NEW", "USD", "SILENT"].map(|symbol| number(&closed(symbol), "turnover"));
    assert_eq!(turnovers, [5000.0, 6000.0, 1800.0, 5000.0, 0.0]);
    assert_eq!(number(&closed("USD"), "turnover_pct"), 100.0, "at 80 roubles it is the largest");
    assert_replays_agree(&scratch, &service, &["2026-06-24"], "");

    let mut next_day = trade(1, "GONE", 50.0, 1);
    next_day["time"] = "2026-06-25T10:00:00+03:00".into();
    service.send(&[next_day, json!({"time": "2026-06-25T10:01:00+03:00", "type": "close"})]);
    eventually("the next close", || scratch.path("out/2026-06-25").exists().then_some(()));
    assert_eq!(scratch.json("out/2026-06-25/quality.json")["problems"]["unknown_bond"]["count"], 1);
}

#[test]
fn a_bad_file_leaves_all_the_old_ones_in_force() {
    let (scratch, flags) = (Scratch::new(), "--bonds bonds.csv --calendar calendar.csv");
    scratch.write("bonds.csv", format!("{TERMS}A,RUB,1000,7.1,182,2041-05-15\n"));
    scratch.write("calendar.csv", "date\n2026-07-01\n");
    let service = Service::start(&scratch, flags);
    service.send(&[trade(1, "A", 50.0, 10)]);
    assert_eq!(hang_up(&service)["changed"], json!([]));

    edit(&scratch, "bonds.csv", "1000", "500");
    scratch.write("calendar.csv", "date\n2026-07-01\nsoon\n");
    assert!(hang_up(&service)["error"].as_str().unwrap().contains("calendar.csv:3"));
    says(&service, "all the old files stay in force");
    let metrics = service.request("/metrics", "").1;
    for line in ["reloads_total 1", "reload_failures_total 1", "reload_failing 1"] {
        assert!(metrics.contains(&format!("\nbondtape_{line}\n")), "{metrics}");
    }

    let service = rebuilt(service, &scratch, flags);
    assert_eq!(service.get("/api/status")["reloads"]["failed"], 1);
    close(&service, &scratch);
    assert_eq!(row(&scratch, "out/2026-06-24/liquidity.csv", "A").unwrap()["turnover"], "5000.00");
    scratch.fails(&format!("{LIVE} {flags} --state other"), 1, "calendar.csv:3");
    edit(&scratch, "calendar.csv", "soon\n", "");
    assert_eq!(hang_up(&service), json!({"succeeded": 1, "failed": 1, "changed": ["terms"], "error": null}));
}

#[test]
fn a_corrected_coupon_reaches_the_curve_and_every_replay_agrees() {
    let scratch = half_days();
    scratch.write("right.csv", scratch.read("day/bonds.csv"));
    edit(&scratch, "day/bonds.csv", "RUB,1000,7.1,", "RUB,1000,7.2,");
    scratch.write("wrong.csv", scratch.read("day/bonds.csv"));
    let flags = format!("{MARKET} --checkpoint-events 200");
    let service = Service::start(&scratch, &flags);
    service.publish(&scratch, "20260625-am.txt --no-close");
    scratch.write("day/bonds.csv", scratch.read("right.csv"));
    hang_up(&service);
    let so_far = updates(&service, DAYS[0]);
    drop(service);
    let service = Service::start(&scratch, &flags);
    service.publish(&scratch, "20260625-pm.txt 20260626-am.txt --no-close");
    let service = rebuilt(service, &scratch, &flags);
    service.publish(&scratch, "20260626-pm.txt");

    assert!(!so_far.is_empty() && updates(&service, DAYS[0]).starts_with(&so_far));
    let yield_in =
        |out| row(&scratch, &format!("{out}/{}/spreads.csv", DAYS[0]), LONG).unwrap()["yield"].clone();
    assert_eq!(yield_in("out"), yield_in("expected"));
    assert!(scratch.read(&format!("out/{}/quality.json", DAYS[0])).contains("new terms within the day"));
    for flags in ["", "--bonds wrong.csv --curve day/curve.json", "--bonds right.csv"] {
        assert_replays_agree(&scratch, &service, &DAYS[..2], flags);
    }
    let log = scratch.exits("replay state/journal --bonds wrong.csv --out again", 0).stderr;
    assert!(log.contains("the journal holds a reload"), "{log}");
}

#[test]
fn a_base_and_a_calendar_wait_for_the_next_day() {
    let scratch = half_days();
    let all =
        Vec::from_iter(records(&scratch.read("day/bonds.csv")).into_iter().map(|row| row["symbol"].clone()));
    scratch.write("calendar.csv", "date\n2026-07-01\n");
    let flags = format!("{MARKET} --calendar calendar.csv");
    let service = Service::start(&scratch, &flags);
    service.publish(&scratch, "20260625-am.txt --no-close");
    // The open day becomes a holiday, and so does the next, whose events then count for Monday.
    scratch.write("calendar.csv", "date\n2026-06-25\n2026-06-26\n");
    let mut curve = scratch.json("day/curve.json");
    curve["securities"]["data"].as_array_mut().unwrap().retain(|row| row[1] != SHORT);
    scratch.write("day/curve.json", curve.to_string());
    assert_eq!(hang_up(&service)["changed"], json!(["calendar", "curve"]));
    service.stop();
    let service = Service::start(&scratch, &flags);
    service.publish(&scratch, "20260625-pm.txt 20260626-am.txt --no-close");
    let service = rebuilt(service, &scratch, &flags);
    service.publish(&scratch, "20260626-pm.txt 20260629-am.txt");

    for file in ["zcyc.json", "liquidity.csv", "spreads.csv"] {
        let [live, unchanged] =
            ["out", "expected"].map(|out| scratch.read(&format!("{out}/{}/{file}", DAYS[0])));
        assert!(live == unchanged, "{file}");
    }
    assert!(!scratch.path("out/2026-06-26").exists());
    let base = base_of(&scratch, DAYS[2]);
    assert_eq!(Vec::from_iter(all.iter().filter(|symbol| !base.contains(symbol))), [SHORT]);
    assert_replays_agree(&scratch, &service, &[DAYS[0], DAYS[2]], "");
}

#[test]
fn a_renewed_close_starts_the_next_day_and_only_that() {
    let scratch = half_days();
    scratch.write("base.csv", format!("symbol\n{LONG}\n{SHORT}\n"));
    let flags = format!("{MARKET} --base base.csv");
    let service = Service::start(&scratch, &flags);
    service.publish(&scratch, "day/OrderLog20260625.txt");
    // It is dated too late, so that no later close of ours could replace it by date alone.
    let mut curve = scratch.json("day/curve.json");
    (curve["params"]["data"][0][0], curve["params"]["data"][0][2]) = (DAYS[1].into(), 1400.0.into());
    curve["securities"]["data"].as_array_mut().unwrap().iter_mut().for_each(|row| row[0] = DAYS[1].into());
    scratch.write("day/curve.json", curve.to_string());
    edit(&scratch, "base.csv", SHORT, "SU26228RMFS5");
    assert_eq!(hang_up(&service)["changed"], json!(["base", "curve"]));

    // An order too small to move the curve opens each day.
    let opening_level = |service: &Service, date: &str| {
        let order = |second| {
            json!({"time": format!("{date}T09:00:0{second}+03:00"), "symbol": SHORT, "type": "add", "side": "buy",
                   "order_id": 9_000_000 + second, "price": 50, "qty": 1})
        };
        service.send(&Vec::from_iter((0..9).map(order)));
        service.get_when("/api/status", |status| status["open_day"] == date);
        float(&service.get("/api/curve")["data"]["params"], "B1")
    };
    assert_eq!(opening_level(&service, DAYS[1]), 1400.0);
    service.publish(&scratch, "day/OrderLog20260626.txt");
    assert_eq!(base_of(&scratch, DAYS[1]), ["SU26228RMFS5", LONG]);
    let own = float(&block(&scratch.json("out/2026-06-26/zcyc.json"), "params")[0], "B1");
    let service = rebuilt(service, &scratch, &flags);
    assert!(own != 1400.0 && (opening_level(&service, DAYS[2]) - own).abs() < 1e-6);
    service.publish(&scratch, "day/OrderLog20260629.txt");
    assert_replays_agree(&scratch, &service, &DAYS, "");
}

#[test]
fn a_curve_that_comes_while_a_days_first_rows_are_held_starts_that_day() {
    for ending in ["--no-close", ""] {
        let scratch = simulated("--events 1500");
        let service = Service::start(&scratch, MARKET);
        service.publish(&scratch, &format!("day/OrderLog20260625.txt {ending}"));
        // These orders are too small to move the curve.
        let order = |second| {
            json!({"time": format!("2026-06-26T09:00:0{second}+03:00"), "symbol": SHORT, "type": "add",
                   "side": "buy", "order_id": 9_000_000 + second, "price": 50, "qty": 1})
        };
        service.send(&[order(0)]);
        let mut curve = scratch.json("day/curve.json");
        (curve["params"]["data"][0][0], curve["params"]["data"][0][2]) = (DAYS[0].into(), 1400.0.into());
        curve["securities"]["data"]
            .as_array_mut()
            .unwrap()
            .iter_mut()
            .for_each(|row| row[0] = DAYS[0].into());
        scratch.write("day/curve.json", curve.to_string());
        assert_eq!(hang_up(&service)["changed"], json!(["curve"]));
        service.send(&Vec::from_iter((1..9).map(order)));
        service.get_when("/api/status", |status| status["open_day"] == DAYS[1]);
        assert_eq!(float(&service.get("/api/curve")["data"]["params"], "B1"), 1400.0);
        let service = rebuilt(service, &scratch, MARKET);
        service.send(&[json!({"time": "2026-06-26T09:01:00+03:00", "type": "close"})]);
        assert_replays_agree(&scratch, &service, &DAYS[..2], "");
    }
}

#[test]
fn a_running_publisher_is_told_of_new_bonds() {
    let (scratch, terms) = (Scratch::new(), ",RUB,1000,7.1,182,2041-05-15\n");
    let service = Service::start(scratch.write("bonds.csv", format!("{TERMS}A{terms}")), "--bonds bonds.csv");
    let mut socket = connect(&service.ingest);
    writeln!(socket, "{}", json!({"type": "hello", "stream": "desk", "publisher": true})).unwrap();
    let mut replies = BufReader::new(socket).lines().map(|line| line.unwrap().parse::<Value>().unwrap());
    assert_eq!(replies.next().unwrap()["bonds"], json!(["A"]));
    scratch.write("bonds.csv", format!("{TERMS}A{terms}B{terms}"));
    hang_up(&service);
    assert_eq!(replies.next().unwrap(), json!({"type": "bonds", "bonds": ["A", "B"]}));
}

#[test]
fn a_restart_with_other_settings_rewrites_nothing() {
    let scratch = half_days();
    let service = Service::start(&scratch, MARKET);
    service.publish(&scratch, "20260625-am.txt --no-close");
    scratch.write("other.toml", "[curve]\nmin_size = 1\n[quotes]\nenabled = true");
    let flags = format!("{MARKET} --config other.toml --anchor market --topics curve");
    let service = rebuilt(service, &scratch, &flags);
    says(&service, "an open day keeps its own settings, topics until it closes");
    service.stop();
    let service = Service::start(&scratch, &flags);
    assert_eq!(service.recovery(), (None, 0));
    service.publish(&scratch, "20260625-pm.txt 20260626-am.txt 20260626-pm.txt");

    let old = format!("{MARKET} --topics curve,liquidity_max");
    scratch.ok(&format!("replay 20260625-am.txt 20260625-pm.txt {old} --updates first.jsonl --out plain"));
    scratch.ok(&format!("replay 20260626-am.txt 20260626-pm.txt {flags} --updates second.jsonl --out plain"));
    assert!(updates(&service, DAYS[0]) == scratch.read("first.jsonl"));
    assert!(updates(&service, DAYS[1]) == scratch.read("second.jsonl"));
    scratch.assert_same_files("plain", "out");
    scratch.ok("replay state/journal --out again");
    scratch.assert_same_files("out", "again");
}

#[test]
fn terms_found_changed_at_a_restart_count_from_there() {
    let scratch = half_days();
    let service = Service::start(&scratch, MARKET);
    service.publish(&scratch, "20260625-am.txt --no-close");
    let so_far = updates(&service, DAYS[0]);
    edit(&scratch, "day/bonds.csv", "RUB,1000,12,", "RUB,1000,11,");
    let service = rebuilt(service, &scratch, MARKET);
    says(&service, "reloaded: new terms");
    assert!(!so_far.is_empty() && updates(&service, DAYS[0]).starts_with(&so_far));
    service.publish(&scratch, "20260625-pm.txt");
    assert_replays_agree(&scratch, &service, &DAYS[..1], MARKET);
}

#[test]
fn a_day_without_a_change_can_be_replayed_with_corrected_terms() {
    let scratch = half_days();
    let service = Service::start(&scratch, MARKET);
    service.publish(&scratch, "day");
    assert_replays_agree(&scratch, &service, &DAYS, "");
    edit(&scratch, "day/bonds.csv", "RUB,1000,", "RUB,2000,");
    scratch.ok("replay state/journal/000002.journal --bonds day/bonds.csv --out corrected");
    let [live, corrected] = ["out", "corrected"]
        .map(|out| row(&scratch, &format!("{out}/{}/liquidity.csv", DAYS[1]), LONG).unwrap());
    assert!((number(&corrected, "turnover") - 2.0 * number(&live, "turnover")).abs() < 0.011);
    assert_eq!(corrected["lqx_days_30d"], "2", "the journal has the close before it");
}

#[test]
fn a_conversion_keeps_the_terms_and_says_what_it_leaves_out() {
    let scratch = Scratch::new();
    let terms = format!("{TERMS}A,RUB,1000,7.1,182,2041-05-15\n");
    let service = Service::start(scratch.write("bonds.csv", &terms), "--bonds bonds.csv");
    service.send(&[trade(1, "A", 50.0, 10)]);
    scratch.write("bonds.csv", format!("{terms}B,RUB,500,7.1,182,2041-05-15\n"));
    hang_up(&service);
    service.send(&[trade(2, "B", 50.0, 10)]);
    let log = scratch.exits("convert state/journal --out events.csv", 0).stderr;
    assert!(log.contains("events cannot carry"), "{log}");
    scratch.ok("replay events.csv --out again");
    let turnover =
        |symbol| row(&scratch, "again/2026-06-24/liquidity.csv", symbol).unwrap()["turnover"].clone();
    assert_eq!([turnover("A"), turnover("B")], ["5000.00", "2500.00"]);
}

#[test]
fn a_journal_of_an_earlier_release_keeps_the_facts_that_first_rebuilt_it() {
    let scratch = Scratch::new();
    fs::create_dir_all(scratch.path("state/journal")).unwrap();
    let stored = crate::harness::in_repo("tests/fixtures/live/v1.journal");
    fs::copy(stored, scratch.path("state/journal/000001.journal")).unwrap();
    let service = Service::start(&scratch, "");
    // So few rows are held until the feed has been quiet.
    let first = || Some(service.request("/api/updates?from=1&date=2026-06-24", ""));
    let (_, so_far) =
        eventually("an update", || first().filter(|(status, lines)| *status == 200 && !lines.is_empty()));
    let service = rebuilt(service, &scratch, "--settlement-days 5 --topics curve");
    assert_eq!(updates(&service, "2026-06-24"), so_far);
}
