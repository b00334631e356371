//! The spelling that is passed in reaches each way of reading a table. All values are made up.

use serde_json::json;

use super::*;
use crate::table::{DateOrder, DecimalMark, Spelling};
use crate::testing::{Folder, date, snapshot};

fn spellings() -> [Spelling; 2] {
    [(DateOrder::Dmy, DecimalMark::Comma), (DateOrder::Mdy, DecimalMark::Point)]
        .map(|(order, mark)| Spelling::default().with_date_order(order).with_decimal_mark(mark))
}

#[test]
fn terms_follow_the_spelling_in_a_table_and_in_a_response() {
    let folder = Folder::new();
    let json = snapshot(json!({"FACEVALUE": "2,000", "MATDATE": "03/04/2030"})).to_string();
    for text in [
        "symbol;face;coupon_pct;frequency;maturity\nA;2,000;7;2;03/04/2030\n",
        "SECID;FACEVALUE;COUPONPERCENT;COUPONPERIOD;MATDATE\nA;2,000;7;182;03/04/2030\n",
        &json,
    ] {
        let path = folder.write("bonds", text);
        let bonds = spellings().map(|spelling| read_bonds_with(&[&path], spelling).unwrap().remove(0));
        let expected = [(2.0, Some(date("2030-04-03"))), (2000.0, Some(date("2030-03-04")))];
        assert_eq!(bonds.map(|bond| (bond.face, bond.maturity)), expected, "{text}");
        let refused =
            read_bonds_with(&[&path], Spelling::default().with_date_order(DateOrder::Dmy)).unwrap_err();
        assert!(refused.to_string().contains("could be thousands"), "{text}: {refused}");
        assert!(read_bonds(&path).is_err(), "{text}");
    }
}

#[test]
fn streamed_trades_and_a_calendar_follow_the_spelling() {
    let folder = Folder::new();
    let path = folder.write("trades", "date;symbol;price;face_amount\n06/07/2026;A;99,5;2,000\n");
    let trades = spellings().map(|spelling| {
        read_main_trades(std::slice::from_ref(&path), &mut Warnings::default(), spelling).unwrap()["A"][0]
    });
    assert_eq!(trades, [(date("2026-07-06"), 99.5, 2.0), (date("2026-06-07"), 99.5, 2000.0)]);

    // 6 July 2026 is a Monday.
    let path = folder.write("calendar", "date\n06/07/2026\n");
    let calendars = spellings().map(|spelling| read_settings(None, Some(&path), spelling).unwrap().calendar);
    let after_friday = calendars.map(|calendar| calendar.settlement(date("2026-07-03")));
    assert_eq!(after_friday, ["2026-07-07", "2026-07-06"].map(date));
}
