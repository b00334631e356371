//! Day after day: continuing, re-running, the 30-day scores and stored snapshots.

use crate::harness::{BONDS, Scratch, block, float, in_repo, number, records};

fn logs(scratch: &Scratch) -> Vec<String> {
    scratch.tree("days").into_keys().filter(|name| name.starts_with("OrderLog")).collect()
}

#[test]
fn days_in_one_run_and_runs_of_one_day_give_the_same_bytes() {
    let scratch = Scratch::new();
    // Over a coupon date, a review of the base and the redemption of SU26219RMFS4 on 16 September.
    scratch.ok("simulate --events 1200 --instruments 22 --date 2026-08-27 --days 16 --out days");
    scratch.write("config.toml", "base.min_days = 2");
    for (out, start) in [
        ("exchange", "--curve days/curve.json"),
        ("market", "--curve days/curve.json --anchor market"),
        ("cold", ""),
    ] {
        let flags = "--bonds days/bonds.csv --config config.toml";
        let logs: Vec<String> = logs(&scratch).iter().map(|log| format!("days/{log}")).collect();
        scratch.ok(&format!("replay {} {flags} {start} --out {out}", logs.join(" ")));
        for log in logs.iter().chain([&logs[5]]) {
            scratch.ok(&format!("replay {log} {flags} {start} --out {out}-daily"));
        }
        scratch.assert_same_files(out, &format!("{out}-daily"));

        for log in &logs[14..] {
            scratch.ok(&format!(
                "replay {log} {flags} --curve {out}/2026-09-15/snapshot.msgpack --out {out}-last"
            ));
        }
        scratch.assert_same_files(&format!("{out}/2026-09-17"), &format!("{out}-last/2026-09-17"));
        assert!(!scratch.read(&format!("{out}/2026-09-17/zcyc.json")).contains("SU26219RMFS4"));
    }
}

#[test]
fn the_history_files_read_back_as_the_closes() {
    let scratch = Scratch::new();
    scratch.ok("simulate --events 1000 --instruments 5 --days 3 --out days");
    scratch.ok("replay days");
    assert!(scratch.read("out/dynamic.csv").starts_with("params\n\ntradedate;tradetime;B1;B2;B3;T1;G1;"));
    assert!(
        scratch
            .read("out/prices.csv")
            .starts_with("securities\n\ntradedate;secid;correction;crtyield;crtprice\n25.06.2026;")
    );
    let read = scratch.ok("curve --curve out/dynamic.csv --curve out/prices.csv --date 2026-06-26 --bonds days/bonds.csv --format json");
    let (read, close) = (serde_json::from_str(&read).unwrap(), scratch.json("out/2026-06-26/zcyc.json"));
    assert_eq!(block(&read, "params"), block(&close, "params"));
    let corrections =
        |reply| Vec::from_iter(block(reply, "securities").iter().map(|issue| float(issue, "correction")));
    assert_eq!((corrections(&read).len(), corrections(&read)), (5, corrections(&close)));
}

#[test]
fn a_day_never_starts_from_its_own_published_close() {
    let scratch = Scratch::new();
    let flat = |date: &str, level_bp: u32| format!("{date};{level_bp};0;0;1;0;0;0;0;0;0;0;0;0\n");
    let history = [flat("23.06.2026", 1400), flat("24.06.2026", 1500), flat("25.06.2026", 1600)].concat();
    scratch
        .write("dynamic.csv", format!("tradedate;B1;B2;B3;T1;G1;G2;G3;G4;G5;G6;G7;G8;G9\n{history}"))
        .write("bonds.csv", BONDS);
    scratch.write(
        "events.csv",
        "time,symbol,type,price,qty\n2026-06-24 10:00:00,SU26238RMFS4,clear,,\n2026-06-25 10:00:00,SU26238RMFS4,clear,,\n",
    );
    let summary = scratch.ok("replay events.csv --bonds bonds.csv --curve dynamic.csv --anchor exchange");
    let level =
        |day| float(&block(&scratch.json(&format!("out/2026-06-{day}/zcyc.json")), "params")[0], "B1");
    assert_eq!([level(24), level(25)], [1400.0, 1500.0]);
    // e^0.15 - e^0.16
    assert!(
        summary.contains("-116.8") && scratch.read("out/2026-06-25/report.html").contains("116.8"),
        "{summary}"
    );
}

