//! `--ingest moex` and the polled curve route, against an ISS of the test's own.

use std::process::Command;

use serde_json::{Value, json};

use crate::harness::iss::{Iss, Reply, SYMBOLS, board, curve};
use crate::harness::service::Service;
use crate::harness::{BONDS, Scratch, eventually, in_repo, number, records};

const TOKEN: &str = "made-up-token-0123456789";
/// The places in the status.
const BOARD: usize = 0;
const CURVE: usize = 1;
const TERMS: usize = 2;

fn command(scratch: &Scratch, flags: &str) -> Command {
    let mut command = scratch.command(&format!("live --listen 127.0.0.1:0 --poll-every 0.02 {flags}"));
    command.env_remove("MOEX_TOKEN");
    command
}

fn moex(scratch: &Scratch, iss: &Iss, flags: &str) -> Command {
    command(scratch, &format!("--ingest moex+{} --ca-file ca.pem {flags}", iss.url))
}

fn start() -> (Scratch, Iss, Service) {
    let scratch = Scratch::new();
    let iss = Iss::start(&scratch);
    let service = Service::spawn(moex(&scratch, &iss, ""));
    (scratch, iss, service)
}

fn source_when(service: &Service, place: usize, holds: impl Fn(&Value) -> bool) -> Value {
    service.get_when("/api/status", |status| holds(&status["sources"][place]))["sources"][place].clone()
}

fn took(service: &Service, place: usize, replies: u64) -> Value {
    source_when(service, place, |source| source["counts"]["new"] == replies)
}

fn shows_level(service: &Service, level_bp: f64) {
    eventually("the published curve is shown", || {
        let curve: Value = serde_json::from_str(&service.request("/api/curve", "").1).ok()?;
        (curve["data"]["params"]["B1"] == level_bp).then_some(())
    });
}

/// Each bond's bid and turnover, once the turnover of the first is that of `volume`.
fn bonds_at(service: &Service, volume: u64) -> [(f64, f64); 2] {
    let find = |bonds: &Value, symbol: &str| {
        let bond = bonds["data"].as_array()?.iter().find(|bond| bond["symbol"] == symbol)?;
        bond["bid"]["price"].as_f64().zip(bond["turnover"].as_f64())
    };
    let is_there = |bonds: &Value| find(bonds, SYMBOLS[0]).is_some_and(|it| it.1 == 542.0 * volume as f64);
    let bonds = service.get_when("/api/liquidity", is_there);
    SYMBOLS.map(|symbol| find(&bonds, symbol).unwrap())
}

/// Turns the exchange to the next morning, with a close of Wednesday.
fn turn_to_thursday(iss: &Iss) {
    let mut market = iss.market();
    market.closes.insert("2026-06-24".into(), curve("2026-06-24 18:50:00", 1520.0, 54.0));
    market.board = board("2026-06-25 10:00:00", 900, 7);
    market.curve = curve("2026-06-25 10:15:00", 1530.0, 54.05);
}

/// Enough different times for the service to believe the new day.
fn play_thursday(iss: &Iss, service: &Service) {
    for minute in 1..6 {
        let news = service.get("/api/status")["sources"][BOARD]["counts"]["new"].as_u64().unwrap_or(0);
        iss.market().board = board(&format!("2026-06-25 10:{minute:02}:00"), 900, 7);
        source_when(service, BOARD, |source| source["counts"]["new"].as_u64() > Some(news));
    }
    service.get_when("/api/status", |status| status["open_day"] == "2026-06-25");
}

#[test]
fn the_curve_is_the_published_one_and_the_late_board_keeps_a_fresher_quote() {
    let (_scratch, iss, service) = start();
    took(&service, BOARD, 1);
    shows_level(&service, 1500.0);
    iss.market().board = board("2026-06-24 11:46:00", 901, 150);
    assert_eq!(bonds_at(&service, 150), [(54.15, 542.0 * 150.0), (90.1, 902.0 * 150.0)]);
    shows_level(&service, 1500.0);

    iss.market().curve = curve("2026-06-24 11:59:00", 1400.0, 54.0);
    source_when(&service, CURVE, |source| source["counts"]["stale"].is_u64());
    iss.market().curve = curve("2026-06-24 12:01:00", 1503.0, 54.17);
    shows_level(&service, 1503.0);
    assert_eq!(service.get("/api/status")["problems"], json!({}));
}

