//! A small case for each clause of the composite quote.

use crate::harness::Scratch;
use crate::harness::products::{QUOTES, QUOTES_HEADER, weekdays};

fn with_quotes(bond: &str, rows: impl IntoIterator<Item = impl AsRef<str>>) -> Scratch {
    let scratch = Scratch::with_bonds(&[bond]);
    scratch.table("q.csv", QUOTES_HEADER, rows);
    scratch
}

/// Each quote is `vendor,kind,priority bid,ask`. Gives `bid,ask,mid,bid_vendor,ask_vendor`.
fn composite(quotes: &[&str]) -> String {
    let scratch =
        with_quotes("X", quotes.iter().map(|quote| format!("2024-03-04,{}", quote.replace(' ', ",X,"))));
    scratch.produce(QUOTES, "");
    let row = scratch.row("out/quotes.csv", "2024-03-04", &[]);
    ["bid", "ask", "mid", "bid_vendor", "ask_vendor"].map(|column| row[column].as_str()).join(",")
}

fn daily(vendor: &str, from: &str, to: &str, prices: &str) -> Vec<String> {
    weekdays(from, to).iter().map(|date| format!("{date},{vendor},otc,,X,{prices}")).collect()
}

/// The dates on which `vendor` set a side.
fn dates_set_by(scratch: &Scratch, vendor: &str) -> Vec<String> {
    scratch.select("out/quotes.csv", &[vendor]).iter().map(|row| row["date"][5..].to_owned()).collect()
}

#[test]
fn the_four_cases_hold_for_an_exchange_and_for_an_otc_vendor() {
    for second in ["b,exchange,2", "b,otc,"] {
        for (quote, expected) in [
            ("99.5,100.5", "99.5,100.5,100,b,b"),
            ("98,100", "99,100,99.5,a,b"),
            ("100,102", "100,101,100.5,b,a"),
            ("98,102", "99,101,100,a,a"),
            ("101.5,102", "99,101,100,a,a"),
            ("97,98", "99,101,100,a,a"),
            ("101,102", "101,101,101,b,a"),
            ("100.5,99.5", "99,101,100,a,a"),
        ] {
            assert_eq!(
                composite(&["a,exchange,1 99,101", &format!("{second} {quote}")]),
                expected,
                "{quote}"
            );
        }
    }
}

#[test]
fn exchanges_go_by_priority_and_then_otc_vendors_by_bid() {
    let exchanges = ["a,exchange,10 90,91", "b,exchange,2 80,81", "c,exchange, 70,71", "d,otc, 99,100"];
    assert_eq!(composite(&exchanges), "80,81,80.5,b,b");
    assert_eq!(composite(&["a,otc, 97,98", "b,otc, 99,101", "c,otc, 98,100"]), "99,100,99.5,b,c");
    assert_eq!(composite(&["a,exchange,1 101,99", "b,otc, 97,98"]), "97,98,97.5,b,b");
}

#[test]
fn a_missing_side_is_open_and_a_mid_needs_both() {
    assert_eq!(composite(&["a,otc, 99,"]), "99,,,a,");
    assert_eq!(composite(&["a,otc, 99,0", "b,otc, ,100"]), "99,100,99.5,a,b");
    assert_eq!(composite(&["a,otc, 99,", "b,otc, ,98"]), "99,,,a,");
}

#[test]
fn an_otc_vendor_needs_ten_of_the_thirty_days_before() {
    let old = daily("old", "2024-01-01", "2024-04-05", "99,101");
    let new = daily("new", "2024-03-04", "2024-03-19", "99.5,101");
    // 03-06 to 03-19 are ten weekdays, and 03-06 is thirty days before 04-05.
    let back = daily("new", "2024-04-05", "2024-04-08", "99.5,101");
    let scratch = with_quotes("X", [old, new, back].concat());
    scratch.produce(QUOTES, "");
    assert_eq!(dates_set_by(&scratch, "new"), ["03-18", "03-19", "04-05"]);
}

#[test]
fn a_new_issue_needs_a_third_of_its_days() {
    let start = vec!["2024-01-01,old,otc,,X,99,101".to_owned()];
    let quotes = [start, daily("new", "2024-03-07", "2024-03-12", "99.5,101")].concat();
    // From 03-05 the vendor has 0 of 2 days, then 1 of 3, 2 of 6 and 3 of 7.
    let scratch = with_quotes("X placement_date=2024-03-05", quotes);
    scratch.produce(QUOTES, "");
    assert_eq!(dates_set_by(&scratch, "new"), ["03-08", "03-11", "03-12"]);
}

