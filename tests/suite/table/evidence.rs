//! Values with two readings that other cells settle, code pages and day numbers. All values are made up.

use crate::harness::one_bond::{BONDS, EVENTS};
use crate::harness::{Scratch, number, records};

#[test]
fn a_bonds_table_is_read_as_its_other_cells_show() {
    let scratch = Scratch::with_one_bond();
    let expected = scratch.close("events.csv --bonds bonds.csv");
    let save = |row: &str| {
        let header = "symbol;face;coupon_pct;period_days;maturity;issue_date;outstanding;note;isin";
        scratch.write("saved.csv", format!("{header}\n{row}\n"));
    };
    for row in [
        "A;1,000;7.1;182;04/05/2041;13/01/2020;;;",
        "A;1.000;7,1;182;05/04/2041;1/13/2020;;1.5;13/01/2020",
        "A;1000,00;7,100;182,000;51625;;;;",
        "A;1000;7.1;182;51625.0;;;;",
    ] {
        save(row);
        assert_eq!(scratch.close("events.csv --bonds saved.csv"), expected, "{row}");
    }
    for (row, flag) in [
        ("A;1000;7.1;182;04/05/2041;;;13/01/2020;13/01/2020", "--date-order"),
        ("A;1000;7.1;182;04/05/2041;13.01.2020;;;", "--date-order"),
        ("A;1000;7.1;182;04/05/2041;13/01/2020;;;\nB;1000;7.1;182;05/14/2041;;;;", "--date-order"),
        ("7.5;1,000;7;182;2041-05-04;;;1,000,000;2.5", "--decimal-mark"),
        ("A;1,000;7.1;182;2041-05-04;;5.000.000;;", "--decimal-mark"),
        ("A;1000;7.1;182;51625.5;;;;", "is not a date"),
        ("A;1000;7.1;182;2041;;;;", "is not a date"),
    ] {
        save(row);
        scratch.fails("replay events.csv --bonds saved.csv", 1, flag);
    }
}

#[test]
fn the_last_row_of_a_long_table_settles_the_first() {
    let scratch = Scratch::with_one_bond();
    let rows = format!("2026-03-02,A,90,1\n{}", "03/04/2026,A,90,2.000\n".repeat(60_000));
    let volume = |last: &str, flags: &str| {
        scratch.write("trades.csv", format!("date,symbol,price,face_amount\n{rows}{last}\n"));
        let base = scratch.ok(&format!("base trades.csv --bonds bonds.csv --date 2026-04-15 {flags}"));
        number(&records(&base)[0], "volume")
    };
    // Of 60,001 trades the largest 3,000 are dropped. The third of April is after the three months.
    assert_eq!(volume("04/30/2026,A,90.5,1", ""), 1.0 + 57_000.0 * 2.0);
    assert_eq!(volume("04/30/2026,A,\"90,5\",1", ""), 1.0 + 57_000.0 * 2000.0);
    assert_eq!(volume("30/04/2026,A,90.5,1", ""), 1.0);
    scratch.write("trades.csv", format!("date,symbol,price,face_amount\n{rows}"));
    scratch.fails("base trades.csv --bonds bonds.csv", 1, "trades.csv:3: date \"03/04/2026\" could have");
}

#[test]
fn names_in_either_code_page_match_between_files() {
    let scratch = Scratch::new();
    // The Russian events have a line that alone would pass for Western.
    for (page, symbol, other) in
        [(encoding_rs::WINDOWS_1252, "Café", "X"), (encoding_rs::WINDOWS_1251, "Caf\u{435}", "ОФЗ")]
    {
        let events = EVENTS.replace(",A,", &format!(",{symbol},"))
            + &format!("2026-06-24T11:00:00,{other},clear,,,,\n");
        scratch.write("bonds.csv", BONDS.replace("A,", &format!("{symbol},")));
        scratch.write("events.csv", &events).write("saved.csv", page.encode(&events).0);
        assert_eq!(
            scratch.close("saved.csv --bonds bonds.csv"),
            scratch.close("events.csv --bonds bonds.csv")
        );
    }
}
