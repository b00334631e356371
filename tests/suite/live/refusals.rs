//! What shows when the service refuses events, and connections that send none. All data is made up.

use std::io::Write;

use serde_json::{Value, json};

use super::publish::{bonds_traded, trades};
use crate::harness::service::{Service, connect, with_bonds};

const FLAGS: &str = "--bonds bonds.csv";

#[test]
fn refused_events_fail_the_publisher_and_show_until_good_ones_come() {
    let scratch = with_bonds();
    let service = Service::start(&scratch, FLAGS);
    let signs = || {
        let metrics = service.request("/metrics", "").1;
        let gauge = metrics.lines().find_map(|line| line.strip_prefix("bondtape_refusing ")).unwrap();
        (
            service.request("/healthz", ""),
            gauge.parse::<f64>().unwrap(),
            service.get("/api/status")["refusing"].take(),
        )
    };
    scratch.write("a.csv", trades("2026-07-01", &[1; 10]).replacen("SU26238RMFS4", "OTHER", 6));
    let publish = format!("publish a.csv --no-close --to tcp://{}", service.ingest);
    scratch.fails(&publish, 1, "refused 6 of 10 rows (unknown_bond 6)");
    let tally = json!({"rows": 10, "refused": {"unknown_bond": 6}, "passed_over": 0});
    assert_eq!(signs(), ((200, "degraded: refusing 6 of 10 rows (unknown_bond 6)\n".to_owned()), 1.0, tally));

    service.publish(scratch.write("b.csv", trades("2026-07-02", &[1; 9])), "b.csv");
    assert_eq!(signs(), ((200, "ok\n".to_owned()), 0.0, Value::Null));
    assert!(service.request("/metrics", "").1.contains(r#"events_refused_total{fault="unknown_bond"} 6"#));
}

#[test]
fn a_publisher_waits_for_the_verdict_on_held_rows() {
    let scratch = with_bonds();
    let service = Service::start(&scratch, FLAGS);
    // A state folder's first rows are held, and two are too few to decide.
    scratch.write("a.csv", trades("2026-07-01", &[1, 2]).replace("SU26238RMFS4", "OTHER"));
    let publish = format!("publish a.csv --no-close --to tcp://{}", service.ingest);
    scratch.fails(&publish, 1, "refused 2 of 2 rows (unknown_bond 2)");
}

#[test]
fn an_order_log_of_a_wider_market_is_no_failure_unless_none_of_it_is_taken() {
    let scratch = with_bonds();
    scratch.ok("simulate --events 600 --instruments 12 --out day");
    scratch.write("one.csv", String::from_iter(scratch.read("day/bonds.csv").split_inclusive('\n').take(2)));
    let service = Service::start(&scratch, "--bonds one.csv");
    service.publish(&scratch, "day --no-close");
    assert!(service.shows(600)["events_refused"].as_u64() > Some(300));
    // With more bonds fewer rows are passed over, yet they are the same rows.
    service.stop();
    let service = Service::start(&scratch, "--bonds day/bonds.csv");
    service.publish(&scratch, "day");
    assert_eq!(scratch.json("out/2026-06-25/quality.json")["events_read"], 600);

    scratch.write("none.csv", "symbol,face,coupon_pct,period_days,maturity\nOTHER,1000,7,182,2030-01-16\n");
    let service = Service::start(&scratch, "--bonds none.csv --state other --out other-out");
    scratch.fails(&format!("publish day --to tcp://{}", service.ingest), 1, "refused all 600 rows");
}

#[test]
fn silent_connections_give_way_on_both_ports() {
    let scratch = with_bonds();
    let service = Service::start(&scratch, FLAGS);
    scratch.write("a.csv", trades("2026-07-01", &[1]));
    for (ingest, http) in [("", ""), ("{\"time\":", "GET /api/sta"), ("{\"type\":\"hello\"}\n", "G")] {
        let open = |address: &str, count, text: &str| {
            let sockets = Vec::from_iter((0..count).map(|_| connect(address)));
            sockets.iter().for_each(|mut socket| drop(socket.write_all(text.as_bytes())));
            sockets
        };
        let _silent = [open(&service.ingest, 70, ingest), open(&service.http, 260, http)];
        assert_eq!(service.request("/readyz", "").0, 200);
        service.publish(&scratch, "a.csv --give-up-after 60");
    }
    assert_eq!(bonds_traded(&scratch, "2026-07-01"), 1.0);
}
