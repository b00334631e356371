//! The exchange's live curve as an event. All data is made up or simulated.

use bondtape::{Action, Anchor, Curve, Engine, Settings, Update, read_events};
use serde_json::{Value, json};

use crate::harness::{BONDS, Scratch, block, float};

const NAMES: [&str; 13] = ["B1", "B2", "B3", "T1", "G1", "G2", "G3", "G4", "G5", "G6", "G7", "G8", "G9"];
const TERMS_YEARS: [f64; 7] = [1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0];
const LONG: &str = "SU26238RMFS4";
const SIMULATED: &str = "--bonds day/bonds.csv --curve day/curve.json --anchor published";

/// A reply with a flat curve, whose yield is e^level − 1 at every term. `time` is `MM-DD hh:mm:ss`.
fn reply(time: &str, level_bp: f64, quotes: &[(&str, f64, f64)]) -> String {
    let (date, time) = (format!("2026-{}", &time[..5]), &time[6..]);
    let mut params = json!({"tradedate": date, "tradetime": time});
    NAMES.iter().for_each(|&name| params[name] = 0.into());
    (params["B1"], params["T1"]) = (level_bp.into(), 1.into());
    let securities = quotes.iter().map(|(symbol, bid, ask)| {
        json!({
            "tradedate": date, "updatetime": time, "secid": symbol, "bidprice": bid, "askprice": ask,
            "trdprice": bid, "correction": 0,
        })
    });
    let mut blocks = json!({"params": [params]});
    if !quotes.is_empty() {
        blocks["securities"] = securities.collect();
    }
    json!([{}, blocks]).to_string()
}

/// A folder `in` with terms, the close of the day before at 1400 bp, and these files.
fn inputs(files: &[(&str, String)]) -> Scratch {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("in")).unwrap();
    scratch.write("in/bonds.csv", BONDS).write("in/start.json", reply("06-23 18:49:59", 1400.0, &[]));
    files.iter().for_each(|(name, text)| _ = scratch.write(&format!("in/{name}"), text));
    scratch
}

/// Each row is `hh:mm:ss,type,side,price,qty` in the long bond, on June 24.
fn events(rows: &[&str]) -> String {
    let row = |row: &&str| format!("{LONG},2026-06-24 {row}\n");
    format!("symbol,time,type,side,price,qty\n{}", String::from_iter(rows.iter().map(row)))
}

/// The time of day and the curve of each update in `updates.jsonl`.
fn curves(scratch: &Scratch) -> Vec<(String, Curve)> {
    let lines = scratch.read("updates.jsonl");
    let updates = lines.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let curve = |it: Value| (it["time"].as_str().unwrap()[11..19].to_owned(), curve_of(&it));
    updates.filter(|update| update["type"] == "curve").map(curve).collect()
}

fn curve_of(params: &Value) -> Curve {
    Curve::new(NAMES.map(|name| float(params, name))).unwrap()
}

fn rate_bp(curve: &Curve, years: f64) -> f64 {
    -1e4 * curve.discount(years).ln() / years
}

fn is_flat_at(curve: &Curve, level_bp: f64) -> bool {
    TERMS_YEARS.iter().all(|&years| (rate_bp(curve, years) - level_bp).abs() < 0.01)
}

fn closing_curve(scratch: &Scratch, out: &str) -> Curve {
    curve_of(&block(&scratch.json(&format!("{out}/2026-06-24/zcyc.json")), "params")[0])
}

fn yield_bp(level_bp: f64) -> f64 {
    1e4 * (level_bp / 1e4).exp_m1()
}

