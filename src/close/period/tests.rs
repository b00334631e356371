//! The page, from closes that are written out by hand.

use std::fs;

use chrono::{Days, NaiveDate};

use super::*;

const HEADER: &str = "symbol,l_max,turnover,turnover_pct,lqx,turnover_currency\n";

/// A flat curve, and so many unknown orders.
fn put_close(folder: &CloseFolder, date: &str, level_bp: u32, faults: u32, rows: &str) {
    let day = folder.root().join(date);
    let columns = r#""B1","B2","B3","T1","G1","G2","G3","G4","G5","G6","G7","G8","G9""#;
    let zcyc =
        format!(r#"{{"params":{{"columns":[{columns}],"data":[[{level_bp},0,0,1,0,0,0,0,0,0,0,0,0]]}}}}"#);
    let problem = format!(r#""unknown_order":{{"count":{faults},"refused":{faults},"examples":[]}}"#);
    let quality = format!(
        r#"{{"version":1,"date":"{date}","events_read":900,"events_applied":{},"events_refused":{faults},
           "problems":{{{}}},"warnings":[]}}"#,
        900 - faults,
        if faults > 0 { &problem } else { "" },
    );
    fs::create_dir(&day).unwrap();
    let files =
        [("zcyc.json", zcyc), ("quality.json", quality), ("liquidity.csv", format!("{HEADER}{rows}"))];
    for (name, text) in files.into_iter().chain([("report.html", String::new())]) {
        fs::write(day.join(name), text).unwrap();
    }
}

fn written(folder: &CloseFolder) -> String {
    PeriodPage::default().follow_close(folder).unwrap();
    fs::read_to_string(folder.period_page()).unwrap()
}

#[track_caller]
fn assert_shows(page: &str, pieces: &[&str]) {
    for piece in pieces {
        assert!(page.contains(piece), "{piece:?} is missing");
    }
}

#[test]
fn two_days_show_their_change_their_means_and_their_problems() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = CloseFolder::new(scratch.path());
    put_close(&folder, "2026-06-24", 1000, 0, "'=<b>,10,1500,100,80,RUB\nGONE,,,,55.5,\n");
    put_close(&folder, "2026-06-25", 1100, 7, "'=<b>,,2000,50,30.4,RUB\n");
    let page = written(&folder);
    // e^0.11 − 1 = 11.63%, which is 111.1 bp above e^0.10 − 1.
    assert_shows(
        &page,
        &["<title>2026-06-24 to 2026-06-25", "11.63%<small>+111.1 bp", "Data problems on 1 day"],
    );
    assert_shows(&page, &["href=\"2026-06-24/report.html\"", "href=\"2026-06-25/report.html#quality\""]);
    assert_shows(
        &page,
        &["unknown order id: 7", "1,800", ">=&lt;b&gt;<", ">55.2<", ">30.4<", ">75.0<", "3,500 RUB"],
    );
    assert_eq!(page.matches(">55.5<").count(), 1, "a bond that is gone has a mean, and no last score");
    assert!(!page.contains("2026-06-24/report.html#quality") && !page.contains("SIMULATED"));
    let by_date = page.split_once("Closing yields by date").unwrap().1.split_once("</figure>").unwrap().0;
    assert!(!by_date.contains("<polyline"), "two closes are not a path");
}

#[test]
fn a_damaged_close_is_listed_and_harms_no_other() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = CloseFolder::new(scratch.path());
    put_close(&folder, "2026-06-24", 1000, 0, "A,1,1,1,20,RUB\n");
    put_close(&folder, "2026-06-25", 1100, 0, "A,1,1,1,90,RUB\nB,1,1,1,NaN,RUB\n");
    fs::write(scratch.path().join("2026-06-25/zcyc.json"), "{").unwrap();
    fs::remove_file(scratch.path().join("2026-06-25/report.html")).unwrap();
    fs::create_dir(scratch.path().join("2026-06-26")).unwrap();
    let page = written(&folder);
    assert_shows(
        &page,
        &["zcyc.json is missing or cannot be read; liquidity.csv is", "2 trading days", ">20.0<"],
    );
    assert!(!page.contains("2026-06-25/report.html"));
}

#[test]
fn years_of_closes_are_tabled_by_year_and_each_has_its_link() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = CloseFolder::new(scratch.path());
    for week in 0..200 {
        let date = NaiveDate::from_ymd_opt(2020, 1, 6).unwrap() + Days::new(7 * week);
        put_close(&folder, &date.to_string(), 1000 + week as u32, 0, "A,1,1,1,20,RUB\n");
    }
    let page = written(&folder);
    assert_shows(&page, &["each year’s last", ">2020-12-28<", ">2022<", "lowest at 10.52% on 2020-01-06"]);
    assert_eq!(page.matches("/report.html\"").count(), 200 + 4);
}

#[test]
fn one_close_has_no_page_and_a_deferred_one_comes_when_the_run_ends() {
    let scratch = tempfile::tempdir().unwrap();
    let (folder, mut page) = (CloseFolder::new(scratch.path()), PeriodPage::default());
    put_close(&folder, "2026-06-24", 1000, 0, "");
    page.follow_close(&folder).unwrap();
    page.defer();
    put_close(&folder, "2026-06-25", 1000, 0, "");
    page.follow_close(&folder).unwrap();
    assert!(!folder.period_page().exists());
    drop(page);
    assert!(folder.period_page().exists());
}