#[test]
fn a_far_quote_is_flagged_and_is_dropped_only_without_an_exchange() {
    for (last_day, bid, alerts) in [
        (&["a,otc,,X,103,104.03"][..], "103", 0),
        (&["a,otc,,X,103.001,104", "b,otc,,X,100,101"], "100", 1),
        (&["a,otc,,X,100.5,104.04", "b,otc,,X,100,101"], "100", 1),
        (&["a,otc,,X,103.001,104", "e,exchange,1,X,90,110"], "103.001", 1),
    ] {
        let week = ["a", "b"].map(|vendor| daily(vendor, "2024-03-04", "2024-03-08", "100,101")).concat();
        let scratch =
            with_quotes("X", week.into_iter().chain(last_day.iter().map(|row| format!("2024-03-11,{row}"))));
        scratch.produce(QUOTES, "");
        assert_eq!(scratch.row("out/quotes.csv", "2024-03-11", &[])["bid"], bid);
        assert_eq!(scratch.rows("out/alerts.csv").len(), alerts);
    }
}

#[test]
fn a_real_jump_shuts_everyone_out_until_the_mean_has_aged() {
    let before = daily("a", "2024-03-04", "2024-03-08", "100,101");
    let scratch = with_quotes("X", [before, daily("a", "2024-03-11", "2024-03-18", "90,91")].concat());
    assert!(scratch.produce(QUOTES, "").stderr.contains("X has no composite on 2024-03-11"));
    assert_eq!(dates_set_by(&scratch, "a")[4..], ["03-08", "03-18"]);
    assert_eq!(scratch.select("out/alerts.csv", &["shut_out"]).len(), 5);
}

#[test]
fn a_notice_stops_a_vendor_until_it_answers_or_is_readmitted() {
    let scratch = with_quotes("X", daily("a", "2024-03-04", "2024-03-22", "100,101"));
    for (stop, dates) in [
        ("X,notice,,", &["03-04"][..]),
        ("X,notice,2024-03-19,", &["03-04", "03-19", "03-20", "03-21", "03-22"]),
        ("X,notice,2024-03-20,", &["03-04"]),
        ("X,notice,,2024-03-22", &["03-04", "03-22"]),
        ("*,exclude,2024-03-06,", &["03-04"]),
    ] {
        scratch.table(
            "s.csv",
            "date,vendor,symbol,action,answered,readmitted",
            [format!("2024-03-05,a,{stop}")],
        );
        scratch.produce(QUOTES, "--stop-list s.csv");
        assert_eq!(dates_set_by(&scratch, "a"), dates, "{stop}");
    }
    scratch.write("s.csv", "date,vendor,symbol\n2024-03-05,a,X\n2024-03-05,typo,X\n");
    let printed = scratch.produce(QUOTES, "--stop-list s.csv --explain X");
    assert_eq!(printed.stdout.matches("on the stop list until 2024-03-19").count(), 10);
    assert_eq!(printed.stdout.matches("unanswered notice").count(), 4);
    assert!(printed.stderr.contains("names typo, who has no quote"));
}

#[test]
fn a_quote_is_published_on_the_next_trading_day() {
    let scratch = with_quotes("X", daily("a", "2024-03-27", "2024-03-28", "100,101"));
    scratch.write("c.toml", "[quotes.calendar]\nclosed = [2024-03-29, 2024-04-01]");
    scratch.produce(QUOTES, "--config c.toml");
    let published: Vec<_> =
        scratch.rows("out/quotes.csv").iter().map(|row| row["publication_date"].clone()).collect();
    assert_eq!(published, ["2024-03-28", "2024-04-02"]);
}

#[test]
fn a_russian_domestic_bond_has_no_composite_whatever_its_currency() {
    for (terms, has_composite, is_guess) in [
        ("country=RU currency=USD structure=domestic", false, false),
        ("country=RU currency=RUB structure=global", true, false),
        ("country=RU currency=RUB structure=listed", true, false),
        ("country=RU currency=RUB structure=private", false, true),
        ("country=RU currency=RUB", false, true),
        ("country=RU currency=CHF", true, false),
        ("country=KZ currency=RUB structure=domestic", true, false),
    ] {
        let scratch = with_quotes(&format!("X {terms}"), ["2024-03-04,a,otc,,X,99,100"]);
        let stderr = scratch.produce(QUOTES, "").stderr;
        assert_eq!(scratch.rows("out/quotes.csv").len(), usize::from(has_composite), "{terms}");
        let said = ["exclude_russian_domestic", "structure"].map(|word| stderr.contains(word));
        assert_eq!(said, [!has_composite, is_guess], "{terms}: {stderr}");
    }
}