#[test]
fn the_curve_becomes_the_published_one_and_stays_until_the_market_moves() {
    let quoted = ["10:00:00,best,buy,57.0,", "10:00:00,best,sell,57.1,"];
    let again = ["10:05:00,best,buy,57.0,", "10:06:00,best,sell,57.1,"];
    let moved = ["10:10:00,best,buy,56.0,", "10:10:00,best,sell,56.1,"];
    let scratch = inputs(&[
        ("events.csv", events(&[quoted, again, moved].concat())),
        ("a.json", reply("06-24 10:12:00", 1450.0, &[])),
        ("b.json", reply("06-24 10:01:00", 1420.0, &[])),
        ("c.json", reply("06-24 09:59:00", 1410.0, &[])),
    ]);
    scratch.ok("replay in --anchor published --strict --updates updates.jsonl");
    let curves = curves(&scratch);
    let as_of = |time: &str| curves.iter().rfind(|(at, _)| at.as_str() <= time).unwrap();
    for (time, level_bp) in [("09:59:00", 1410.0), ("10:01:00", 1420.0), ("10:12:00", 1450.0)] {
        assert!(as_of(time).0 == time && is_flat_at(&as_of(time).1, level_bp), "{curves:?}");
    }
    assert!(is_flat_at(&as_of("10:09:59").1, 1420.0) && is_flat_at(&closing_curve(&scratch, "out"), 1450.0));
    let before = as_of("10:11:59").1;
    assert!(rate_bp(&before, 5.0) > 1425.0, "a fall in price raises it: {before:?}");

    let gaps_bp = TERMS_YEARS.map(|years| (100.0 * before.yield_pct(years) - yield_bp(1450.0)).abs());
    let published = scratch.json("out/2026-06-24/published.json");
    assert!((float(&published, "distance_bp") - gaps_bp.iter().sum::<f64>() / 7.0).abs() < 1e-3);
    assert_eq!((&published["counts"]["accepted"], &published["alone_since"]), (&json!(3), &Value::Null));
}

#[test]
fn with_another_anchor_it_is_only_measured() {
    let trades = events(&["10:00:00,trade,,57.0,500", "10:02:00,trade,,56.5,500"]);
    let [with, without] = [true, false].map(|has_curve| {
        let curve = has_curve.then(|| ("a.json", reply("06-24 09:59:00", 1410.0, &[])));
        let scratch = inputs(&Vec::from_iter([("events.csv", trades.clone())].into_iter().chain(curve)));
        scratch.ok("replay in --anchor exchange --updates updates.jsonl");
        scratch
    });
    assert!(!curves(&with).is_empty() && with.read("updates.jsonl") == without.read("updates.jsonl"));
    assert_eq!(with.read("out/2026-06-24/zcyc.json"), without.read("out/2026-06-24/zcyc.json"));
    let distance_bp = float(&with.json("out/2026-06-24/published.json"), "distance_bp");
    assert!((distance_bp - (yield_bp(1410.0) - yield_bp(1400.0))).abs() < 1e-6);
}

#[test]
fn bad_curves_are_counted_and_the_close_says_since_when_it_went_alone() {
    let good = reply("06-24 10:01:00", 1420.0, &[]);
    let scratch = inputs(&[
        ("events.csv", events(&["10:00:00,clear,,,", "10:30:00,clear,,,"])),
        ("a.json", good.clone()),
        ("b.json", good),
        ("c.json", reply("06-24 10:02:00", 14_200.0, &[])),
        ("d.json", reply("06-24 10:03:00", 1430.0, &[]).replace("\"T1\":1", "\"T1\":0")),
    ]);
    scratch.ok("replay in --anchor published");
    assert!(is_flat_at(&closing_curve(&scratch, "out"), 1420.0));
    let counts = json!({"accepted": 1, "late": 0, "repeated": 1, "stale": 0, "absurd": 1});
    assert_eq!(scratch.json("out/2026-06-24/published.json")["counts"], counts);
    assert!(scratch.read("out/2026-06-24/quality.json").contains("alone since 2026-06-24 10:01:00"));
    scratch.fails("replay in --strict", 1, "d.json:1");
}

