//! `bondtape fetch`, and with it the rules for certificates and tokens.

use std::time::Duration;

use crate::harness::iss::{Iss, Reply, SYMBOLS, curve};
use crate::harness::tls::Authority;
use crate::harness::{Scratch, in_repo, records};

const TOKEN: &str = "made-up-token-0123456789";

fn start() -> (Scratch, Iss) {
    let scratch = Scratch::new();
    let iss = Iss::start(&scratch);
    (scratch, iss)
}

/// Whether it succeeds, and what it says.
fn fetch(scratch: &Scratch, iss: &Iss, flags: &str, variables: &[(&str, &str)]) -> (bool, String) {
    let mut command = scratch.command(&format!("fetch --iss {} --out ofz {flags}", iss.url));
    let output = command.env_remove("MOEX_TOKEN").envs(variables.iter().copied()).output().unwrap();
    (output.status.success(), String::from_utf8(output.stderr).unwrap())
}

#[track_caller]
fn succeeds(scratch: &Scratch, iss: &Iss, date: &str) -> String {
    let (is_ok, log) = fetch(scratch, iss, &format!("--date {date} --ca-file ca.pem"), &[]);
    assert!(is_ok, "{log}");
    log
}

#[track_caller]
fn fails(scratch: &Scratch, iss: &Iss, variables: &[(&str, &str)], cause: &str) -> String {
    let (is_ok, log) = fetch(scratch, iss, "--date 2026-06-24 --ca-file ca.pem", variables);
    assert!(!is_ok && log.lines().last().unwrap().contains(cause), "{log}");
    log
}

fn rows(scratch: &Scratch, block: &str) -> usize {
    scratch.json("ofz/schedules.json")[block]["data"].as_array().unwrap().len()
}

#[test]
fn the_folder_has_every_page_and_the_last_close_before_the_day() {
    let (scratch, iss) = start();
    let (friday, monday) =
        (curve("2026-06-19 18:50:00", 1480.0, 54.0), curve("2026-06-22 18:50:00", 1.0, 54.0));
    // On Sunday the server ignores the date.
    let closes = [("2026-06-19", &friday), ("2026-06-21", &monday), ("2026-06-22", &monday)];
    iss.market().closes.extend(closes.map(|(date, close)| (date.to_owned(), close.clone())));
    assert!(succeeds(&scratch, &iss, "2026-06-22").contains("schedules: 0 of 2"));

    assert_eq!(scratch.names(""), ["ca.pem", "ofz"]);
    assert_eq!(scratch.read("ofz/zcyc.json"), friday);
    assert_eq!([rows(&scratch, "coupons"), rows(&scratch, "amortizations")], [34, 2]);
    let starts = iss.asked(SYMBOLS[0]).into_iter().map(|it| it.split_once("start=").unwrap().1.to_owned());
    assert_eq!(Vec::from_iter(starts), ["0", "20", "30"]);
    let requests = iss.market().requests.clone();
    assert!(requests.windows(2).all(|it| it[1].arrived - it[0].arrived > Duration::from_millis(500)));

    let of_folder = scratch.exits("curve --curve ofz --bonds ofz", 0);
    assert!(of_folder.stdout.contains(SYMBOLS[0]) && !of_folder.stderr.contains("cut off"));
    let singly = "curve --curve ofz/zcyc.json --bonds ofz/securities.json --bonds ofz/schedules.json";
    assert_eq!(scratch.ok(singly), of_folder.stdout);
    scratch.fails("curve --curve .", 1, "this folder has no zcyc.json");
}

