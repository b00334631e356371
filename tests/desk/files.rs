//! Bad input, and the care of files.

use crate::support::{CBONDS, CCIL, Folder, QUOTES, QUOTES_HEADER, TRADES_HEADER, assert_near};

const QUOTE: &str = "2024-03-04,a,otc,,X,99,100";

fn folder(bonds: &[&str], quotes: &[&str]) -> Folder {
    let folder = Folder::with_bonds(bonds);
    folder.table("q.csv", QUOTES_HEADER, quotes);
    folder
}

#[test]
fn bad_rows_stop_the_run_with_file_and_line_and_leave_nothing() {
    for (bonds, quote, message) in [
        (&["X", "Y outstanding="][..], QUOTE, "b.csv:3: Y has no amount outstanding"),
        (&["X rating_sp=BBBB"], QUOTE, "b.csv:2: rating_sp \"BBBB\" is not a known rating"),
        (&["X", "X rating_sp=A"], QUOTE, "b.csv:3: X has other reference data on line 2"),
        (&["X"], "2024-03-04,a,otc,,X,99,101", "q.csv:3: line 2 gives another quote of X"),
        (&["X"], "2024-03-05,a,otc,,X,-1,101", "q.csv:3: bid \"-1\" is negative"),
        (&["X"], "2024-03-05,a,bank,,X,99,101", "q.csv:3: vendor_kind \"bank\" is not one of"),
    ] {
        let folder = folder(bonds, &[QUOTE, quote]);
        let stderr = folder.fail(CBONDS, "");
        assert!(stderr.contains(message), "{stderr}");
        assert_eq!(Vec::from_iter(folder.files(".").into_keys()), ["b.csv", "q.csv"]);
    }
}

#[test]
fn duplicates_and_unknown_bonds_are_reported_and_change_nothing() {
    let (clean, untidy) =
        (folder(&["X"], &[QUOTE]), folder(&["X", "X"], &[QUOTE, &QUOTE.replace('X', "Z"), QUOTE]));
    assert_eq!(clean.run(CBONDS, "").stderr, "");
    let stderr = untidy.run(CBONDS, "").stderr;
    for message in
        ["b.csv:3: a duplicate of line 2", "q.csv:4: a duplicate of line 2", "q.csv:3: symbol \"Z\""]
    {
        assert!(stderr.contains(message), "{stderr}");
    }
    assert_eq!(clean.files("out"), untidy.files("out"));
}

#[test]
fn a_bond_with_no_coupon_is_reported() {
    let stderr = folder(&["X", "Y coupon_pct="], &[QUOTE]).run(CBONDS, "").stderr;
    assert!(stderr.contains("b.csv:3: Y has no coupon_pct"), "{stderr}");
}

#[test]
fn only_an_id_makes_two_equal_trades_one() {
    let folder = Folder::with_bonds(&["X"]);
    let write = |ids: [&str; 3]| {
        let rows =
            [100, 100, 106].into_iter().zip(ids).map(|(price, id)| format!("2024-01-31,X,{price},1e8,{id}"));
        folder.table("t.csv", &format!("{TRADES_HEADER},trade_id"), rows);
    };
    for (ids, vwap) in [(["", "", ""], 102.0), (["a", "a", "b"], 103.0)] {
        write(ids);
        assert!(folder.run(CCIL, "").stderr.contains("t.csv:3: a duplicate of line 2"));
        assert_near(&folder.row("out/constituents.csv", "2024-01-31", &["broad"]), "price", vwap);
    }
    write(["a", "b", "a"]);
    assert!(folder.fail(CCIL, "").contains("t.csv:4: line 2 gives this trade_id another price"));
}

#[test]
fn an_input_is_never_overwritten() {
    let folder = folder(&["X"], &[QUOTE]);
    folder.write("quotes.csv", &folder.read("q.csv"));
    assert!(folder.fail("quotes quotes.csv --bonds b.csv", "--out .").contains("would be overwritten"));
    assert_eq!(folder.read("quotes.csv"), folder.read("q.csv"));
}

#[test]
fn a_run_does_not_continue_from_edited_output_or_repeat_a_day() {
    let folder = folder(&["X"], &[QUOTE]);
    folder.run(QUOTES, "");
    assert!(folder.fail(QUOTES, "--from out").contains("has closed"));
    folder.write("out/quotes.csv", "date\n");
    assert!(folder.fail(QUOTES, "--from out").contains("quotes.csv has changed"));
}

#[test]
fn a_users_text_stays_text() {
    let folder = folder(&["=1+<b>"], &["2024-03-04,@bank,otc,,=1+<b>,99,100"]);
    folder.run(QUOTES, "");
    folder.run("index cbonds --quotes out/quotes.csv --bonds b.csv", "");
    assert!(folder.read("out/quotes.csv").contains(",'=1+<b>,99,100,99.5,'@bank,"));
    assert!(folder.read("out/constituents.csv").contains(",'=1+<b>,"));
    let page = folder.read("out/indices.html");
    assert!(page.contains("=1+&lt;b&gt;") && !page.contains("=1+<b>"));
}
