//! A small case for each rule of the Eurobond indices.

use crate::harness::Scratch;
use crate::harness::products::{CBONDS, QUOTES, QUOTES_HEADER, assert_near, mid, weekdays};

fn indices_of(scratch: &Scratch, date: &str, symbol: &str) -> String {
    let rows = scratch.select("out/constituents.csv", &[date, symbol]);
    rows.iter().map(|row| row["index"].as_str()).collect::<Vec<_>>().join(" ")
}

/// Runs one day, on which each bond is at par, and checks which indices hold it.
fn check_lists(cases: &[(&str, &str)]) -> Scratch {
    let bonds: Vec<_> = cases.iter().enumerate().map(|(at, (terms, _))| format!("B{at} {terms}")).collect();
    let scratch = Scratch::with_bonds(&bonds);
    scratch.table(
        "q.csv",
        QUOTES_HEADER,
        (0..cases.len()).map(|at| mid("2024-03-04", &format!("B{at}"), 100.0)),
    );
    scratch.produce(CBONDS, "");
    for (at, (terms, expected)) in cases.iter().enumerate() {
        assert_eq!(indices_of(&scratch, "2024-03-04", &format!("B{at}")), *expected, "{terms}");
        let reasons = scratch.select("out/exclusions.csv", &[&format!("B{at}")]);
        assert_eq!(reasons.len() + expected.split_whitespace().count(), 4);
    }
    scratch
}

#[test]
fn the_list_goes_by_terms_and_size() {
    let scratch = check_lists(&[
        ("currency=EUR", ""),
        ("seniority=subordinated", ""),
        ("structure=domestic", ""),
        ("structure=listed", ""),
        ("structure=listed rating_sp=CCC", "sovereign"),
        ("structure=lpn", "sovereign"),
        ("maturity=2025-03-03", ""),
        ("maturity=2025-03-04", "sovereign"),
        ("placement_date=2024-03-05", ""),
        ("kind=floater", ""),
        ("outstanding=249999999", ""),
        ("outstanding=250000000", "sovereign"),
        ("issuer_kind=corporate rating_sp=A outstanding=249999999", "corporate"),
        ("issuer_kind=corporate rating_sp=B outstanding=100000000", "nig corporate"),
        ("issuer_kind=corporate rating_sp=B outstanding=99999999", ""),
    ]);
    let reason =
        |symbol| scratch.row("out/exclusions.csv", "2024-03-04", &["sovereign", symbol])["reason"].clone();
    assert_eq!(["B0", "B6"].map(reason), ["currency not covered", "maturity is under 12 months away"]);
}

#[test]
fn two_agencies_must_agree_where_there_are_two() {
    let cases = [
        ("", ""),
        ("rating_moodys=Baa3", "ig corporate"),
        ("rating_moodys=Ваа3 rating_sp=ВВВ\u{2212}", "ig corporate"),
        ("rating_moodys=Baa3 rating_sp=NR", "ig corporate"),
        ("rating_moodys=Baa3 rating_sp=BB+", "nig corporate"),
        ("rating_moodys=Baa3 rating_sp=BB+ rating_fitch=BBB-", "ig corporate"),
        ("rating_moodys=B3 rating_sp=CCC rating_fitch=B-", "nig corporate"),
        ("rating_moodys=B3 rating_sp=CCC+", ""),
    ]
    .map(|(ratings, lists)| (format!("issuer_kind=corporate {ratings}"), lists));
    check_lists(&cases.each_ref().map(|(terms, lists)| (terms.as_str(), *lists)));
}

#[test]
fn the_country_filter_is_a_setting() {
    let scratch = check_lists(&[("country=KZ", "sovereign"), ("country=TR", "sovereign")]);
    scratch.write("c.toml", "[index.cbonds]\ncountries = [\"RU\", \"UA\", \"KZ\"]");
    scratch.produce(CBONDS, "--config c.toml");
    assert_eq!(["B0", "B1"].map(|symbol| indices_of(&scratch, "2024-03-04", symbol)), ["sovereign", ""]);
}

