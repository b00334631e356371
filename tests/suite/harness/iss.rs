//! An ISS of the test's own, on loopback and over TLS. Its market is made up.

use std::collections::{BTreeMap, VecDeque};
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Instant;

use chrono::{Days, NaiveDate, NaiveDateTime, TimeDelta};
use serde_json::{Value, json};

use super::Scratch;
use super::tls::{Authority, TlsStream};

/// Only the first is in the curve's base.
pub const SYMBOLS: [&str; 2] = ["SU26238RMFS4", "SU26212RMFS9"];
/// Of each of [`SYMBOLS`]: the rate, the coupon, the next coupon's date, and the number still to be paid.
const TERMS: [(f64, f64, &str, u64); 2] = [(7.1, 35.4, "2026-12-02", 30), (7.05, 35.15, "2026-07-22", 4)];
const PAGE_ROWS: usize = 20;

#[derive(Clone)]
pub enum Reply {
    Body(String),
    /// With header lines, each ended.
    Status(u16, String),
    /// The connection is closed with no answer.
    Dropped,
    Silence,
}

#[derive(Clone)]
pub struct Request {
    /// The path after `/iss`, and the query.
    pub target: String,
    pub bearer: Option<String>,
    pub arrived: Instant,
}

#[derive(Default)]
pub struct Market {
    pub board: String,
    pub curve: String,
    /// By date.
    pub closes: BTreeMap<String, String>,
    /// All the rows, by symbol. They are served in pages.
    pub schedules: BTreeMap<String, Value>,
    pub has_cursors: bool,
    /// Each serves once, for the first request whose target has its text.
    pub once: VecDeque<(&'static str, Reply)>,
    pub always: Vec<(&'static str, Reply)>,
    pub requests: Vec<Request>,
}

pub struct Iss {
    pub url: String,
    market: Arc<Mutex<Market>>,
}

impl Iss {
    /// At noon on Wednesday 2026-06-24. Its root is written to `ca.pem`.
    pub fn start(scratch: &Scratch) -> Self {
        let (authority, listener) = (Authority::new(), TcpListener::bind("127.0.0.1:0").unwrap());
        scratch.write("ca.pem", &authority.pem);
        let url = format!("https://{}/iss", listener.local_addr().unwrap());
        let market = Arc::new(Mutex::new(Market {
            board: board("2026-06-24 11:45:00", 901, 100),
            curve: curve("2026-06-24 12:00:00", 1500.0, 54.15),
            closes: [("2026-06-23".to_owned(), curve("2026-06-23 18:50:00", 1490.0, 54.0))].into(),
            schedules: SYMBOLS
                .into_iter()
                .zip(0..)
                .map(|(symbol, at)| (symbol.to_owned(), schedule(at)))
                .collect(),
            ..Market::default()
        }));
        let shared = Arc::clone(&market);
        std::thread::spawn(move || {
            for socket in listener.incoming().flatten() {
                let (stream, market) = (authority.accept(socket), Arc::clone(&shared));
                std::thread::spawn(move || serve(BufReader::new(stream), &market));
            }
        });
        Self { url, market }
    }

    pub fn market(&self) -> MutexGuard<'_, Market> {
        self.market.lock().unwrap()
    }

    /// The targets asked for so far that have this text.
    pub fn asked(&self, text: &str) -> Vec<String> {
        self.market().requests.iter().map(|it| it.target.clone()).filter(|it| it.contains(text)).collect()
    }
}

/// Keeps the connection open, as the exchange does.
fn serve(mut stream: BufReader<TlsStream>, market: &Mutex<Market>) -> Option<()> {
    loop {
        let head =
            Vec::from_iter((&mut stream).lines().map_while(Result::ok).take_while(|it| !it.is_empty()));
        let target = head.first()?.split(' ').nth(1)?.strip_prefix("/iss")?.to_owned();
        let bearer = head.iter().find_map(|line| Some(line.split_once(": Bearer ")?.1.to_owned()));
        let reply = market.lock().unwrap().answer(Request { target, bearer, arrived: Instant::now() });
        let (status, headers, body) = match reply {
            Reply::Body(body) => (200, String::new(), body),
            Reply::Status(status, headers) => (status, headers, String::new()),
            Reply::Dropped => return None,
            Reply::Silence => continue,
        };
        let reply = format!("HTTP/1.1 {status} X\r\n{headers}content-length: {}\r\n\r\n{body}", body.len());
        stream.get_mut().write_all(reply.as_bytes()).and_then(|()| stream.get_mut().flush()).ok()?;
    }
}

impl Market {
    fn answer(&mut self, request: Request) -> Reply {
        let target = request.target.clone();
        self.requests.push(request);
        let fits = |(text, _): &(&str, Reply)| target.contains(text);
        let once = self.once.iter().position(fits).and_then(|at| self.once.remove(at));
        let scripted = once.or_else(|| self.always.iter().find(|it| fits(it)).cloned());
        let usual = || self.body(&target).map_or(Reply::Status(404, String::new()), Reply::Body);
        scripted.map_or_else(usual, |(_, reply)| reply)
    }

