//! Values with two readings, calendars, and files that are of no use.

use super::{BONDS, Desk, EVENTS};

#[test]
fn the_flag_that_a_message_names_settles_the_doubt() {
    let desk = Desk::new();
    let expected = desk.close(&["events.csv", "--bonds", "bonds.csv"]);
    for (plain, saved, flag, value) in [
        ("2041-05-04", "04/05/2041", "--date-order", "dmy"),
        ("2041-05-04", "05/04/2041", "--date-order", "mdy"),
        (",1000,", ",\"1,000\",", "--decimal-mark", "point"),
        (",182,", ",\"182,000\",", "--decimal-mark", "comma"),
    ] {
        desk.write("saved.csv", BONDS.replace(plain, saved));
        desk.refuses(&["bonds", "saved.csv"], flag);
        assert_eq!(desk.close(&["events.csv", "--bonds", "saved.csv", flag, value]), expected);
    }
    desk.write("saved.csv", EVENTS.replace("2026-06-24T", "03/04/2026 "));
    desk.refuses(&["convert", "saved.csv"], "--date-order");
    assert!(desk.output(&["convert", "saved.csv", "--date-order", "mdy"]).contains("2026-03-04T10:00:00"));
}

#[test]
fn a_calendar_may_be_a_table() {
    let desk = Desk::new();
    desk.write("days.csv", "Holidays\r\nDate;Name\r\n25.06.2026;A day off\r\n");
    desk.write("days.toml", "closed = [\"2026-06-25\"]");
    let close = |more: &[&str]| desk.close(&[&["events.csv", "--bonds", "bonds.csv"], more].concat());
    assert_eq!(close(&["--calendar", "days.csv"]), close(&["--calendar", "days.toml"]));
    assert_ne!(close(&["--calendar", "days.csv"]), close(&[]));
}

#[test]
fn a_file_of_no_use_is_named() {
    let desk = Desk::new();
    for (content, cause) in [
        ("QScalp History Data\x03", "version 3"),
        ("QScalp History Data\x04\0\0ticks...\x01\x60\0", "AuxInfo"),
        ("#RIC,Domain,Date-Time,Type,Price,Volume\n", "market depth report"),
        ("open;close;high;low;value\n", "candles"),
        ("<?xml version=\"1.0\"?>", "XML"),
        ("PAR1", "Parquet"),
    ] {
        desk.write("input", content);
        desk.refuses(&["replay", "input"], cause);
    }
}

#[test]
fn a_book_past_its_limit_stops_the_run() {
    let rows = (1..=100_001).map(|price| format!("2026-06-24 10:00,A,level,buy,{price},1,true\n"));
    let desk = Desk::new();
    desk.write("deep.csv", "time,symbol,type,side,price,qty,more\n".to_owned() + &rows.collect::<String>());
    desk.refuses(&["replay", "deep.csv"], "deep.csv:100002: book full");
}
