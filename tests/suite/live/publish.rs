//! Files that are published again, and sessions on days off. All data is made up.

use std::fs::File;
use std::time::{Duration, SystemTime};

use serde_json::json;

use crate::harness::service::{Service, with_bonds};
use crate::harness::{Scratch, records};

const FLAGS: &str = "--bonds bonds.csv";

/// One trade a minute from ten o'clock, each at half of a face of 1,000.
pub fn trades(date: &str, sizes: &[u64]) -> String {
    let row = |(minute, qty)| format!("{date} 10:{minute:02}:00,SU26238RMFS4,trade,50,{qty}\n");
    "time,symbol,type,price,qty\n".to_owned() + &String::from_iter(sizes.iter().enumerate().map(row))
}

pub fn bonds_traded(scratch: &Scratch, date: &str) -> f64 {
    let rows = records(&scratch.read(&format!("out/{date}/liquidity.csv")));
    rows.iter().filter_map(|row| row["turnover"].parse::<f64>().ok()).sum::<f64>() / 500.0
}

fn refuses(scratch: &Scratch, service: &Service, inputs: &str, cause: &str) {
    scratch.fails(&format!("publish {inputs} --to tcp://{}", service.ingest), 1, cause);
}

#[test]
fn a_grown_file_continues_under_any_name_and_after_a_kill() {
    let scratch = with_bonds();
    let service = Service::start(&scratch, FLAGS);
    service.publish(scratch.write("a.csv", trades("2026-07-01", &[1, 2])), "a.csv --no-close");
    service.publish(scratch.write("a.csv", trades("2026-07-01", &[1, 2, 4])), "a.csv --no-close");
    drop(service);
    let service = Service::start(&scratch, FLAGS);
    service.publish(scratch.write("b.csv", trades("2026-07-01", &[1, 2, 4, 8])), "b.csv");
    service.publish(&scratch, "b.csv");
    // The close has taken no row's place, and a path may serve another day.
    service.publish(scratch.write("c.csv", trades("2026-07-02", &[16, 32])), "b.csv c.csv");
    service.publish(scratch.write("a.csv", trades("2026-07-03", &[64])), "a.csv");
    service.stop();
    assert_eq!(
        ["01", "02", "03"].map(|day| bonds_traded(&scratch, &format!("2026-07-{day}"))),
        [15.0, 48.0, 64.0]
    );
    assert_eq!(scratch.json("out/2026-07-01/quality.json")["events_read"], 4);
}

#[test]
fn a_file_that_differs_within_the_acknowledged_rows_sends_nothing() {
    let (scratch, whole) = (with_bonds(), trades("2026-07-01", &[1, 2, 4]));
    let service = Service::start(&scratch, FLAGS);
    service.publish(scratch.write("a.csv", &whole), "a.csv --no-close");
    for (text, cause) in [
        (trades("2026-07-01", &[1, 3, 4, 8]), "differs within the 3 rows"),
        (trades("2026-07-01", &[9, 2, 4]), "differs within the 3 rows"),
        (trades("2026-07-01", &[1, 2, 40]), "differs within the 3 rows"),
        (trades("2026-07-01", &[1, 2]), "has 2 rows, and 3 were published"),
        (whole.replace("10:00:00", "10:00:30"), "differs at its start"),
    ] {
        refuses(scratch.write("a.csv", text), &service, "a.csv", cause);
    }
    scratch.write("a.csv", whole).write("early.csv", trades("2026-07-01", &[8]).replace("10:00", "09:59"));
    refuses(&scratch, &service, "early.csv a.csv", "a.csv: this file was published");
    service.publish(&scratch, "a.csv");
    service.stop();
    assert_eq!(bonds_traded(&scratch, "2026-07-01"), 7.0);
}

#[test]
fn a_last_line_that_is_being_written_waits_for_the_next_run() {
    let (scratch, whole) = (with_bonds(), trades("2026-07-01", &[1, 2, 400]));
    let service = Service::start(&scratch, FLAGS);
    // The last line is missing, then cut in its type, and then in its size.
    for lacking in [whole.lines().last().unwrap().len() + 1, 11, 2] {
        service.publish(scratch.write("a.csv", &whole[..whole.len() - lacking]), "a.csv --no-close");
    }
    service.publish(scratch.write("a.csv", whole), "a.csv");
    service.stop();
    assert_eq!(bonds_traded(&scratch, "2026-07-01"), 403.0);
    assert_eq!(scratch.json("out/2026-07-01/quality.json")["events_refused"], 0);
}

