use crate::event::{Action, Currency, Mode, Money, Price, Qty, Side};
use crate::feed::Note;
use crate::feed::testing::{check_decoder, decode, options, read};
use crate::testing::{Folder, date};

const BOOKS: &str = "orderbook\n\nBOARDID;SECID;BUYSELL;PRICE;QUANTITY;SEQNUM;UPDATETIME\n\
    TQOB;A;B;99;10;20250924110543;11:05:43\nTQOB;A;S;101;20;20250924110543;11:05:43\n\
    SPOB;A;S;100;1;20250924110543;11:05:43\n\
    TQOB;A;B;99;10;20250924110550;11:05:50\nTQOB;A;S;102;5;20250924110550;11:05:50\n\n\
    dataversion\n\ndata_version;seqnum\n1;2\n";

fn trades(numbers: &[u32]) -> String {
    let row = |number| {
        format!(r#"[{number},"11:00:0{number}","PSOB","A",87.5,2,1750.0,"2025-09-27 11:00:09","2025-09-29"]"#)
    };
    let columns = r#"["TRADENO","TRADETIME","BOARDID","SECID","PRICE","QUANTITY","VALUE","SYSTIME","TRADE_SESSION_DATE"]"#;
    let rows: Vec<_> = numbers.iter().map(row).collect();
    format!(r#"{{"trades": {{"columns": {columns}, "data": [{}]}}}}"#, rows.join(",\n"))
}

#[test]
fn a_second_book_gives_only_its_changes() {
    let level = |side, price, qty| Action::Level { side, price: Price::from_pct(price), qty: Qty(qty) };
    let decoded = decode(BOOKS);
    let first = [Action::Clear, level(Side::Buy, 99.0, 10), level(Side::Sell, 101.0, 20)];
    let second = [level(Side::Sell, 101.0, 0), level(Side::Sell, 102.0, 5)];
    assert_eq!(decoded.actions(), [&first[..], &second].concat());
    assert_eq!((decoded.mores().as_str(), decoded.problems().len()), ("++-+-", 0));
    assert_eq!(decoded.events[4].time, "2025-09-24T11:05:50+03:00".parse().unwrap());
}

#[test]
fn a_book_with_a_bad_level_is_suspect_until_the_next() {
    let actions = decode(BOOKS.replace("S;101", "S;x")).actions();
    assert_eq!(actions[2..4], [Action::Gap, Action::Clear]);
}

#[test]
fn overlapping_pages_of_trades_count_once_and_in_order() {
    let folder = Folder::new();
    let pages = [folder.write("1", trades(&[3, 2, 1])), folder.write("2", trades(&[2, 3, 4]))];
    let decoded = read(&pages, options()).unwrap();
    let trade = |number: u64| Action::ValuedTrade {
        price: Price::from_pct(87.5),
        qty: Qty(2),
        trade: number.try_into().ok().map(crate::event::TradeId),
        mode: Mode::Negotiated,
        value: Money::from_amount(1750.0).unwrap(),
        currency: Currency::RUB,
    };
    assert_eq!(decoded.actions(), [1, 2, 3, 4].map(trade));
    let weekend =
        Note::Session { date: date("2025-09-27"), trading_day: date("2025-09-29"), settlement: None };
    assert!(decoded.notes.contains(&(0, weekend)));
}

#[test]
fn a_trade_that_is_published_after_midnight_is_of_the_day_before() {
    let decoded =
        decode("TRADENO;TRADETIME;SECID;PRICE;QUANTITY;SYSTIME\n1;23:49:00;A;87;1;2025-09-25 00:04:00\n");
    assert_eq!(decoded.events[0].time, "2025-09-24T23:49:00+03:00".parse().unwrap());
}

#[test]
fn chunks_and_damage_are_survived() {
    check_decoder(BOOKS.as_bytes());
    check_decoder(trades(&[1, 2]).as_bytes());
    check_decoder(b"tradeno,tradetime,ticker,price,quantity,tradedate\n7,07:01:02,A,87.008,1,2025-09-24\n");
}