#[test]
fn a_bond_unquoted_on_over_half_the_month_leaves_and_a_new_one_joins() {
    let scratch = Scratch::with_bonds(&["HALF", "LESS", "NEW"]);
    let april = weekdays("2024-04-01", "2024-04-30");
    let spans = [("HALF", &april[..11]), ("LESS", &april[..10]), ("NEW", &april[11..])];
    let rows = spans.iter().flat_map(|(symbol, days)| days.iter().map(|day| mid(day, symbol, 100.0)));
    scratch.table("q.csv", QUOTES_HEADER, rows.chain([mid("2024-05-01", "NEW", 100.0)]));
    scratch.produce(CBONDS, "");
    let lists = |date| spans.map(|(symbol, _)| indices_of(&scratch, date, symbol));
    assert_eq!(lists("2024-04-30"), ["sovereign", "sovereign", ""]);
    assert_eq!(lists("2024-05-01"), ["sovereign", "", "sovereign"]);
    assert_eq!(scratch.row("out/constituents.csv", "2024-05-01", &["HALF"])["price_source"], "carried");
}

#[test]
fn levels_follow_the_formulas_over_a_weekend_coupon() {
    let scratch = Scratch::with_bonds(&["A", "B coupon_pct=9 maturity=2030-03-14 outstanding=3000000000"]);
    let friday = [mid("2024-06-14", "A", 100.0), mid("2024-06-14", "B", 90.0)];
    scratch.table("q.csv", QUOTES_HEADER, friday.into_iter().chain([mid("2024-06-17", "A", 102.0)]));
    scratch.produce(CBONDS, "");
    let [first, next] = ["2024-06-14", "2024-06-17"].map(|date| scratch.row("out/indices.csv", date, &[]));
    assert_near(&first, "total_return", 100.0);
    assert_eq!(first["publication_date"], "2024-06-17");
    let before = 100.0 + 6.0 * 179.0 / 360.0 + 3.0 * (90.0 + 9.0 * 90.0 / 360.0);
    let after = 102.0 + 6.0 * 2.0 / 360.0 + 3.0 + 3.0 * (90.0 + 9.0 * 93.0 / 360.0);
    assert_near(&next, "total_return", 100.0 * after / before);
    assert_near(&next, "price", 100.0 * 372.0 / 370.0);
}

#[test]
fn duration_is_weighted_by_value_and_yield_by_both() {
    let put = "B coupon_pct=10 put_date=2025-03-15 coupon_resets_at_put=yes maturity=2040-03-15";
    let scratch = Scratch::with_bonds(&["A maturity=2034-03-15 outstanding=3000000000", put]);
    scratch.table("q.csv", QUOTES_HEADER, ["A", "B"].map(|symbol| mid("2024-03-15", symbol, 100.0)));
    scratch.produce(CBONDS, "");
    let par_years = |rate: f64, periods: i32| (1.0 + rate) / rate * (1.0 - (1.0 + rate).powi(-periods)) / 2.0;
    let (a, b) = (0.75 * par_years(0.03, 20), 0.25 * par_years(0.05, 2));
    let row = scratch.row("out/indices.csv", "2024-03-15", &[]);
    assert_near(&row, "duration", a + b);
    assert_near(&row, "yield", (6.0 * a + 10.0 * b) / (a + b));
    assert_near(&row, "coupon", 7.0);
    assert_near(&scratch.row("out/constituents.csv", "2024-03-15", &["A"]), "weight", 0.75);
}