#[test]
fn resets_silence_a_rate_limit_and_a_cut_reply_are_tried_again() {
    let (scratch, iss) = start();
    iss.market().has_cursors = true;
    iss.market().once.extend([
        ("TQOB", Reply::Dropped),
        ("TQOB", Reply::Dropped),
        ("TQOB", Reply::Dropped),
        ("zcyc", Reply::Status(429, "retry-after: 2\r\n".into())),
        (SYMBOLS[0], Reply::Body(r#"{"coupons": {"col"#.into())),
        (SYMBOLS[1], Reply::Silence),
    ]);
    let (is_ok, log) = fetch(&scratch, &iss, "--date 2026-06-24 --ca-file ca.pem --timeout 5", &[]);
    assert!(is_ok && log.contains("429 Too Many Requests; asking again in 2s"), "{log}");
    assert!(!log.contains("securities.json: io"), "a reset is repeated with no pause: {log}");
    assert_eq!(rows(&scratch, "coupons"), 34);
    assert_eq!(iss.asked("start=30"), [""; 0], "the cursor says that there is no more");
}

#[test]
fn a_refused_bond_is_left_without_a_schedule() {
    let (scratch, iss) = start();
    iss.market().schedules.remove(SYMBOLS[0]);
    assert!(succeeds(&scratch, &iss, "2026-06-24").contains("\"SU26238RMFS4\" has no schedule"));
    assert_eq!(rows(&scratch, "coupons"), 4);
    assert_eq!(records(&scratch.ok("bonds ofz")).len(), 2);
}

#[test]
fn a_failure_writes_nothing_and_keeps_what_was_there() {
    let (scratch, iss) = start();
    iss.market().always.push((SYMBOLS[1], Reply::Body("\n<!DOCTYPE html>".into())));
    fails(&scratch, &iss, &[], "the reply is HTML");
    assert_eq!(scratch.names(""), ["ca.pem"]);

    std::fs::create_dir(scratch.path("ofz")).unwrap();
    scratch.write("ofz/zcyc.json", "earlier");
    let page = iss.market().schedules[SYMBOLS[1]].to_string();
    iss.market().always = vec![(SYMBOLS[1], Reply::Body(page))];
    fails(&scratch, &iss, &[], "the server repeats a page");
    assert_eq!(
        (scratch.names("ofz"), scratch.read("ofz/zcyc.json")),
        (vec!["zcyc.json".into()], "earlier".into())
    );
}

#[test]
fn roots_come_from_the_flag_and_the_variable_together() {
    let (scratch, iss) = start();
    // It ends at the first answer, which shows that the server was trusted.
    iss.market().always.push(("", Reply::Status(404, String::new())));
    let other = Authority::new().pem;
    scratch
        .write("other.pem", &other)
        .write("both.pem", other + &scratch.read("ca.pem"))
        .write("none.pem", "a");
    for (flags, variable, cause) in [
        ("", "", "give its root with --ca-file"),
        ("--ca-file other.pem", "", "Russian Trusted Root CA"),
        ("--ca-file both.pem", "", "404"),
        ("", "both.pem", "404"),
        ("--ca-file other.pem", "ca.pem", "404"),
        ("--ca-file ca.pem", "other.pem", "404"),
        ("--ca-file none.pem", "ca.pem", "none.pem: there is no certificate here"),
    ] {
        let (is_ok, log) = fetch(&scratch, &iss, flags, &[("SSL_CERT_FILE", variable)]);
        assert!(!is_ok && log.contains(cause), "{flags} {variable}: {log}");
    }
    assert_eq!(iss.asked("").len(), 4);
}

#[test]
fn a_token_is_sent_and_never_shown_or_redirected() {
    let (scratch, iss) = start();
    scratch.write("token", format!("{TOKEN}\n"));
    iss.market().always.push(("TQOB", Reply::Status(401, String::new())));
    fails(&scratch, &iss, &[], "it needs a token in MOEX_TOKEN");
    let log = fails(&scratch, &iss, &[("MOEX_TOKEN_FILE", "token")], "the token of MOEX_TOKEN is refused");
    assert!(!log.contains(TOKEN));

    iss.market().always = vec![("TQOB", Reply::Status(307, "location: /iss/elsewhere\r\n".into()))];
    fails(&scratch, &iss, &[("MOEX_TOKEN", TOKEN)], "a token follows no redirect");
    let bearers = Vec::from_iter(iss.market().requests.iter().map(|it| it.bearer.clone()));
    assert_eq!(bearers, [None, Some(TOKEN.to_owned()), Some(TOKEN.to_owned())]);
}

#[test]
fn this_machine_is_not_reached_through_a_proxy() {
    let (scratch, iss) = start();
    let proxy = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", proxy.local_addr().unwrap());
    iss.market().always.push(("", Reply::Status(404, String::new())));
    fails(
        &scratch,
        &iss,
        &[("MOEX_TOKEN", TOKEN), ("ALL_PROXY", &url), ("NO_PROXY", ""), ("no_proxy", "")],
        "404",
    );
    proxy.set_nonblocking(true).unwrap();
    assert!(proxy.accept().is_err());
}

#[test]
#[ignore = "reads ../shared"]
fn the_exchanges_replies_are_read_as_they_are_from_files() {
    let (scratch, iss) = start();
    let recorded = |name: &str| std::fs::read_to_string(in_repo(&format!("../shared/data/{name}"))).unwrap();
    let mut files = "--bonds DATA/moex-curve/tqob_2026-06-24.json".to_owned();
    iss.market().schedules.clear();
    for (kind, symbol) in [("fixed", "SU26238RMFS4"), ("floater", "SU29025RMFS2")] {
        let name = format!("moex-bonds/bondization_{kind}_{symbol}_2026-06-24.json");
        iss.market().schedules.insert(symbol.into(), serde_json::from_str(&recorded(&name)).unwrap());
        files += &format!(" --bonds DATA/{name}");
    }
    iss.market().board = recorded("moex-curve/tqob_2026-06-24.json");
    iss.market().closes.insert("2026-06-24".into(), recorded("moex-curve/zcyc_2026-06-24.json"));
    succeeds(&scratch, &iss, "2026-06-25");
    let expected = scratch.ok(&format!("curve --curve DATA/moex-curve/zcyc_2026-06-24.json {files}"));
    assert_eq!(scratch.ok("curve --curve ofz --bonds ofz"), expected);
    assert_eq!(scratch.ok("bonds ofz"), scratch.ok(&format!("bonds {}", files.replace("--bonds", ""))));
}
