//! Made-up order logs that lose rows, mix venues or run through midnight.

use crate::harness::service::Service;
use crate::harness::{Scratch, records};

const FLAGS: &str = "--bonds bonds.csv --no-curve";
const MBO: &str =
    "ts_event,publisher_id,instrument_id,symbol,action,side,price,size,order_id,flags,sequence\n";
const EVENING: &str = "\
2026-06-24T20:00:00+03:00,1,7,A,R,N,,0,0,8,0
2026-06-24T23:00:00+03:00,1,7,A,A,B,54.1,1500,1,128,1
2026-06-24T23:30:00+03:00,1,7,A,A,A,54.3,200,2,128,2
";
const NIGHT: &str = "\
2026-06-25T00:10:00+03:00,1,7,A,A,A,54.2,900,3,128,3
2026-06-25T00:20:00+03:00,1,7,A,C,B,54.1,1500,1,128,4
";

fn overnight() -> Scratch {
    let scratch = Scratch::with_one_bond();
    scratch.write("evening.csv", [MBO, EVENING].concat()).write("night.csv", [MBO, NIGHT].concat());
    scratch.write("both.csv", [MBO, EVENING, NIGHT].concat());
    scratch
}

/// From the last day's scores.
fn l_max(close: &[String]) -> String {
    records(close.last().unwrap())[0]["l_max"].clone()
}

#[test]
fn a_bid_whose_cancel_was_lost_does_not_raise_l() {
    let scratch = Scratch::with_one_bond();
    let rows = [
        "1,A,B,110000000,1,1,54.1,9000,,",
        "2,A,B,110001000,2,1,54,50,,",
        "3,A,S,110002000,3,1,54.4,50,,",
        "4,A,B,110003000,1,0,54.1,9000,,",
        "5,A,S,110004000,4,1,54.3,9000,,",
        "6,A,S,110005000,4,0,54.3,9000,,",
    ];
    let replay = |rows: &[&str]| {
        let header = "NO,SECCODE,BUYSELL,TIME,ORDERNO,ACTION,PRICE,VOLUME,TRADENO,TRADEPRICE";
        scratch.write("OrderLog20260624.txt", format!("{header}\n{}\n", rows.join("\n")));
        scratch.ok(&format!("replay OrderLog20260624.txt {FLAGS}"));
        let gaps = scratch.json("out/2026-06-24/quality.json")["problems"]["feed_gap"]["count"].as_u64();
        (l_max(&[scratch.read("out/2026-06-24/liquidity.csv")]), gaps)
    };
    let (before_the_loss, _) = replay(&rows[..3]);
    assert_eq!(replay(&rows).1, None);
    assert_eq!(replay(&[&rows[..3], &rows[4..]].concat()), (before_the_loss, Some(1)));
}

#[test]
fn a_book_that_crosses_midnight_has_the_l_of_its_orders() {
    let scratch = overnight();
    scratch.write(
        "plain.csv",
        "time,symbol,type,side,order_id,price,qty\n\
         2026-06-25T00:10:00+03:00,A,add,buy,1,54.1,1500\n\
         2026-06-25T00:10:00+03:00,A,add,sell,2,54.3,200\n\
         2026-06-25T00:10:00+03:00,A,add,sell,3,54.2,900\n",
    );
    let close = |inputs: &str| scratch.close(&format!("{inputs} {FLAGS} --strict"));
    let both = close("both.csv");
    assert_eq!(l_max(&both), l_max(&close("plain.csv")));
    assert_eq!(close("evening.csv night.csv"), both);
    scratch.ok("convert both.csv --out converted.msgpack");
    assert_eq!(close("converted.msgpack"), both);

    let books = records(&scratch.ok("book both.csv --symbol A --every-event --format csv"));
    let best =
        Vec::from_iter(books.iter().map(|book| format!("{}/{}", book["bid_qty_1"], book["ask_qty_1"])));
    assert_eq!(best, ["/", "1500/", "1500/200", "1500/900", "/900"]);
}

#[test]
fn a_days_journal_alone_holds_the_orders_of_the_evening_before() {
    let scratch = overnight();
    let flags = "--bonds bonds.csv";
    // A stop believes a new day once it has four times.
    let later = [5, 6].map(|n| format!("2026-06-25T00:20:0{n}+03:00,1,7,A,A,B,50,1,{n},128,{n}\n"));
    scratch.write("both.csv", [MBO, EVENING, NIGHT, &later.concat()].concat());
    scratch.ok(&format!("replay both.csv {flags} --out expected"));
    let service = Service::start(&scratch, flags);
    service.publish(&scratch, "both.csv --no-close");
    service.stop();
    std::fs::remove_file(scratch.path("state/checkpoint")).unwrap();
    let service = Service::start(&scratch, &format!("{flags} --close-at 00:20 --close-quiet 0.05"));
    service.get_when("/api/status", |status| status["last_closed"] == "2026-06-25");
    scratch.assert_same_files("expected", "out");
}

#[test]
fn days_run_side_by_side_only_if_each_starts_with_a_clear() {
    let scratch = overnight();
    scratch.fails(&format!("replay evening.csv night.csv {FLAGS} --jobs 2"), 1, "A starts with no clear");
    scratch.write("next.csv", [MBO, &EVENING.replace("-24T", "-25T").replace(",1500,", ",70,")].concat());
    let close = |flags: &str| scratch.close(&format!("evening.csv next.csv {FLAGS} {flags}"));
    assert_eq!(close("--jobs 2"), close("--strict"));
}

#[test]
fn two_books_under_one_wanted_symbol_are_refused() {
    let scratch = overnight();
    for (source, cause) in [(",2,7,A,", "publisher_id 1 and 2"), (",1,8,A,", "instrument_id 7 and 8")] {
        let other = EVENING.replace(",1,7,A,", source);
        scratch.write("other.csv", [MBO, &other].concat());
        scratch.fails(&format!("replay evening.csv other.csv {FLAGS}"), 1, cause);
        let mixed = [EVENING, other.lines().last().unwrap(), "\n"].concat();
        scratch.write("mixed.csv", [MBO, &mixed].concat());
        scratch.fails("book mixed.csv --symbol A", 1, cause);
        scratch.write(
            "unwanted.csv",
            [MBO, &mixed.replace(",7,A,", ",7,U,").replace(",8,A,", ",8,U,")].concat(),
        );
        scratch.ok(&format!("replay evening.csv unwanted.csv {FLAGS}"));
    }
}
