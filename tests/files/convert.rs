//! What comes out: events, Parquet and completions.

use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;

use super::{Desk, EVENTS, in_project, shared};

fn check_close_survives(desk: &Desk, inputs: &[&str], flags: &[&str]) {
    let expected = desk.close(&[inputs, flags].concat());
    for name in ["out.csv", "out.jsonl", "out.msgpack"] {
        desk.output(&[&["convert", "--out", name], inputs].concat());
        assert!(desk.close(&[&[name], flags].concat()) == expected, "{inputs:?} as {name}");
    }
}

#[test]
fn a_simulated_day_closes_the_same_once_converted() {
    let [log, bonds, curve] = ["OrderLog20260625.txt", "bonds.csv", "curve.json"]
        .map(|name| in_project(&format!("replay-data/simulated-day/{name}")));
    check_close_survives(&Desk::new(), &[&log], &["--bonds", &bonds, "--curve", &curve]);
}

#[test]
fn a_bad_row_still_casts_doubt_once_converted() {
    let desk = Desk::new();
    desk.write(
        "bad.csv",
        EVENTS.replace(
            "\n2026-06-24T10:00:01",
            "\n2026-06-24T10:00:00+03:00,A,add,buy,3,x,1\n2026-06-24T10:00:01",
        ),
    );
    assert_ne!(
        desk.close(&["bad.csv", "--bonds", "bonds.csv"]),
        desk.close(&["events.csv", "--bonds", "bonds.csv"])
    );
    check_close_survives(&desk, &["bad.csv"], &["--bonds", "bonds.csv"]);
}

#[test]
#[ignore = "reads ../shared"]
fn real_inputs_close_the_same_once_converted() {
    let desk = Desk::new();
    let [dynamic, prices] = ["dynamic", "prices"].map(|name| shared(&format!("moex-curve/{name}.csv")));
    check_close_survives(
        &desk,
        &[&shared("moex-tqob"), &shared("moex-tqob-odd")],
        &["--curve", &dynamic, "--curve", &prices],
    );
    for input in ["moex-bonds/market_2024-02-15.json", "qsh", "order-logs/ARL_2025-07-17_mbo.csv"] {
        check_close_survives(&desk, &[&shared(input)], &[]);
    }
}

#[test]
fn a_window_starts_with_the_book_as_it_stood() {
    let desk = Desk::new();
    desk.write("other.csv", EVENTS.replace(",A,", ",B,"));
    let filters = ["--symbol", "A", "--from", "10:00:03", "--to", "10:00:04"];
    assert_eq!(
        desk.output(&[&["convert", "events.csv", "other.csv"][..], &filters].concat()),
        "time,symbol,type,side,order_id,price,qty,trade_id,mode,value,more,detail,vendor,vendor_kind,priority,bid,ask\n\
         2026-06-24T10:00:03.000000000+03:00,A,add,buy,1,54.1,1500,,,,true,,,,,,\n\
         2026-06-24T10:00:03.000000000+03:00,A,add,sell,2,54.3,500,,,,false,,,,,,\n\
         2026-06-24T10:00:04.000000000+03:00,A,cancel,,1,,500,,,,false,,,,,,\n"
    );
    desk.refuses(&["convert", "events.csv", "--to", "09:00", "--out", "none.csv"], "no events to write");
    assert!(!desk.path("none.csv").exists());
}

#[test]
fn a_formula_stays_text_and_reads_back() {
    let desk = Desk::new();
    desk.write("formula.csv", EVENTS.replace(",A,", ",=1+1,"));
    let converted = desk.output(&["convert", "formula.csv"]);
    assert!(converted.contains(",'=1+1,add,"));
    desk.write("again.csv", converted);
    assert!(desk.output(&["convert", "again.csv", "--format", "jsonl"]).contains(r#""symbol":"=1+1""#));
}

#[test]
fn parquet_holds_what_the_json_lines_do() {
    let desk = Desk::new();
    for name in ["u.parquet", "u.jsonl"] {
        desk.close(&["events.csv", "--bonds", "bonds.csv", "--updates", name]);
    }
    let table = SerializedFileReader::new(std::fs::File::open(desk.path("u.parquet")).unwrap()).unwrap();
    let lines = std::fs::read_to_string(desk.path("u.jsonl")).unwrap();
    assert!(lines.contains("liquidity_max"));
    assert_eq!(table.metadata().file_metadata().num_rows(), lines.lines().count() as i64);
    for (row, line) in table.into_iter().zip(lines.lines()) {
        let line: serde_json::Value = serde_json::from_str(line).unwrap();
        for (name, field) in row.unwrap().get_column_iter() {
            match field {
                Field::Long(ns) => {
                    assert_eq!(line[name].as_str().unwrap().parse().ok(), Some(bondtape::Timestamp(*ns)))
                }
                Field::Str(text) => assert_eq!(line[name], **text),
                Field::Double(number) => assert_eq!(line[name], *number),
                other => assert_eq!((other, &line[name]), (&Field::Null, &serde_json::Value::Null)),
            }
        }
    }
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(Desk::new().output(&["completions", shell]).contains("date-order"), "{shell}");
    }
}
