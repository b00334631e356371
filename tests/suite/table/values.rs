//! Values with two readings, and calendars.

use crate::harness::Scratch;
use crate::harness::one_bond::{BONDS, EVENTS};

#[test]
fn the_flag_that_a_message_names_settles_the_doubt() {
    let scratch = Scratch::with_one_bond();
    // A coupon of 7.1 would show the decimal mark.
    let bonds = BONDS.replace("7.1", "7");
    let expected = scratch.write("bonds.csv", &bonds).close("events.csv --bonds bonds.csv");
    for (plain, saved, flag, value) in [
        ("2041-05-04", "04/05/2041", "--date-order", "dmy"),
        ("2041-05-04", "05/04/2041", "--date-order", "mdy"),
        (",1000,", ",\"1,000\",", "--decimal-mark", "point"),
        (",182,", ",\"182,000\",", "--decimal-mark", "comma"),
    ] {
        scratch.write("saved.csv", bonds.replace(plain, saved));
        scratch.fails("bonds saved.csv", 1, flag);
        assert_eq!(scratch.close(&format!("events.csv --bonds saved.csv {flag} {value}")), expected);
    }
    scratch.write("saved.csv", EVENTS.replace("2026-06-24T", "03/04/2026 "));
    scratch.fails("convert saved.csv", 1, "--date-order");
    assert!(scratch.ok("convert saved.csv --date-order mdy").contains("2026-03-04T10:00:00"));
}

#[test]
fn a_calendar_may_be_a_table() {
    let scratch = Scratch::with_one_bond();
    scratch.write("days.csv", "Holidays\r\nDate;Name\r\n25.06.2026;A day off\r\n");
    scratch.write("days.toml", "closed = [\"2026-06-25\"]");
    let close = |more: &str| scratch.close(&format!("events.csv --bonds bonds.csv {more}"));
    assert_eq!(close("--calendar days.csv"), close("--calendar days.toml"));
    assert_ne!(close("--calendar days.csv"), close(""));
}
