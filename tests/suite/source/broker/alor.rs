use std::collections::BTreeMap;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};

use super::mock::{Mock, Peer};
use super::{
    DATE, LONG, SHORT, TOKEN, assert_stops, assert_warns, at, book_when, counts, finish, problems, recording,
    sizes_traded, trades,
};
use crate::harness::iss::Iss;
use crate::harness::service::{Service, with_bonds};
use crate::harness::{Scratch, eventually};

const BOOK: &str = "OrderBookGetAndSubscribe";
const TRADES: &str = "AllTradesGetAndSubscribe";
/// 10:00:00 on the day, in Moscow.
const TEN_MS: u64 = 1_772_521_200_000;

/// A connection, and its requests by bond and opcode.
struct Client {
    peer: Peer,
    requests: BTreeMap<(String, String), Value>,
}

fn start(scratch: &Scratch, mock: &Mock, flags: &str) -> Service {
    let mut command = mock.command(scratch, "alor", flags);
    command.env("ALOR_REFRESH_TOKEN_FILE", scratch.write("token", format!("{TOKEN}\n")).path("token"));
    Service::spawn(command)
}

fn give_token(mock: &Mock, number: u32) {
    let (line, body) = mock.answer("200 OK", &json!({"AccessToken": jwt(number)}).to_string());
    assert_eq!((&*line, body), ("POST /refresh HTTP/1.1", json!({"token": TOKEN}).to_string()));
}

fn jwt(number: u32) -> String {
    format!("jwt-{number}.made-up-secret")
}

impl Client {
    /// Answers the requests about so many `bonds`, each with the code for its bond.
    fn new(mock: &Mock, token: u32, bonds: usize, code: impl Fn(&str) -> u16) -> Self {
        give_token(mock, token);
        let mut client = Self { peer: mock.accept(), requests: BTreeMap::new() };
        (0..3 * bonds).for_each(|_| client.answer(token, &code));
        client
    }

    fn answer(&mut self, token: u32, code: impl Fn(&str) -> u16) {
        let request = self.peer.request();
        assert_eq!(request["token"], jwt(token));
        let [symbol, opcode] = ["code", "opcode"].map(|name| request[name].as_str().unwrap().to_owned());
        self.peer
            .send(json!({"requestGuid": request["guid"], "httpCode": code(&symbol), "message": jwt(token)}));
        self.requests.insert((symbol, opcode), request);
    }

    fn request(&self, opcode: &str) -> &Value {
        &self.requests[&(LONG.to_owned(), opcode.to_owned())]
    }

    fn send(&mut self, opcode: &str, data: &Value) {
        self.peer.send(json!({"guid": self.request(opcode)["guid"], "data": data}));
    }

    fn book(&mut self, ms: u64) {
        let level = |price| json!([{"price": price, "volume": 30}]);
        self.send(
            BOOK,
            &json!({"bids": level(60.5), "asks": level(60.75), "ms_timestamp": ms, "existing": true}),
        );
    }

    /// Trade `n` has a size of `n`, and an id that no double tells from its neighbour's.
    fn trade(&mut self, n: u64, existing: bool) {
        let id = (1 << 60) + n;
        self.send(
            TRADES,
            &json!({"id": id, "qty": n, "price": 60.5, "timestamp": TEN_MS + n, "existing": existing}),
        );
    }
}

#[test]
fn the_board_takes_over_within_a_day_and_counts_none_of_the_brokers_trades_again() {
    let scratch = with_bonds();
    let mock = Mock::new(&scratch);
    let service = start(&scratch, &mock, "");
    let mut client = Client::new(&mock, 1, 2, |_| 200);
    client.send(TRADES, &json!({"id": 1, "qty": 30, "price": 54.2, "time": "2026-06-24T11:00:00+03:00"}));
    trades(&service, LONG, 1);
    service.stop();

    let iss = Iss::start(&scratch);
    let feed = format!("--ingest moex+{} --bonds bonds.csv --ca-file ca.pem --anchor market", iss.url);
    let service = Service::spawn(scratch.command(&format!("live --listen 127.0.0.1:0 {feed}")));
    trades(&service, LONG, 2);
    let bonds = service.get("/api/liquidity");
    let bond = bonds["data"].as_array().unwrap().iter().find(|bond| bond["symbol"] == LONG).unwrap();
    assert_eq!(bond["turnover"], 54_200.0, "the board has 100 bonds at 542 roubles");
}

