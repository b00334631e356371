//! Made-up bonds that change while an index holds them. Values are worked out per 100 of first face.

use crate::harness::products::*;
use crate::harness::{Record, Scratch, number};

/// A run of each family on the same bonds and prices, with a base on the first date.
struct Family {
    scratch: Scratch,
    index: &'static str,
    base: f64,
    stderr: String,
}

/// `prices` holds from each date of 2024 until the next, with one for each of the bonds X and Y.
fn both(bonds: &[&str], schedule: &[&str], prices: &[(&str, [f64; 2])]) -> [Family; 2] {
    let (first, last) = (format!("2024-{}", prices[0].0), format!("2024-{}", prices[prices.len() - 1].0));
    let rows = weekdays(&first, &last).into_iter().flat_map(|day| {
        let (_, prices) = prices.iter().rfind(|(from, _)| format!("2024-{from}") <= day.to_string()).unwrap();
        ["X", "Y"].into_iter().zip(*prices).map(move |(symbol, price)| (day, symbol, price))
    });
    [(CBONDS, "sovereign", 100.0), (CCIL, "broad", 1000.0)].map(|(command, index, base)| {
        let scratch = Scratch::with_bonds(bonds);
        scratch.table(
            "q.csv",
            QUOTES_HEADER,
            rows.clone().map(|(day, symbol, price)| mid(day, symbol, price)),
        );
        let trades = rows.clone().map(|(day, symbol, price)| format!("{day},{symbol},{price},1e8"));
        scratch.table("t.csv", TRADES_HEADER, trades);
        scratch.table("s.csv", SCHEDULE_HEADER, schedule);
        scratch.write("c.toml", format!("[index.ccil]\nbase_date = {first}"));
        let flags = if schedule.is_empty() { "--config c.toml" } else { "--config c.toml --bonds s.csv" };
        let stderr = scratch.produce(command, flags).stderr;
        Family { scratch, index, base, stderr }
    })
}

impl Family {
    #[track_caller]
    fn grew(&self, day: &str, column: &str, growth: f64) {
        let row = self.scratch.row("out/indices.csv", &format!("2024-{day}"), &[self.index]);
        assert_near(&row, column, self.base * growth);
    }

    fn x(&self, day: &str) -> Option<Record> {
        let date = format!("2024-{day}");
        self.scratch.select("out/constituents.csv", &[&date, self.index, "X"]).pop()
    }

    #[track_caller]
    fn x_has(&self, day: &str, column: &str, expected: f64) {
        assert_near(&self.x(day).expect("X is on the list"), column, expected);
    }

    fn reason(&self, day: &str) -> String {
        self.scratch.row("out/exclusions.csv", &format!("2024-{day}"), &[self.index, "X"])["reason"].clone()
    }
}

/// Pays nothing, so that it adds only its price to each sum.
const Y: &str = "Y coupon_pct=0.0000000001";

#[test]
fn a_coupon_due_on_the_first_day_of_a_new_rate_is_paid_at_the_old_one() {
    let bonds =
        ["X coupon_pct=6 maturity=2034-04-17", "X coupon_pct=9 maturity=2034-04-17 valid_from=2024-04-17", Y];
    for family in both(&bonds, &[], &[("04-16", [100.0; 2]), ("04-18", [100.0; 2])]) {
        family.x_has("04-17", "coupon_paid", 3.0);
        family.grew("04-17", "total_return", 203.0 / (200.0 + 6.0 * 179.0 / 360.0));
        family.x_has("04-18", "accrued", 9.0 / 360.0);
    }
}

#[test]
fn an_amount_counts_from_the_review_after_its_date() {
    let bonds =
        ["X", "X outstanding=4e9 valid_from=2024-04-30", "X outstanding=9e9 valid_from=2024-05-01", Y];
    let prices = [("04-29", [100.0; 2]), ("04-30", [80.0, 100.0]), ("05-02", [60.0, 100.0])];
    for family in both(&bonds, &[], &prices) {
        family.grew("05-02", "price", 180.0 / 200.0 * (4.0 * 60.0 + 100.0) / (4.0 * 80.0 + 100.0));
        family.x_has("04-30", "outstanding", 1e9);
        family.x_has("05-02", "outstanding", 4e9);
    }
}