#[test]
fn a_delay_is_said_while_it_lasts_and_logged_once() {
    let (_scratch, iss, service) = start();
    assert_eq!(took(&service, BOARD, 1)["delayed_s"], 901);
    iss.market().board = board("2026-06-24 11:46:00", 900, 100);
    assert!(took(&service, BOARD, 2)["detail"].as_str().unwrap().ends_with("delayed by 15 minutes"));
    let metrics = service.request("/metrics", "").1;
    assert!(
        metrics.lines().any(|it| it.starts_with("bondtape_source_delayed_seconds{") && it.ends_with(" 900"))
    );
    assert_eq!(service.log().matches("delayed").count(), 1);

    iss.market().board = board("2026-06-24 12:01:00", 1, 100);
    took(&service, BOARD, 3);
    assert!(!service.get("/api/status").to_string().contains("delayed"));
}

#[test]
fn a_new_day_has_new_files_and_its_journal_replays_to_the_same_bytes() {
    let scratch = Scratch::new();
    let iss = Iss::start(&scratch);
    let service = Service::spawn(moex(&scratch, &iss, "--ingest tcp://127.0.0.1:0"));
    took(&service, CURVE, 1);
    iss.market().board = board("2026-06-24 11:46:00", 901, 150);
    took(&service, BOARD, 2);
    turn_to_thursday(&iss);
    assert_eq!(source_when(&service, TERMS + 1, |terms| terms["counts"]["renewals"] == 1)["state"], "up");
    assert_eq!(scratch.read("state/iss/zcyc.json"), iss.market().closes["2026-06-24"]);
    play_thursday(&iss, &service);
    shows_level(&service, 1530.0);
    service.send(&[json!({"time": "2026-06-25T10:20:00+03:00", "type": "close"})]);
    service.stop();

    for file in ["quality.json", "report.html"] {
        assert!(scratch.read(&format!("out/2026-06-24/{file}")).contains("delayed by 15 minutes"), "{file}");
    }
    let turnovers = records(&scratch.read("out/2026-06-24/liquidity.csv"));
    assert_eq!(turnovers.iter().map(|bond| number(bond, "turnover")).sum::<f64>(), 150.0 * (542.0 + 902.0));
    for (number, day) in [(1, "2026-06-24"), (2, "2026-06-25")] {
        scratch.ok(&format!("replay state/journal/00000{number}.journal --out replay{number}"));
        scratch.assert_same_files(&format!("out/{day}"), &format!("replay{number}/{day}"));
    }
    scratch.ok("convert state/journal/000001.journal --out day.csv");
    let table = records(&scratch.read("day.csv"));
    let traded = table.iter().filter(|row| row["type"] == "trade").map(|row| number(row, "qty"));
    assert_eq!(Vec::from_iter(traded), [100.0, 100.0, 50.0, 50.0]);
}

#[test]
fn a_failed_renewal_keeps_the_old_files_and_is_tried_again() {
    let (scratch, iss, service) = start();
    took(&service, CURVE, 1);
    let before = scratch.tree("state/iss");
    iss.market().always.push(("date=", Reply::Status(404, String::new())));
    turn_to_thursday(&iss);
    let terms = source_when(&service, TERMS, |terms| terms["state"] == "down");
    assert!(terms["detail"].as_str().unwrap().contains("those of 2026-06-24 stay in force"), "{terms}");
    play_thursday(&iss, &service);
    assert!(scratch.tree("state/iss") == before && service.log().contains("the terms are not renewed"));

    iss.market().always.clear();
    source_when(&service, TERMS, |terms| terms["detail"] == "they are those of 2026-06-25");
}

#[test]
fn a_restart_uses_the_files_that_were_kept_and_counts_nothing_twice() {
    let (scratch, iss, service) = start();
    took(&service, CURVE, 1);
    bonds_at(&service, 100);
    drop(service);
    let schedules = iss.asked("bondization").len();

    iss.market().always.push(("", Reply::Status(503, String::new())));
    let service = Service::spawn(moex(&scratch, &iss, ""));
    assert!(service.log().contains("those of 2026-06-24 stay in force"));
    shows_level(&service, 1500.0);
    iss.market().board = board("2026-06-24 11:50:00", 901, 130);
    iss.market().always.clear();
    assert_eq!(bonds_at(&service, 130)[0].0, 54.15);
    service.stop();
    Service::spawn(moex(&scratch, &iss, "")).stop();
    assert_eq!(iss.asked("bondization").len(), schedules);
}

#[test]
fn yesterdays_curve_opens_no_day() {
    let scratch = Scratch::new();
    let iss = Iss::start(&scratch);
    iss.market().curve = curve("2026-06-23 18:50:00", 1490.0, 54.0);
    let service = Service::spawn(moex(&scratch, &iss, ""));
    assert!(
        source_when(&service, CURVE, |source| source["counts"]["stale"].is_u64())["counts"]["new"].is_null()
    );
}

