//! Two banks' real quotes of Turkish Eurobonds.

use crate::support::{CBONDS, Folder, number};

#[test]
#[ignore = "reads ../shared"]
fn the_bad_quotes_around_a_coupon_date_are_flagged_and_kept_out() {
    let folder =
        Folder::with_copies("../shared/data/eurobonds", [("quotes.csv", "q.csv"), ("bonds.csv", "b.csv")]);
    folder.run(CBONDS, "");
    for (date, vendor, alert) in [
        ("2024-01-11", "ziraatbank", "crossed"),
        ("2024-01-12", "ziraatbank", "crossed"),
        ("2024-01-15", "isbank", "deviation"),
    ] {
        assert_eq!(folder.row("out/alerts.csv", date, &["US900123AL40", vendor])["alert"], alert);
    }
    let composite = folder.row("out/quotes.csv", "2024-01-15", &["US900123AL40"]);
    assert_eq!([number(&composite, "bid"), number(&composite, "ask")], [122.867, 125.253]);
    // Two of the eleven bonds mature within a year.
    assert_eq!(folder.select("out/indices.csv", &["sovereign", "9"]).len(), 130);
}
