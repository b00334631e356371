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
fn vendor_quotes_and_their_composites_give_the_same_indices() {
    let scratch =
        Scratch::with_copies("replay-data/cbonds", [("quotes.csv", "q.csv"), ("bonds.csv", "b.csv")]);
    scratch.produce(CBONDS, "--out direct");
    scratch.produce(QUOTES, "");
    scratch.produce("index cbonds --quotes out/quotes.csv --bonds b.csv", "");
    for name in ["quotes.csv", "indices.csv", "constituents.csv", "exclusions.csv", "indices.html"] {
        assert_eq!(scratch.tree("direct")[name], scratch.tree("out")[name], "{name}");
    }
}