#[test]
fn with_bonds_only_the_two_routes_are_asked_and_each_trouble_passes() {
    let scratch = Scratch::new();
    let iss = Iss::start(scratch.write("bonds.csv", BONDS));
    let troubles =
        [Reply::Dropped, Reply::Dropped, Reply::Dropped, Reply::Status(429, "retry-after: 1\r\n".into())];
    let bad = ["<html>", r#"{"params": {"col"#].map(|body| Reply::Body(body.into()));
    let troubles = troubles.into_iter().chain(bad).chain([Reply::Silence]);
    iss.market().once.extend(troubles.map(|reply| ("zcyc", reply)));
    let flags =
        format!("--ingest moex --iss {} --ca-file ca.pem --bonds bonds.csv --poll-timeout 3", iss.url);
    let service = Service::spawn(command(&scratch, &flags));
    took(&service, CURVE, 1);
    shows_level(&service, 1500.0);
    let log = service.log();
    for cause in ["429 Too Many Requests; asking again in 1s", "the reply is HTML", "cut off", "timeout"] {
        assert!(log.contains(cause), "{cause}: {log}");
    }
    assert!(!log.contains("zcyc.json: io"), "three resets are no failure: {log}");
    assert!(iss.asked("bondization").is_empty() && iss.asked("date=").is_empty());
}

#[test]
fn an_unknown_issuer_and_a_refused_token_stop_the_start() {
    let scratch = Scratch::new();
    let iss = Iss::start(scratch.write("bonds.csv", BONDS));
    let fails = |mut command: Command, cause: &str| {
        let output = command.env("MOEX_TOKEN", TOKEN).output().unwrap();
        let log = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(1) && log.contains(cause) && !log.contains(TOKEN), "{log}");
    };
    fails(command(&scratch, &format!("--ingest moex+{}", iss.url)), "--ca-file");
    iss.market().always.push(("", Reply::Status(401, String::new())));
    fails(moex(&scratch, &iss, ""), "the token of MOEX_TOKEN is refused");
    fails(moex(&scratch, &iss, "--bonds bonds.csv"), "the token of MOEX_TOKEN is refused");
}

#[test]
fn a_token_that_the_server_quotes_is_not_kept() {
    let scratch = Scratch::new();
    let iss = Iss::start(&scratch);
    iss.market().board = board("2026-06-24 11:45:00", 901, 100).replace("made up", TOKEN);
    let mut command = moex(&scratch, &iss, "");
    command.env("MOEX_TOKEN", TOKEN);
    let service = Service::spawn(command);
    bonds_at(&service, 100);
    assert!(!(service.get("/api/liquidity").to_string() + &service.log()).contains(TOKEN));
    service.stop();
    assert!(scratch.tree("state").values().all(|bytes| !String::from_utf8_lossy(bytes).contains(TOKEN)));
    assert!(iss.market().requests.iter().all(|request| request.bearer.as_deref() == Some(TOKEN)));
}

#[test]
fn the_curve_route_alone_gives_quotes() {
    let scratch = Scratch::new();
    let iss = Iss::start(scratch.write("bonds.csv", BONDS));
    let flags = format!("--ingest {}/engines/stock/zcyc.json --ca-file ca.pem --bonds bonds.csv", iss.url);
    let service = Service::spawn(command(&scratch, &format!("{flags} --anchor published")));
    shows_level(&service, 1500.0);
    let bond = service.get_when("/api/liquidity", |bonds| bonds["data"][0]["bid"]["price"] == 54.15);
    assert_eq!(bond["data"][0]["trades"], 0);
}

#[test]
#[ignore = "reads ../shared"]
fn the_exchanges_replies_give_its_curve_and_its_turnover() {
    let scratch = Scratch::new();
    let iss = Iss::start(&scratch);
    let recorded =
        |name: &str| std::fs::read_to_string(in_repo(&format!("../shared/data/moex-curve/{name}")));
    let (board, curve) =
        (recorded("tqob_2026-06-24.json").unwrap(), recorded("zcyc_2026-06-24.json").unwrap());
    // The board was recorded later than the curve. Live, it is 15 minutes behind.
    iss.market().curve = curve.replace("15:54:10", "17:23:56");
    iss.market().closes.insert("2026-06-23".into(), curve.replace("2026-06-24", "2026-06-23"));
    iss.market().board = board;
    let service = Service::spawn(moex(&scratch, &iss, ""));
    assert_eq!(took(&service, BOARD, 1)["delayed_s"], 901);
    took(&service, CURVE, 1);
    shows_level(&service, 1521.439389);
    service.get_when("/api/liquidity", |bonds| {
        let find = |symbol: &str| bonds["data"].as_array()?.iter().find(|bond| bond["symbol"] == symbol);
        find("SU26207RMFS9").is_some_and(|bond| bond["bid"]["price"] == 97.011)
            && find("RU000A10DQA8").is_some_and(|bond| bond["turnover_home"] == 90_308_688.0)
    });
}
