use super::*;
use crate::feed::Note;
use crate::feed::testing::{Decoded, options, read};
use crate::testing::Folder;

const TYPE_A: &str = "NO,SECCODE,BUYSELL,TIME,ORDERNO,ACTION,PRICE,VOLUME,TRADENO,TRADEPRICE\n";
const EVENTS: &str = "time,symbol,type,side,order_id,price,qty\n";
const BONDS: &str = "symbol,face,coupon_pct,frequency,maturity\n";
const CURVE: &str = r#"{"params": {"columns": [], "data": []}}"#;

fn log(symbol: &str) -> String {
    format!("{TYPE_A}1,{symbol},B,100000000000,1,1,54.185,1500,,\n")
}

#[test]
fn files_are_read_once_in_order_of_time_and_others_are_passed_over() {
    let folder = Folder::new();
    let late = folder.write("a_OrderLog20260625.txt", log("LATE"));
    folder.write("b_OrderLog20260623.txt", log("EARLY"));
    folder.write("c_undated.txt", log("MIDDLE"));
    folder.write("README.md", "About these files");
    folder.write(".hidden", "");
    let (bonds, curve) = (folder.write("bonds.csv", BONDS), folder.write("curve.json", CURVE));
    let paths = [late.clone(), folder.path(), late];

    let decoded = read(&paths, options()).unwrap();
    assert_eq!(decoded.symbols(), ["EARLY", "MIDDLE", "LATE"]);
    assert_eq!(decoded.events.iter().map(|event| event.instrument.0).collect::<Vec<_>>(), [0, 1, 2]);

    let inputs = Inputs::open(&paths, options()).unwrap();
    assert_eq!((inputs.bonds_files(), inputs.curve_files()), (&[bonds][..], &[curve][..]));
    assert_eq!(inputs.total_bytes(), inputs.last().unwrap().unwrap().bytes_read);
}

#[test]
fn a_log_saved_by_a_spreadsheet_reads_the_same() {
    let saved = "\u{feff}sep=;\r\nOrders\r\n\r\nTime;Seccode;Buysell;Orderno;Action;Price;Volume;Tradeno;Tradeprice\r\n\
                 100000000000; A ;\"b\";1;1;54,185;1\u{a0}500;;\r\n;;;;\r\n";
    let utf16: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let folder = Folder::new();
    let read = |content: &[u8]| read(&[folder.write("log", content)], options()).unwrap();
    for content in [saved.as_bytes(), &utf16] {
        assert_eq!(read(content), Decoded { lines: vec![5], ..read(log("A").as_bytes()) });
    }
}