#[test]
fn the_price_is_midway_between_the_best_sides_on_show() {
    let scratch = Scratch::with_bonds(&["X country=RU currency=USD"]);
    let days: [(&str, &[&str], f64, &str); 6] = [
        ("04", &["a,99,101", "b,98,100.5"], 99.75, "mid"),
        // The composite shuts both out after a jump, and does not admit the newcomer.
        ("05", &["a,89,92", "b,88,93", "new,90,"], 91.0, "mid"),
        ("06", &["a,94,95", "b,88,90"], 92.0, "mid"),
        ("07", &["a,97,85", "b,88,90"], 89.0, "mid"),
        ("08", &["a,80,", "b,81,"], 89.0, "carried"),
        ("11", &["a,86,88", "b,70,71"], 87.0, "mid"),
    ];
    let rows = days.iter().flat_map(|(day, quotes, ..)| {
        quotes.iter().map(move |quote| format!("2024-03-{day},{}", quote.replacen(',', ",otc,,X,", 1)))
    });
    scratch.table("q.csv", QUOTES_HEADER, rows);
    scratch.table("s.csv", "date,vendor,symbol", ["2024-03-11,b,*"]);
    let stderr = scratch.produce(CBONDS, "--stop-list s.csv").stderr;
    assert!(stderr.contains("X's index price on 2024-03-05 rests on a quote of a"), "{stderr}");
    for (day, _, price, source) in days {
        let date = format!("2024-03-{day}");
        assert_eq!(scratch.row("out/constituents.csv", &date, &[])["price_source"], source);
        assert_near(&scratch.row("out/indices.csv", &date, &[]), "price", 100.0 * price / 99.75);
    }
    assert!(scratch.select("out/quotes.csv", &["2024-03-05", "91"]).is_empty());
}

#[test]
fn an_index_writes_the_same_composites_and_takes_a_table_of_them_as_it_stands() {
    let scratch = Scratch::with_bonds(&["X"]);
    let quotes = ["04,a,otc,,X,94,95", "04,b,otc,,X,90,92", "05,a,otc,,X,94,96"];
    scratch.table("q.csv", QUOTES_HEADER, quotes.map(|quote| format!("2024-03-{quote}")));
    scratch.produce(CBONDS, "--out direct");
    scratch.produce(QUOTES, "");
    for name in ["quotes.csv", "alerts.csv"] {
        assert_eq!(scratch.tree("direct")[name], scratch.tree("out")[name], "{name}");
    }
    scratch.produce("index cbonds --quotes out/quotes.csv --bonds b.csv", "");
    assert_near(&scratch.row("out/indices.csv", "2024-03-05", &[]), "price", 100.0 * 95.0 / 94.5);
    assert_near(&scratch.row("direct/indices.csv", "2024-03-05", &[]), "price", 100.0 * 95.0 / 93.0);
}

#[test]
fn an_issuer_that_is_not_given_is_never_guessed_in_silence() {
    let scratch = check_lists(&[("issuer_kind= rating_sp=A", ""), ("rating_sp=A", "sovereign")]);
    assert!(scratch.produce(CBONDS, "").stderr.contains("b.csv:2: B0 has no issuer_kind"));
    assert_eq!(scratch.row("out/exclusions.csv", "2024-03-04", &["ig", "B0"])["reason"], "no issuer_kind");
    scratch.write("b.csv", scratch.read("b.csv").replace("issuer_kind", "remark"));
    assert!(scratch.produce(CBONDS, "").stderr.contains("no column issuer_kind"));
    assert_eq!(indices_of(&scratch, "2024-03-04", "B0"), "sovereign");
    assert!(!scratch.produce(QUOTES, "").stderr.contains("issuer_kind"));
}

#[test]
fn a_list_holds_one_currency() {
    let euro = "currency=EUR issuer_kind=corporate rating_sp=A";
    let scratch = check_lists(&[("currency=JPY", ""), ("currency=JPY", ""), ("", "sovereign"), (euro, "")]);
    for (currencies, lists) in [
        (r#"["USD", "JPY", "EUR"]"#, ["", "sovereign", "ig corporate"]),
        ("[]", ["sovereign", "", "ig corporate"]),
    ] {
        scratch.write("c.toml", format!("[index.cbonds]\ncurrencies = {currencies}"));
        assert!(scratch.produce(CBONDS, "--config c.toml").stderr.contains("another currency"));
        assert_eq!(["B1", "B2", "B3"].map(|symbol| indices_of(&scratch, "2024-03-04", symbol)), lists);
    }
}