#[test]
fn a_rating_counts_from_the_review_after_its_date() {
    let rated = |rating, from| format!("issuer_kind=corporate rating_sp={rating} valid_from={from}");
    let bonds = [("X", "A", ""), ("X", "B", "2024-05-31"), ("Y", "A", ""), ("Y", "B", "2024-06-01")]
        .map(|(symbol, rating, from)| format!("{symbol} {}", rated(rating, from)));
    let prices = [("05-30", [100.0; 2]), ("06-03", [100.0; 2])];
    let [family, _] = both(&bonds.each_ref().map(String::as_str), &[], &prices);
    let held = |date| {
        let rows = family.scratch.rows("out/constituents.csv").into_iter();
        let rows = rows.filter(|row| row["date"] == date && row["index"] != "corporate");
        Vec::from_iter(rows.map(|row| format!("{} {}", row["index"], row["symbol"])))
    };
    // The last trading day before the review of Monday 3 June is 31 May.
    assert_eq!([held("2024-05-31"), held("2024-06-03")], [["ig X", "ig Y"], ["ig Y", "nig X"]]);
}

#[test]
fn a_default_loses_the_interest_and_books_nothing_that_falls_due() {
    let x = "X coupon_pct=9 maturity=2030-04-17 kind=amortising";
    let schedule = ["X,2024-04-17,repayment,400", "X,2030-04-17,repayment,600"];
    let bonds = [x, &format!("{x} status=defaulted valid_from=2024-04-17"), Y];
    for family in both(&bonds, &schedule, &[("04-16", [50.0, 100.0]), ("05-02", [40.0, 100.0])]) {
        family.grew("05-02", "total_return", 140.0 / (150.0 + 9.0 * 179.0 / 360.0));
        family.x_has("05-02", "outstanding", 1e9);
        let x = family.x("04-17").unwrap();
        assert_eq!([&x["accrued"], &x["coupon_paid"], &x["yield"]], ["0.000000", "0.000000", ""]);
    }
}

#[test]
fn a_coupon_due_just_before_a_default_is_booked() {
    let bonds = ["X", "X status=defaulted valid_from=2024-06-16", Y];
    for family in both(&bonds, &[], &[("06-14", [50.0, 100.0]), ("06-17", [50.0, 100.0])]) {
        let (start, end) = (150.0 + 6.0 * 179.0 / 360.0, 153.0);
        family.grew("06-17", "total_return", end / start);
    }
}

#[test]
fn a_repayment_comes_in_at_par_and_the_next_list_takes_the_par_that_is_left() {
    let x = "X coupon_pct=9 maturity=2030-04-17 kind=amortising outstanding=400000000";
    let schedule = ["X,2024-04-17,repayment,400", "X,2030-04-17,repayment,600"];
    let prices = [
        ("04-16", [90.0, 100.0]),
        ("04-17", [85.0, 100.0]),
        ("04-18", [70.0, 100.0]),
        ("05-02", [70.0, 100.0]),
    ];
    let families = both(&[x, &format!("{Y} outstanding=400000000")], &schedule, &prices);
    for family in &families {
        let first = (0.6 * 85.0 + 40.0 + 4.5 + 100.0) / (190.0 + 9.0 * 179.0 / 360.0);
        let second = (0.6 * (70.0 + 9.0 / 360.0) + 100.0) / (0.6 * 85.0 + 100.0);
        family.grew("04-18", "total_return", first * second);
        family.grew("04-18", "price", 185.0 / 190.0 * 142.0 / 151.0);
        family.x_has("04-17", "outstanding", 240e6);
    }
    assert_eq!(families[0].reason("05-01"), "amount outstanding is under 250000000");
    families[1].x_has("05-02", "outstanding", 240e6);
}

#[test]
fn an_amortiser_at_par_yields_its_coupon() {
    let x = "X coupon_pct=9 maturity=2026-04-17 kind=amortising";
    let schedule = ["X,2025-04-17,repayment,500", "X,2026-04-17,repayment,500"];
    let [family, _] = both(&[x, Y], &schedule, &[("04-17", [100.0; 2])]);
    family.x_has("04-17", "yield", 9.0);
    let timed =
        [4.5, 54.5, 2.25, 52.25].iter().zip(1..).map(|(paid, n)| paid * f64::from(n) / 1.045_f64.powi(n));
    family.x_has("04-17", "duration", timed.sum::<f64>() / 200.0);
}

#[test]
fn a_call_between_coupons_pays_its_price_and_the_interest_due() {
    let schedule = ["X,2024-04-10,call,103", "X,2024-04-17,call,102", "X,2024-04-17,repayment,1020"];
    let prices = [("04-16", [101.0, 100.0]), ("04-18", [50.0, 110.0]), ("05-02", [50.0, 110.0])];
    for family in both(&["X", Y], &schedule, &prices) {
        let called = (202.0 + 6.0 * 122.0 / 360.0) / (201.0 + 6.0 * 121.0 / 360.0);
        family.grew("05-02", "total_return", called * 1.1);
        family.grew("05-02", "price", 202.0 / 201.0 * 1.1);
        assert!(number(&family.x("04-16").unwrap(), "duration") > 7.0);
        assert_eq!(family.x("04-17").unwrap()["price_source"], "repaid");
        assert!(family.x("04-18").is_none());
        assert_eq!(family.reason("05-01"), "redeemed");
    }
}