#[test]
fn an_unusable_file_fails_at_once_with_its_cause() {
    for (content, cause) in [
        (&b" \n"[..], "the file is empty"),
        (b"\x1F\x8B\x08", "gzip"),
        (b"SECCODE;BUYSELL;TIME;TRADENO;PRICE;VOLUME\n", "Type B"),
        (b"ts_event,action,bid_px_00\n", "MBP-10"),
        (b"side,price,qty\n", "bondtape liquidity"),
        (BONDS.as_bytes(), "--bonds"),
        (CURVE.as_bytes(), "--curve"),
        (b"params\n\ntradedate;B1;B2;B3\n", "--curve"),
        (TYPE_A.as_bytes(), "--date"),
        (format!("{EVENTS}10:00:00,A,clear,,,,\n").as_bytes(), "--date"),
        (EVENTS.replace("price,", "").as_bytes(), "missing column price"),
        (br#"{"securities": {"columns": ["#, "the JSON is cut off"),
        (b"Dear diary\n", "starts with \"Dear diary\""),
        ([EVENTS.as_bytes(), &vec![b'x'; 2 << 20]].concat().as_slice(), "longer than 1 MiB"),
    ] {
        let folder = Folder::new();
        let path = folder.write("input", content);
        let error =
            Inputs::open(std::slice::from_ref(&path), ReadOptions { date: None, ..options() }).err().unwrap();
        assert!(error.to_string().contains(cause), "{error}");
        assert_eq!(error.file(), Some(&*path));
    }
    let empty = Folder::new();
    let error = Inputs::open(&[empty.path()], options()).err().unwrap();
    assert!(error.to_string().ends_with("the folder has no file of events"), "{error}");
}

#[test]
fn batches_stay_small_behind_a_transaction_that_never_ends() {
    let others = "2,OTHER,B,100000000000,2,1,54.185,1500,,\n".repeat(100_000);
    let folder = Folder::new();
    let options = ReadOptions { known_symbols: Some(vec!["A".to_owned()]), ..options() };
    let inputs = Inputs::open(&[folder.write("log", log("A") + &others)], options).unwrap();
    let sizes: Vec<_> = inputs.map(|batch| batch.unwrap().events.len()).collect();
    assert_eq!(sizes.iter().sum::<usize>(), 100_001);
    assert!(sizes.iter().all(|&size| size < 25_000), "{sizes:?}");
}

#[test]
#[cfg(unix)]
fn a_pipe_loses_nothing_to_being_recognised() {
    use std::io::Write;
    use std::os::fd::AsRawFd;

    let (reader, mut writer) = std::io::pipe().unwrap();
    let content = log("A") + &"2,A,B,100000000001,2,1,54.185,1500,,\n".repeat(10_000);
    let writing = std::thread::spawn(move || writer.write_all(content.as_bytes()));
    let decoded = read(&[format!("/dev/fd/{}", reader.as_raw_fd()).into()], options()).unwrap();
    writing.join().unwrap().unwrap();
    assert_eq!(decoded.lines, (2..=10_002).collect::<Vec<_>>());
}

/// A file of `(second, more)` events of `symbol`.
fn events_at(symbol: &str, events: &[(u32, bool)]) -> String {
    let row = |&(second, more): &(u32, bool)| format!("10:00:{second:02},{symbol},level,buy,1,1,{more}\n");
    "time,symbol,type,side,price,qty,more\n".to_owned() + &events.iter().map(row).collect::<String>()
}

/// Each event as its symbol and line. A symbol must be its file's name, and be announced in time.
fn merged(folder: &Folder) -> Vec<(String, u64)> {
    let (mut symbols, mut merged) = (Vec::new(), Vec::new());
    for batch in Inputs::open(&[folder.path()], options()).unwrap().map(Result::unwrap) {
        for (_, note) in &batch.notes {
            let Note::Symbol(symbol) = note else { panic!("{note:?}") };
            symbols.push(symbol.clone());
        }
        for (event, &line) in batch.events.iter().zip(&batch.lines) {
            assert!(batch.file.ends_with(&symbols[event.instrument.index()]));
            merged.push((symbols[event.instrument.index()].clone(), line));
        }
    }
    merged
}

#[test]
fn files_merge_as_a_stable_sort_would() {
    use proptest::collection::vec;
    let check = |mut files: Vec<Vec<u32>>| {
        let (folder, mut expected) = (Folder::new(), Vec::new());
        for (index, seconds) in files.iter_mut().enumerate() {
            seconds.sort_unstable();
            let events: Vec<_> = seconds.iter().map(|&second| (second, false)).collect();
            folder.write(&index.to_string(), events_at(&index.to_string(), &events));
            expected.extend(seconds.iter().zip(2..).map(|(&second, line)| (second, seconds[0], index, line)));
        }
        expected.sort_unstable();
        let expected: Vec<_> =
            expected.into_iter().map(|(.., index, line)| (index.to_string(), line)).collect();
        proptest::prop_assert_eq!(merged(&folder), expected);
        Ok(())
    };
    crate::feed::testing::runner().run(&vec(vec(0..9_u32, 1..8), 1..5), check).unwrap();
}

#[test]
fn a_transaction_is_not_split_even_across_chunks() {
    let folder = Folder::new();
    let long =
        events_at("A", &[(0, true); 20_000]) + "10:00:00.7,A,level,buy,1,1,false\n10:00:02,A,clear,,,,\n";
    folder.write("A", long);
    folder.write("B", events_at("B", &[]) + "10:00:00.5,B,clear,,,,\n");
    let tail = [("A", 20_002), ("B", 2), ("A", 20_003)].map(|(symbol, line)| (symbol.to_owned(), line));
    assert_eq!(merged(&folder)[20_000..], tail);
}

#[test]
fn an_extract_in_order_of_instrument_is_read_in_order_of_time() {
    let rows = [("A", 1), ("A", 4), ("B", 2), ("B", 5), ("C", 6), ("D", 3)];
    let rows = rows.map(|(symbol, second)| format!("{symbol},2026-06-24T07:00:0{second}Z,{second},1,,\n"));
    let text = "#RIC,Date-Time,L1-BidPrice,L1-BidSize,L1-AskPrice,L1-AskSize\n".to_owned() + &rows.concat();
    let mut decoded = read(&[Folder::new().write("depth", text)], options()).unwrap();
    decoded.lines.dedup();
    assert_eq!(decoded.lines, [2, 4, 7, 3, 5, 6]);
}