#[test]
fn the_30_day_scores_are_of_the_days_within_30_calendar_days() {
    let scratch = Scratch::new();
    scratch.ok("simulate --events 600 --instruments 5 --days 24 --out days");
    scratch.ok("replay days");
    let rows = |day: &str| records(&scratch.read(&format!("out/{day}/liquidity.csv")));
    let days = scratch
        .tree("out")
        .into_keys()
        .filter_map(|name| Some(name.strip_suffix("/liquidity.csv")?.to_owned()));
    let window: Vec<String> = days.filter(|day| day.as_str() >= "2026-06-29").collect();
    assert_eq!((window.len(), window[21].as_str()), (22, "2026-07-28"));
    for (at, last) in rows("2026-07-28").iter().enumerate() {
        for score in ["lqx", "lqx_weighted", "rating"] {
            let mut values: Vec<f64> = window.iter().map(|day| number(&rows(day)[at], score)).collect();
            values.sort_by(f64::total_cmp);
            let expected = [values.iter().sum::<f64>() / 22.0, (values[10] + values[11]) / 2.0, 22.0];
            for (of, expected) in ["mean", "median", "days"].into_iter().zip(expected) {
                assert!((number(last, &format!("{score}_{of}_30d")) - expected).abs() < 2e-6, "{score} {of}");
            }
        }
    }
}

#[test]
fn a_snapshot_of_version_1_opens_whole() {
    let scratch = Scratch::new();
    let stored = std::fs::read(in_repo("tests/fixtures/snapshot-v1.msgpack")).unwrap();
    scratch.write("snapshot", &stored).write("bonds.csv", BONDS);
    let events = "time,symbol,type,side,price,qty\n2026-07-01 10:00:00,SU26238RMFS4,level,buy,54,1\n2026-07-01 10:00:00,SU26238RMFS4,level,sell,55,1\n";
    scratch.write("events.csv", events).ok("replay events.csv --bonds bonds.csv --curve snapshot");

    // The same facts, read from the file with no help from the product.
    let state = rmpv::decode::read_value(&mut stored.as_slice()).unwrap()["state"].clone();
    let close = scratch.json("out/2026-07-01/zcyc.json");
    assert!(
        (float(&block(&close, "params")[0], "B1") - state["curve"]["curve"][0].as_f64().unwrap()).abs()
            < 1e-6
    );
    let correction_pct = state["curve"]["issues"]["SU26238RMFS4"]["correction_pct"].as_f64().unwrap();
    assert!((float(&block(&close, "securities")[0], "correction") - correction_pct).abs() < 1e-4);
    // The first row is of a silent bond, which the stored days left out.
    let rows = records(&scratch.read("out/2026-07-01/liquidity.csv"));
    assert_eq!([&rows[0]["lqx_days_30d"], &rows[1]["lqx_days_30d"]], ["1", "3"]);
    assert!(number(&records(&scratch.ok("base snapshot --bonds bonds.csv")).pop().unwrap(), "trades") > 0.0);

    scratch.write("snapshot", &stored[..stored.len() / 2]).fails(
        "curve --curve snapshot",
        1,
        "snapshot: the snapshot is damaged",
    );
    let version = stored.windows(7).position(|bytes| bytes == b"version").unwrap() + 7;
    scratch.write("snapshot", [&stored[..version], &[99], &stored[version + 1..]].concat());
    scratch.fails("curve --curve snapshot", 1, "has version 99");
}
