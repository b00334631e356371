//! Events in every format: `convert`, Parquet, and files that hold none.

use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;

use crate::harness::one_bond::EVENTS;
use crate::harness::{Scratch, in_repo};

fn check_close_survives(scratch: &Scratch, inputs: &str, flags: &str) {
    let expected = scratch.close(&format!("{inputs} {flags}"));
    for name in ["out.csv", "out.jsonl", "out.msgpack"] {
        scratch.ok(&format!("convert --out {name} {inputs}"));
        assert!(scratch.close(&format!("{name} {flags}")) == expected, "{inputs} as {name}");
    }
}

#[test]
fn a_simulated_day_closes_the_same_once_converted() {
    let [log, bonds, curve] = ["OrderLog20260625.txt", "bonds.csv", "curve.json"]
        .map(|name| format!("REPO/replay-data/simulated-day/{name}"));
    check_close_survives(&Scratch::with_one_bond(), &log, &format!("--bonds {bonds} --curve {curve}"));
}

#[test]
fn a_bad_row_still_casts_doubt_once_converted() {
    let scratch = Scratch::with_one_bond();
    scratch.write(
        "bad.csv",
        EVENTS.replace(
            "\n2026-06-24T10:00:01",
            "\n2026-06-24T10:00:00+03:00,A,add,buy,3,x,1\n2026-06-24T10:00:01",
        ),
    );
    assert_ne!(scratch.close("bad.csv --bonds bonds.csv"), scratch.close("events.csv --bonds bonds.csv"));
    check_close_survives(&scratch, "bad.csv", "--bonds bonds.csv");
}

#[test]
fn databento_files_give_one_table_in_either_encoding_and_through_a_pipe() {
    let scratch = Scratch::new();
    for (binary, json) in
        [("mbo.v3.dbn", "mbo.json"), ("mbp-10.v2.dbn", "mbp-10.json"), ("trades.v1.dbn", "trades.json")]
    {
        let packed =
            zstd::encode_all(std::fs::File::open(in_repo(&format!("fuzz/seeds/dbn/{binary}"))).unwrap(), 0);
        scratch.write("packed", packed.unwrap());
        let mut piped = scratch.command("convert - --out piped.csv");
        assert!(
            piped
                .stdin(std::fs::File::open(scratch.path("packed")).unwrap())
                .output()
                .unwrap()
                .status
                .success()
        );
        scratch.ok(&format!("convert REPO/fuzz/seeds/databento_json/{json} --out json.csv"));
        assert_eq!(scratch.read("piped.csv"), scratch.read("json.csv"));
        assert!(scratch.read("json.csv").contains(",BOND,trade,"), "{binary}");
    }
}

#[test]
#[ignore = "reads ../shared"]
fn a_real_day_has_the_same_book_from_its_orders_and_from_its_depth() {
    let book = |schema| {
        Scratch::new().ok(&format!(
            "book DATA/order-logs/ARL_2025-07-17_{schema}.csv --symbol ARL --at 19:00 --format csv"
        ))
    };
    let [orders, depth] = ["mbo", "mbp10"].map(|schema| crate::harness::records(&book(schema)).remove(0));
    for (level, side) in (1..=10).flat_map(|level| [(level, "bid"), (level, "ask")]) {
        for name in ["price", "qty"].map(|what| format!("{side}_{what}_{level}")) {
            assert_eq!(orders[&name], depth[&name], "{name}");
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn real_inputs_close_the_same_once_converted() {
    let scratch = Scratch::with_one_bond();
    check_close_survives(
        &scratch,
        "DATA/moex-tqob DATA/moex-tqob-odd",
        "--curve DATA/moex-curve/dynamic.csv --curve DATA/moex-curve/prices.csv",
    );
    for input in ["moex-bonds/market_2024-02-15.json", "qsh", "order-logs/ARL_2025-07-17_mbo.csv"] {
        check_close_survives(&scratch, &format!("DATA/{input}"), "");
    }
}

#[test]
fn a_window_starts_with_the_book_as_it_stood() {
    let scratch = Scratch::with_one_bond();
    scratch.write("other.csv", EVENTS.replace(",A,", ",B,"));
    assert_eq!(
        scratch.ok("convert events.csv other.csv --symbol A --from 10:00:03 --to 10:00:04"),
        "time,symbol,type,side,order_id,price,qty,trade_id,mode,value,more,detail,vendor,vendor_kind,priority,bid,ask,currency\n\
         2026-06-24T10:00:03.000000000+03:00,A,add,buy,1,54.1,1500,,,,true,,,,,,,\n\
         2026-06-24T10:00:03.000000000+03:00,A,add,sell,2,54.3,500,,,,false,,,,,,,\n\
         2026-06-24T10:00:04.000000000+03:00,A,cancel,,1,,500,,,,false,,,,,,,\n"
    );
    scratch.fails("convert events.csv --to 09:00 --out none.csv", 1, "no events to write");
    assert!(!scratch.path("none.csv").exists());
}

#[test]
fn a_formula_stays_text_and_reads_back() {
    let scratch = Scratch::with_one_bond();
    scratch.write("formula.csv", EVENTS.replace(",A,", ",=1+1,"));
    let converted = scratch.ok("convert formula.csv");
    assert!(converted.contains(",'=1+1,add,"));
    scratch.write("again.csv", converted);
    assert!(scratch.ok("convert again.csv --format jsonl").contains(r#""symbol":"=1+1""#));
}

#[test]
fn parquet_holds_what_the_json_lines_do() {
    let scratch = Scratch::with_one_bond();
    for name in ["u.parquet", "u.jsonl"] {
        scratch.close(&format!("events.csv --bonds bonds.csv --updates {name}"));
    }
    let table = SerializedFileReader::new(std::fs::File::open(scratch.path("u.parquet")).unwrap()).unwrap();
    let lines = std::fs::read_to_string(scratch.path("u.jsonl")).unwrap();
    assert!(lines.contains("liquidity_max"));
    assert_eq!(table.metadata().file_metadata().num_rows(), lines.lines().count() as i64);
    for (row, line) in table.into_iter().zip(lines.lines()) {
        let line: serde_json::Value = serde_json::from_str(line).unwrap();
        for (name, field) in row.unwrap().get_column_iter() {
            match field {
                Field::Long(number) if name == "n" => assert_eq!(line[name], *number),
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
fn a_file_of_no_use_is_named() {
    let scratch = Scratch::with_one_bond();
    for (content, cause) in [
        ("QScalp History Data\x03", "version 3"),
        ("QScalp History Data\x04\0\0ticks...\x01\x60\0", "AuxInfo"),
        ("#RIC,Domain,Date-Time,Type,Price,Volume\n", "market depth report"),
        ("open;close;high;low;value\n", "candles"),
        ("<?xml version=\"1.0\"?>", "XML"),
        ("PAR1", "Parquet"),
    ] {
        scratch.write("input", content);
        scratch.fails("replay input", 1, cause);
    }
}
