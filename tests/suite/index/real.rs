//! Two banks' real quotes of Turkish Eurobonds.

use crate::harness::products::CBONDS;
use crate::harness::{Scratch, number};

#[test]
#[ignore = "reads ../shared"]
fn the_bad_quotes_around_a_coupon_date_are_flagged_and_kept_out_of_the_composite() {
    let scratch =
        Scratch::with_copies("../shared/data/eurobonds", [("quotes.csv", "q.csv"), ("bonds.csv", "b.csv")]);
    scratch.produce(CBONDS, "");
    for (date, vendor, alert) in [
        ("2024-01-11", "ziraatbank", "crossed"),
        ("2024-01-12", "ziraatbank", "crossed"),
        ("2024-01-15", "isbank", "deviation"),
    ] {
        assert_eq!(scratch.row("out/alerts.csv", date, &["US900123AL40", vendor])["alert"], alert);
    }
    let composite = scratch.row("out/quotes.csv", "2024-01-15", &["US900123AL40"]);
    assert_eq!([number(&composite, "bid"), number(&composite, "ask")], [122.867, 125.253]);
    // The index takes the highest bid and the lowest ask, though they cross.
    let held = scratch.row("out/constituents.csv", "2024-01-15", &["US900123AL40"]);
    assert!((number(&held, "price") - (128.7 + 125.253) / 2.0).abs() < 1e-6);
    // Two of the eleven bonds mature within a year.
    assert_eq!(scratch.select("out/indices.csv", &["sovereign", "9"]).len(), 130);
}
