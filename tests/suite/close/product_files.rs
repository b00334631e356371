//! Bad input to `quotes` and `index`, and their care of files.

use crate::harness::Scratch;
use crate::harness::products::{CBONDS, CCIL, QUOTES, QUOTES_HEADER, TRADES_HEADER, assert_near};

const QUOTE: &str = "2024-03-04,a,otc,,X,99,100";

fn with_quotes(bonds: &[&str], quotes: &[&str]) -> Scratch {
    let scratch = Scratch::with_bonds(bonds);
    scratch.table("q.csv", QUOTES_HEADER, quotes);
    scratch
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
        let scratch = with_quotes(bonds, &[QUOTE, quote]);
        let stderr = scratch.fail_to_produce(CBONDS, "");
        assert!(stderr.contains(message), "{stderr}");
        assert_eq!(scratch.names("."), ["b.csv", "q.csv"]);
    }
}

#[test]
fn duplicates_and_unknown_bonds_are_reported_and_change_nothing() {
    let (clean, untidy) =
        (with_quotes(&["X"], &[QUOTE]), with_quotes(&["X", "X"], &[QUOTE, &QUOTE.replace('X', "Z"), QUOTE]));
    assert_eq!(clean.produce(CBONDS, "").stderr, "");
    let stderr = untidy.produce(CBONDS, "").stderr;
    for message in
        ["b.csv:3: a duplicate of line 2", "q.csv:4: a duplicate of line 2", "q.csv:3: symbol \"Z\""]
    {
        assert!(stderr.contains(message), "{stderr}");
    }
    assert_eq!(clean.tree("out"), untidy.tree("out"));
}

#[test]
fn a_bond_with_no_coupon_is_reported() {
    let stderr = with_quotes(&["X", "Y coupon_pct="], &[QUOTE]).produce(CBONDS, "").stderr;
    assert!(stderr.contains("b.csv:3: Y has no coupon_pct"), "{stderr}");
}

#[test]
fn a_day_count_that_is_assumed_is_reported() {
    let stderr = with_quotes(&["X day_count="], &[QUOTE]).produce(CBONDS, "").stderr;
    assert!(stderr.contains("b.csv:2: X has no day_count"), "{stderr}");
}

#[test]
fn only_an_id_makes_two_equal_trades_one() {
    let scratch = Scratch::with_bonds(&["X"]);
    let write = |ids: [&str; 3]| {
        let rows =
            [100, 100, 106].into_iter().zip(ids).map(|(price, id)| format!("2024-01-31,X,{price},1e8,{id}"));
        scratch.table("t.csv", &format!("{TRADES_HEADER},trade_id"), rows);
    };
    for (ids, vwap) in [(["", "", ""], 102.0), (["a", "a", "b"], 103.0)] {
        write(ids);
        assert!(scratch.produce(CCIL, "").stderr.contains("t.csv:3: a duplicate of line 2"));
        assert_near(&scratch.row("out/constituents.csv", "2024-01-31", &["broad"]), "price", vwap);
    }
    write(["a", "b", "a"]);
    assert!(scratch.fail_to_produce(CCIL, "").contains("t.csv:4: line 2 gives this trade_id another price"));
}

#[test]
fn an_input_is_never_overwritten() {
    let scratch = with_quotes(&["X"], &[QUOTE]);
    scratch.write("quotes.csv", scratch.read("q.csv"));
    assert!(
        scratch
            .fail_to_produce("quotes quotes.csv --bonds b.csv", "--out .")
            .contains("would be overwritten")
    );
    assert_eq!(scratch.read("quotes.csv"), scratch.read("q.csv"));
}

#[test]
fn a_run_does_not_continue_from_edited_output_or_repeat_a_day() {
    let scratch = with_quotes(&["X"], &[QUOTE]);
    scratch.produce(QUOTES, "");
    assert!(scratch.fail_to_produce(QUOTES, "--from out").contains("has closed"));
    scratch.write("out/quotes.csv", "date\n");
    assert!(scratch.fail_to_produce(QUOTES, "--from out").contains("quotes.csv has changed"));
}

#[test]
fn a_users_text_stays_text() {
    let scratch = with_quotes(&["=1+<b>"], &["2024-03-04,@bank,otc,,=1+<b>,99,100"]);
    scratch.produce(QUOTES, "");
    scratch.produce("index cbonds --quotes out/quotes.csv --bonds b.csv", "");
    assert!(scratch.read("out/quotes.csv").contains(",'=1+<b>,99,100,99.5,'@bank,"));
    assert!(scratch.read("out/constituents.csv").contains(",'=1+<b>,"));
    let page = scratch.read("out/indices.html");
    assert!(page.contains("=1+&lt;b&gt;") && !page.contains("=1+<b>"));
}