    fn body(&self, target: &str) -> Option<String> {
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let parameter = |name: &str| query.split('&').find_map(|pair| pair.strip_prefix(name));
        let no_curve = || json!({"params": {"columns": ["tradedate"], "data": []}}).to_string();
        match (path, parameter("date=")) {
            ("/engines/stock/markets/bonds/boards/TQOB/securities.json", _) => Some(self.board.clone()),
            ("/engines/stock/zcyc.json", None) => Some(self.curve.clone()),
            ("/engines/stock/zcyc.json", Some(date)) => {
                Some(self.closes.get(date).map_or_else(no_curve, String::clone))
            }
            _ => {
                let symbol = path.strip_prefix("/securities/")?.strip_suffix("/bondization.json")?;
                Some(self.page(self.schedules.get(symbol)?, parameter("start=")?.parse().ok()?).to_string())
            }
        }
    }

    fn page(&self, schedule: &Value, start: usize) -> Value {
        let mut page = schedule.clone();
        for (name, block) in schedule.as_object().unwrap() {
            let rows = block["data"].as_array().unwrap();
            page[name]["data"] = rows.iter().skip(start).take(PAGE_ROWS).cloned().collect();
            if self.has_cursors {
                page[format!("{name}.cursor")] = json!({"columns": ["INDEX", "TOTAL", "PAGESIZE"], "data": [[start, rows.len(), PAGE_ROWS]]});
            }
        }
        page
    }
}

fn table(columns: &str, rows: impl IntoIterator<Item = Value>) -> Value {
    json!({"columns": Vec::from_iter(columns.split(' ')), "data": Vec::from_iter(rows)})
}

fn coupon_date(bond: usize, number: u64) -> NaiveDate {
    TERMS[bond].2.parse::<NaiveDate>().unwrap() - Days::new(182) + Days::new(182 * number)
}

fn schedule(bond: usize) -> Value {
    let (symbol, (rate, amount, _, count)) = (SYMBOLS[bond], TERMS[bond]);
    let coupon =
        |n| json!([symbol, 1000, "RUB", coupon_date(bond, n), coupon_date(bond, n + 1), amount, rate]);
    json!({
        "coupons": table("secid facevalue faceunit startdate coupondate value valueprc", (0..count).map(coupon)),
        "amortizations": table(
            "secid facevalue faceunit amortdate value valueprc",
            [json!([symbol, 1000, "RUB", coupon_date(bond, count), 1000, 100])],
        ),
        "offers": table("secid facevalue offerdate price", []),
    })
}

/// The board as `updated` on a day before Friday, and published `lag_s` later. Each bond is bid at 54.1 or
/// 90.1, and has traded `volume` bonds at 54.2 or 90.2.
pub fn board(updated: &str, lag_s: i64, volume: u64) -> String {
    let updated = NaiveDateTime::parse_from_str(updated, "%F %T").unwrap();
    let (date, published) = (updated.date(), (updated + TimeDelta::seconds(lag_s)).to_string());
    let terms = |at: usize| {
        let (rate, amount, next, count) = TERMS[at];
        let maturity = coupon_date(at, count);
        json!([
            SYMBOLS[at],
            "TQOB",
            "made up",
            1000,
            "SUR",
            rate,
            amount,
            182,
            next,
            maturity,
            date.succ_opt()
        ])
    };
    let quotes = |(symbol, bid, offer, last, value): (&str, f64, f64, f64, u64)| {
        json!([symbol, "TQOB", bid, offer, last, volume, volume * value, "T", updated.time(), published])
    };
    let prices = [(SYMBOLS[0], 54.1, 54.3, 54.2, 542), (SYMBOLS[1], 90.1, 90.3, 90.2, 902)];
    let columns = "SECID BOARDID SECNAME FACEVALUE FACEUNIT COUPONPERCENT COUPONVALUE COUPONPERIOD NEXTCOUPON \
                   MATDATE SETTLEDATE";
    json!({
        "securities": table(columns, [0, 1].map(terms)),
        "marketdata": table(
            "SECID BOARDID BID OFFER LAST VOLTODAY VALTODAY TRADINGSTATUS UPDATETIME SYSTIME",
            prices.map(quotes),
        ),
        "dataversion": table("trade_date trade_session_date", [json!([date, date])]),
    })
    .to_string()
}

/// A flat curve at `level_bp`, and the quotes of its one bond.
pub fn curve(time: &str, level_bp: f64, bid: f64) -> String {
    let (date, time) = time.split_once(' ').unwrap();
    json!({
        "params": table(
            "tradedate tradetime B1 B2 B3 T1 G1 G2 G3 G4 G5 G6 G7 G8 G9",
            [json!([date, time, level_bp, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0])],
        ),
        "securities": table(
            "tradedate tradetime secid benchmark updatetime bidprice askprice trdprice correction",
            [json!([date, time, SYMBOLS[0], 0, time, bid, 54.35, 54.2, -0.5])],
        ),
    })
    .to_string()
}