#[test]
fn a_file_at_rest_needs_no_last_line_end() {
    let scratch = with_bonds();
    scratch.write("a.csv", trades("2026-07-01", &[1, 2]).trim_end());
    let file = File::options().append(true).open(scratch.path("a.csv")).unwrap();
    file.set_modified(SystemTime::now() - Duration::from_secs(3600)).unwrap();
    let service = Service::start(&scratch, FLAGS);
    service.publish(&scratch, "a.csv --no-close");
    service.shows(2);
}

#[test]
fn a_given_stream_goes_on_by_number_alone() {
    let scratch = with_bonds();
    let service = Service::start(&scratch, FLAGS);
    service.publish(scratch.write("a.csv", trades("2026-07-01", &[1, 2])), "a.csv --stream desk --no-close");
    service.publish(scratch.write("a.csv", trades("2026-07-01", &[100, 200, 4])), "a.csv --stream desk");
    service.stop();
    assert_eq!(bonds_traded(&scratch, "2026-07-01"), 7.0);
}

#[test]
fn what_an_earlier_release_published_is_not_sent_again() {
    let (scratch, text) = (with_bonds(), trades("2026-07-01", &[1, 2]));
    let bytes = [&(text.len() as u64).to_le_bytes(), &b"a.csv"[..], text.as_bytes()].concat();
    let name = format!("files-{}-{:08x}", text.len(), crc32fast::hash(&bytes));
    let service = Service::start(&scratch, FLAGS);
    service.publish(scratch.write("a.csv", text), &format!("a.csv --stream {name} --no-close"));
    service.publish(&scratch, "a.csv --no-close");
    scratch.write("a.csv", trades("2026-07-01", &[1, 2, 4]));
    refuses(&scratch, &service, "a.csv", &format!("give --stream {name}"));
    service.publish(&scratch, &format!("a.csv --stream {name}"));
    service.stop();
    assert_eq!(bonds_traded(&scratch, "2026-07-01"), 7.0);
}

#[test]
fn the_files_of_days_off_close_with_the_next_business_day() {
    let scratch = with_bonds();
    let service = Service::start(&scratch, FLAGS);
    // 12 June 2026 is a holiday and a Friday.
    for (day, qty) in [(12, 1), (13, 2), (14, 4), (15, 8)] {
        assert_eq!(service.get("/api/status")["last_closed"], json!(null));
        let file = format!("{day}.csv");
        service.publish(scratch.write(&file, trades(&format!("2026-06-{day}"), &[qty])), &file);
    }
    service.stop();
    assert_eq!(bonds_traded(&scratch, "2026-06-15"), 15.0);
    scratch.ok(&format!("replay 12.csv 13.csv 14.csv 15.csv {FLAGS} --out files"));
    scratch.ok(&format!("replay state/journal {FLAGS} --out journal"));
    ["files", "journal"].iter().for_each(|again| scratch.assert_same_files(again, "out"));
}

#[test]
fn a_last_row_far_ahead_does_not_become_the_time_of_the_close() {
    for wrong in ["2071-07-01", "2025-09-01"] {
        let scratch = with_bonds();
        let last = format!("{wrong} 10:02:00,SU26238RMFS4,trade,50,100\n");
        let service = Service::start(&scratch, FLAGS);
        service.publish(scratch.write("a.csv", trades("2025-07-01", &[1, 2]) + &last), "a.csv");
        service.publish(scratch.write("b.csv", trades("2025-07-02", &[4])), "b.csv");
        service.stop();
        assert_eq!(["2025-07-01", "2025-07-02"].map(|date| bonds_traded(&scratch, date)), [3.0, 4.0]);
    }
}

#[test]
fn a_file_that_is_cut_inside_a_transaction_does_not_end_it() {
    let scratch = with_bonds();
    // The bid crosses the book until its trade has been read.
    let whole = "time,symbol,type,side,order_id,price,qty\n\
        2026-07-01 10:00:00,SU26238RMFS4,add,sell,1,50,10\n\
        2026-07-01 10:01:00,SU26238RMFS4,add,buy,2,50,4\n\
        2026-07-01 10:01:00,SU26238RMFS4,trade,,2,50,4\n";
    let service = Service::start(&scratch, FLAGS);
    service.publish(scratch.write("a.csv", &whole[..whole.len() - 40]), "a.csv --no-close");
    service.publish(scratch.write("a.csv", whole), "a.csv");
    service.stop();
    assert_eq!(scratch.json("out/2026-07-01/quality.json")["problems"], json!({}));
}