#[test]
fn the_routes_quotes_serve_alone_but_leave_a_feeds_books_as_they_are() {
    let route =
        |time| reply(&format!("06-24 {time}"), 1420.0, &[(LONG, 58.0, 58.2), ("UNLISTED", 90.0, 91.0)]);
    let book =
        events(&["10:00:00,level,sell,57.1,500", "10:00:01,level,buy,57.0,500", "10:01:00,trade,,57.0,50"]);
    let scratch =
        inputs(&[("events.csv", book), ("a.json", route("09:59:00")), ("b.json", route("10:00:30"))]);
    let quotes = |files: &str, out: &str| {
        scratch
            .ok(&format!("replay {files} --bonds in/bonds.csv --curve in/start.json --strict --out {out}"));
        let issues = block(&scratch.json(&format!("{out}/2026-06-24/zcyc.json")), "securities");
        ["bidprice", "askprice"]
            .map(|side| float(issues.iter().find(|it| it["secid"] == LONG).unwrap(), side))
    };
    assert_eq!(quotes("in/a.json in/b.json", "route"), [58.0, 58.2]);
    assert_eq!([quotes("in", "both"), quotes("in/events.csv", "feed")], [[57.0, 57.1]; 2]);
    assert_eq!(scratch.read("both/2026-06-24/liquidity.csv"), scratch.read("feed/2026-06-24/liquidity.csv"));
}

#[test]
fn a_curve_before_the_first_snapshot_has_that_snapshots_terms() {
    let scratch = Scratch::new();
    scratch.write("curve.json", reply("06-24 09:50:00", 1500.0, &[(LONG, 54.0, 54.2)]));
    scratch.ok("replay curve.json REPO/tests/fixtures/live/board.json --anchor published --strict");
    assert_eq!(block(&scratch.json("out/2026-06-24/zcyc.json"), "securities")[0]["secid"], LONG);
}

#[test]
fn the_librarys_engine_takes_what_its_reader_gives() {
    let scratch = inputs(&[("a.json", reply("06-24 10:01:00", 1420.0, &[]))]);
    let mut events = read_events([scratch.path("in/a.json")]).unwrap();
    let event = events.next().unwrap().unwrap();
    assert!(matches!(event.action, Action::PublishedCurve { .. }));
    let (mut engine, mut updates) =
        (Engine::new(Settings::default().with_anchor(Anchor::Published)), Vec::new());
    engine.take_published(event.time, events.published_curve().unwrap(), |update| updates.push(update));
    let [Update::Curve { time, curve, .. }] = updates[..] else { panic!("{updates:?}") };
    assert!(time == "2026-06-24T07:01:00Z".parse().unwrap() && is_flat_at(&curve, 1420.0));
}

#[test]
fn a_day_that_publishes_its_true_curve_every_15_s_is_followed_to_half_a_basis_point() {
    let scratch = Scratch::new();
    scratch.ok("simulate --events 100000 --instruments 32 --publish-every 15 --out day");
    scratch.ok(&format!("replay day {SIMULATED} --strict"));
    let published = scratch.json("out/2026-06-25/published.json");
    assert_eq!(published["counts"]["accepted"], 530 * 4 + 1);
    assert!(float(&published, "mean_distance_bp") < 0.5, "{published}");
}

#[test]
fn conversion_and_days_side_by_side_give_the_same_bytes() {
    let scratch = Scratch::new();
    scratch.ok("simulate --events 3000 --instruments 8 --days 2 --auctions --publish-every 600 --out day");
    let flags = "--bonds day/bonds.csv --curve day/published/dynamic.csv --curve day/published/prices.csv \
                 --anchor published";
    scratch.ok(&format!("replay day {flags} --out expected"));
    assert_eq!(scratch.json("expected/2026-06-26/published.json")["counts"]["accepted"], 54);
    scratch.ok(&format!("replay day {flags} --jobs 2 --out jobs"));
    scratch.assert_same_files("expected", "jobs");
    for format in ["csv", "jsonl", "msgpack"] {
        scratch.ok(&format!("convert day --out events.{format}"));
        scratch.ok(&format!("replay events.{format} {flags} --out {format}"));
        scratch.assert_same_files("expected", format);
    }
}

#[cfg(unix)]
mod live {
    use super::*;
    use crate::harness::in_repo;
    use crate::harness::service::Service;

    const FLAGS: &str = "--bonds in/bonds.csv --curve in/start.json --anchor published";

    fn shown(service: &Service) -> Curve {
        curve_of(&service.get("/api/curve")["data"]["params"])
    }

