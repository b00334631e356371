//! `bondtape book`, `curve` and `liquidity`.

use crate::harness::{BONDS, Scratch, number, records};

const EVENTS: &str = "time,symbol,type,side,order_id,price,qty
2026-06-24 10:00:00,A,add,buy,1,54.185,500
2026-06-24 10:00:01,B,add,buy,1,90,1
2026-06-24 10:00:02,A,add,sell,2,54.2,30
2026-06-24 10:00:03,A,add,buy,3,54.1,7
2026-06-24 10:00:04,A,trade,,1,54.185,200
2026-06-24 19:00:00,,close,,,,
";

#[test]
fn a_book_is_shown_after_every_event_at_a_time_or_at_the_end() {
    let scratch = Scratch::new();
    scratch.write("events.csv", EVENTS);
    let book = |flags: &str| {
        scratch
            .ok(&format!("book events.csv --symbol A --depth 2 {flags}"))
            .replace("2026-06-24T10:00:", "")
            .replace(".000000000+03:00", "")
    };
    let header =
        "time,bid_price_1,bid_qty_1,ask_price_1,ask_qty_1,bid_price_2,bid_qty_2,ask_price_2,ask_qty_2\n";
    let rows = [
        "00,54.185,500,,,,,,\n",
        "02,54.185,500,54.2,30,,,,\n",
        "03,54.185,500,54.2,30,54.1,7,,\n",
        "04,54.185,300,54.2,30,54.1,7,,\n",
    ];
    assert_eq!(book("--every-event --format csv"), header.to_owned() + &rows.concat());
    assert_eq!(book("--at 10:00:02 --format csv"), header.to_owned() + rows[1]);
    assert_eq!(
        Vec::from_iter(book("").lines().nth(2).unwrap().split_whitespace()),
        ["4.0", "300", "54.185", "54.2", "30", "2.0"]
    );
    scratch.fails("book events.csv --symbol C", 1, "no events of C; it has [A, B]");
}

#[test]
fn the_methodologys_two_books_have_their_l() {
    let scratch = Scratch::new();
    scratch.write(
        "book.csv",
        "symbol,side,qty,yield
1,buy,50000,8.76\n1,buy,120,8.8\n1,buy,2,8.81\n1,buy,52,8.82\n1,buy,5000,8.82
1,sell,16730,8.75\n1,sell,50000,8.74\n1,sell,3600,8.72\n1,sell,1,8.71\n1,sell,1,8.71
2,buy,112,16.47\n2,buy,11,16.1\n2,buy,5,16.35\n2,sell,5000,12.92\n2,sell,202,13.21\n",
    );
    let rows = records(&scratch.ok("liquidity book.csv"));
    assert!((number(&rows[0], "l") - 3_401_678.57).abs() < 0.005, "{rows:?}");
    assert_eq!(rows[1]["l"], "39.7544");
}

#[test]
fn a_book_without_yields_needs_terms() {
    let scratch = Scratch::new();
    scratch.write("book.csv", "symbol,side,qty,price\nSU26238RMFS4,buy,5,54\n").write("bonds.csv", BONDS);
    scratch.fails("liquidity book.csv", 1, "book.csv:2: the level has no yield; give --bonds");
    scratch.fails("liquidity book.csv --bonds bonds.csv", 2, "--date");
    assert!(scratch.ok("liquidity book.csv --bonds bonds.csv --date 2041-06-01").contains("no L: redeemed"));
}

#[test]
fn a_curve_gives_the_yields_that_the_exchange_published_with_it() {
    let scratch = Scratch::new();
    let curve = "tradedate,B1,B2,B3,T1,G1,G2,G3,G4,G5,G6,G7,G8,G9
2026-06-24,1521.439389,-171.755139,-574.458809,0.860877,0.049362,0.678947,0.129863,-2.920334,3.347373,4.310632,-1.328817,0,0";
    scratch.write("dynamic.csv", curve).write("bonds.csv", BONDS);
    let table = scratch.ok("curve --curve dynamic.csv --bonds bonds.csv");
    // Yields at 0.25, 5 and 20 years, and the two bonds' values on the curve.
    for published in ["13.9322", "15.0150", "16.0495", "94.5715", "53.7973"] {
        assert!(table.contains(published), "{published} is not in {table}");
    }
    scratch.fails(
        "curve --curve dynamic.csv --date 2026-06-25",
        1,
        "no close on 2026-06-25; the one before is of 2026-06-24",
    );
}