#[test]
fn a_refused_bond_an_expired_token_a_rate_limit_and_a_drop_are_survived() {
    let scratch = with_bonds();
    let mock = Mock::new(&scratch);
    let service = start(&scratch, &mock, "");
    mock.answer("503 Service Unavailable", "");
    let mut client = Client::new(&mock, 1, 2, |symbol| if symbol == SHORT { 400 } else { 200 });
    let mut asked = client.request(BOOK).clone();
    asked["guid"] = "b".into();
    let expected = json!({
        "opcode": BOOK, "exchange": "MOEX", "code": LONG, "instrumentGroup": "TQOB", "depth": 50,
        "format": "Simple", "frequency": 25, "guid": "b", "token": jwt(1),
    });
    assert_eq!(asked, expected);
    assert_eq!(client.request(TRADES)["includeVirtualTrades"], false);
    client.peer.send(json!({"requestGuid": client.request(BOOK)["guid"], "httpCode": 401}));
    give_token(&mock, 2);
    client.answer(2, |_| 429);
    client.answer(2, |_| 200);
    client.book(TEN_MS);
    client.send(TRADES, &json!({"id": 1, "qty": -1, "price": 60.5, "time": at("10:00:00")}));
    client.trade(1, false);
    trades(&service, LONG, 1);

    drop(client);
    book_when(&service, LONG, |book| book["sound"] == false);
    let mut client = Client::new(&mock, 3, 1, |_| 200);
    client.book(TEN_MS + 9);
    [4, 3].into_iter().for_each(|n| client.trade(n, true));
    trades(&service, LONG, 3);
    book_when(&service, LONG, |book| book["sound"] == true);
    let (quality, table) = finish(service, &scratch, DATE);
    assert_eq!(
        (sizes_traded(&table), problems(&quality)),
        (vec![1, 3, 4], vec!["feed_gap", "malformed_row"])
    );
    assert_warns(&quality, &format!("refused the trades of {SHORT} with 400"));
    assert_warns(&quality, &format!("{LONG} reach back to no known one, so turnover may be low"));
}

#[test]
fn wherever_a_kill_falls_every_trade_counts_once() {
    let scratch = with_bonds();
    let (mock, mut random, mut made) = (Mock::new(&scratch), Xoshiro256PlusPlus::seed_from_u64(4), 0);
    for round in 0..12 {
        let service = start(&scratch, &mock, "--checkpoint-events 40");
        let mut client = Client::new(&mock, round, 2, |_| 200);
        client.book(TEN_MS + made);
        (1..=made).rev().for_each(|n| client.trade(n, true));
        for _ in 0..random.random_range(1..40) {
            made += 1;
            client.trade(made, false);
        }
        if round < 11 {
            counts(&service, "messages", random.random_range(made / 2..=made + 7));
            drop(service);
            continue;
        }
        trades(&service, LONG, made);
        let (quality, table) = finish(service, &scratch, DATE);
        assert_eq!(sizes_traded(&table), Vec::from_iter(1..=made));
        assert!(problems(&quality).iter().all(|&problem| problem == "feed_gap"), "{quality}");
    }
}

#[test]
fn a_refused_refresh_token_stops_the_service() {
    let scratch = with_bonds();
    let mock = Mock::new(&scratch);
    let service = start(&scratch, &mock, "");
    mock.answer("403 Forbidden", TOKEN);
    assert_stops(service, "refused the token of ALOR_REFRESH_TOKEN");
}

#[test]
fn unanswered_pings_bring_a_new_connection_with_a_new_token() {
    let scratch = with_bonds();
    let mock = Mock::new(&scratch);
    let service = start(&scratch, &mock, "--poll-every 5");
    let mut silent = Client::new(&mock, 1, 2, |_| 200);
    let _next = Client::new(&mock, 2, 2, |_| 200);
    assert!(silent.peer.socket.read().unwrap().is_ping());
    eventually("the cause is logged", || service.log().find("nothing was heard"));
}

#[test]
#[ignore = "reads ../shared"]
fn the_recording_gives_its_last_book_and_its_lots_with_no_fault() {
    let scratch = with_bonds();
    let mock = Mock::new(&scratch);
    let service = start(&scratch, &mock, "");
    let mut client = Client::new(&mock, 1, 2, |_| 200);
    for (line, id) in recording("alor_SiU5_2025-08-27.jsonl").iter().zip(1..) {
        let mut message: Value = serde_json::from_str(line).unwrap();
        // The recorder rounded all the ids to one.
        message["data"]["id"] = json!(id);
        client.send(if message["data"]["bids"].is_array() { BOOK } else { TRADES }, &message["data"]);
    }
    counts(&service, "books", 94);
    trades(&service, LONG, 107);
    let best = |side: &Value| (side[0]["qty"].as_u64(), side[0]["price"].as_f64());
    let expected = [(Some(15), Some(81154.0)), (Some(28), Some(81155.0))];
    book_when(&service, LONG, |book| [best(&book["bids"]), best(&book["asks"])] == expected);
    let (quality, table) = finish(service, &scratch, "2025-08-27");
    assert_eq!((problems(&quality), sizes_traded(&table).iter().sum()), (vec![], 365_u64));
}