    #[test]
    fn a_service_that_is_killed_between_curves_closes_as_a_replay_does() {
        let scratch = Scratch::new();
        scratch.ok("simulate --events 3000 --instruments 8 --publish-every 300 --out day");
        scratch.ok(&format!("replay day {SIMULATED} --out expected"));
        scratch.ok("convert day --to 14:00 --out early.csv");
        scratch.ok("convert day --out all.csv");
        let (all, early) = (scratch.read("all.csv"), scratch.read("early.csv"));
        scratch.write("late.csv", format!("{}\n{}", all.lines().next().unwrap(), &all[early.len()..]));
        let flags = format!("{SIMULATED} --checkpoint-events 500");
        Service::start(&scratch, &flags).publish(&scratch, "early.csv --no-close");
        let service = Service::start(&scratch, &flags);
        service.publish(&scratch, "late.csv");
        service.get_when("/api/status", |status| status["last_closed"] == "2026-06-25");
        service.stop();
        scratch.assert_same_files("expected", "out");
    }

    #[test]
    fn a_late_curve_gains_our_own_move_and_a_stale_one_changes_nothing() {
        let scratch = inputs(&[
            ("events.csv", events(&["10:00:10,trade,,56.5,500"])),
            ("late.json", reply("06-24 10:00:05", 1420.0, &[])),
            ("stale.json", reply("06-24 10:00:00", 1300.0, &[])),
        ]);
        let service = Service::start(&scratch, &format!("{FLAGS} --strict"));
        service.publish(&scratch, "in/events.csv --no-close");
        service.shows(1);
        let before = shown(&service);
        assert!(!is_flat_at(&before, 1400.0));
        ["late", "stale"]
            .iter()
            .for_each(|name| service.publish(&scratch, &format!("in/{name}.json --no-close")));
        let (status, after) = (service.shows(3), shown(&service));
        assert!(
            TERMS_YEARS
                .iter()
                .all(|&years| (rate_bp(&after, years) - rate_bp(&before, years) - 20.0).abs() < 0.1)
        );
        let counts = json!({"accepted": 1, "late": 1, "repeated": 0, "stale": 1, "absurd": 0});
        assert_eq!(status["published"]["counts"], counts);
        assert_eq!(
            [&status["opening_curve"], &status["published"]["curve"]].map(|it| float(&it["params"], "B1")),
            [1400.0, 1420.0]
        );
        let gaps_bp = TERMS_YEARS.map(|years| 100.0 * (after.yield_pct(years) - before.yield_pct(years)));
        let metrics = service.request("/metrics", "").1;
        let metric = metrics.lines().find_map(|line| line.strip_prefix("bondtape_published_distance_bp "));
        for distance_bp in [metric.unwrap().parse().unwrap(), float(&status["published"], "distance_bp")] {
            assert!((distance_bp - gaps_bp.iter().sum::<f64>() / 7.0).abs() < 1e-3, "{distance_bp}");
        }
    }

    #[test]
    fn a_board_that_is_15_minutes_late_gives_only_turnover_to_a_bond_that_the_route_quotes() {
        let board = std::fs::read_to_string(in_repo("tests/fixtures/live/board.json")).unwrap();
        let scratch = inputs(&[("route.json", reply("06-24 10:10:00", 1420.0, &[(LONG, 57.0, 57.1)]))]);
        scratch.write("board.json", board);
        let flags = format!("{FLAGS} --strict");
        let first = Service::start(&scratch, &flags);
        first.publish(&scratch, "in/route.json --no-close");
        first.stop();
        let service = Service::start(&scratch, &flags);
        service.publish(&scratch, "board.json --no-close");
        assert_eq!(service.shows(6)["problems"], json!({}));
        let bond = &service.get("/api/liquidity")["data"][0];
        assert_eq!([&bond["bid"]["price"], &bond["ask"]["price"], &bond["turnover"]], [57.0, 57.1, 54_200.0]);
        assert!(is_flat_at(&shown(&service), 1420.0));
        service.stop();

        scratch.ok(&format!("replay state/journal {flags} --out again"));
        assert!(is_flat_at(&closing_curve(&scratch, "again"), 1420.0));
        let issues = block(&scratch.json("again/2026-06-24/zcyc.json"), "securities");
        assert_eq!([&issues[1]["bidprice"], &issues[1]["trdprice"]], [57.0, 54.2]);
    }
}