#[test]
fn the_call_of_the_only_bond_ends_the_index_with_finite_figures() {
    let prices = [("04-16", [99.0; 2]), ("04-18", [99.0; 2])];
    for family in both(&["X"], &["X,2024-04-17,repayment,1000"], &prices) {
        family.grew("04-17", "price", 100.0 / 99.0);
        family.x_has("04-17", "weight", 0.0);
        assert_eq!(family.scratch.select("out/indices.csv", &[family.index]).len(), 2);
    }
}

#[test]
fn a_bond_bought_back_is_in_neither_sum_from_that_date() {
    let bonds = ["X", "X status=redeemed outstanding=0 valid_from=2024-04-17", Y];
    for family in
        both(&bonds, &[], &[("04-16", [100.0; 2]), ("04-17", [10.0, 95.0]), ("05-01", [10.0, 95.0])])
    {
        family.grew("04-17", "total_return", 0.95);
        assert!(family.x("04-16").is_some() && family.x("04-17").is_none());
        assert_eq!(family.reason("05-01"), "redeemed");
    }
}

#[test]
fn a_floater_needs_its_running_coupon_and_then_keeps_its_last_rate() {
    let x = "X kind=floater coupon_pct= frequency=4 maturity=2030-04-17";
    let schedule = ["X,2024-01-17,coupon,15", "X,2024-04-17,coupon,20"];
    let [family, indian] = both(&[x, Y], &schedule, &[("04-16", [100.0; 2]), ("05-01", [100.0; 2])]);
    family.x_has("04-17", "coupon_paid", 2.0);
    family.x_has("04-26", "accrued", 8.0 * 9.0 / 360.0);
    assert_eq!(family.x("04-16").unwrap()["yield"], "");
    assert_near(&family.scratch.row("out/indices.csv", "2024-04-17", &[]), "coupon", 4.0);
    assert_eq!(family.stderr.matches("last known rate").count(), 1, "{}", family.stderr);
    assert!(family.reason("05-01").contains("give its running coupon"));
    assert_eq!(indian.reason("04-16"), "floating rate");
}

#[test]
fn an_amortiser_without_a_schedule_is_told_what_to_give() {
    for family in both(&["X kind=amortising", Y], &[], &[("04-16", [100.0; 2])]) {
        assert!(family.reason("04-16").contains("give its repayments"));
    }
}

#[test]
fn interest_runs_from_placement() {
    let x = "X coupon_pct=7.2 maturity=2030-04-17 placement_date=2024-03-07";
    let prices = [("04-16", [100.0; 2]), ("04-18", [100.0; 2])];
    let long_first = ["X,2024-10-17,coupon,44", "X,2025-04-17,coupon,36"];
    for (schedule, paid, accrued) in [(&[][..], 0.8, 0.02), (&long_first, 0.0, 0.82)] {
        for family in both(&[x, Y], schedule, &prices) {
            family.x_has("04-16", "accrued", 0.78);
            family.x_has("04-17", "coupon_paid", paid);
            family.x_has("04-18", "accrued", accrued);
        }
    }
}

#[test]
fn a_face_that_changes_with_no_repayment_is_no_return_and_is_reported() {
    let bonds = ["X coupon_pct=0.0000000001", "X coupon_pct=0.0000000001 face=1 valid_from=2024-04-17", Y];
    for family in both(&bonds, &[], &[("04-16", [100.0; 2]), ("04-18", [90.0, 100.0])]) {
        family.grew("04-18", "total_return", 0.95);
        assert!(family.stderr.contains("with no repayment"), "{}", family.stderr);
    }
}

#[test]
fn the_exchanges_row_of_a_much_later_day_is_named() {
    let scratch = Scratch::new();
    let row = "SECID;BOARDID;FACEUNIT;FACEVALUE;ISSUESIZEPLACED;COUPONPERCENT;COUPONVALUE;COUPONPERIOD;NEXTCOUPON;\
               MATDATE;SETTLEDATE\nZ;TQOD;USD;500;9000000;8;19.95;182;2026-06-01;2029-05-28;2026-02-03";
    scratch.write("z.csv", format!("securities\n\n{row}\n"));
    scratch.bonds(&["X"]);
    for (day, is_named) in [("2024-02-01", true), ("2026-02-02", false)] {
        scratch.table("q.csv", QUOTES_HEADER, [mid(day, "X", 99.0), mid(day, "Z", 99.0)]);
        let stderr = scratch.produce(CBONDS, "--bonds z.csv").stderr;
        assert_eq!(stderr.contains("Z (2026-02-02)"), is_named, "{stderr}");
    }
}
