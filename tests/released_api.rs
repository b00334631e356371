//! A program written against version 0.1.0. It names every public item of that release with its exact
//! type, so a change that would break a user's build breaks this one. Add to it, but change no line.
//!
//! The bonds and orders are made up, so that each value can be worked out by hand.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::num::{NonZeroU16, NonZeroU64};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::str::FromStr;

use bondtape::{
    Action, Anchor, Bond, BondResult, Book, CashFlows, Curve, CurveResult, CurveState, DayResult, Engine,
    Error, Event, Fault, Instrument, Level, Mode, Money, OrderId, Price, Qty, QuoteSource, Settings, Side,
    Timestamp, TradeId, Unpriced, Update, Vendor, read_bonds, read_curve,
};
use chrono::NaiveDate;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Builds only if each type has the traits.
macro_rules! implement {
    ([$($bounds:tt)+]: $($type:ty),+) => {
        const _: () = {
            const fn check<T: $($bounds)+>() {}
            $(check::<$type>();)+
        };
    };
}

implement!([Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static]:
    Action, Anchor, Bond, BondResult, Book, CashFlows, Curve, CurveResult, CurveState, DayResult, Engine,
    Error, Event, Fault, Instrument, Level, Mode, Money, OrderId, Price, Qty, QuoteSource, Settings, Side,
    Timestamp, TradeId, Unpriced, Update, Vendor);
implement!([Clone]: Book);
implement!([Clone + PartialEq]:
    Bond, BondResult, CashFlows, CurveResult, CurveState, DayResult, Settings, Update);
implement!([Copy + PartialEq]: Curve);
implement!([Copy + Eq]: Action, Anchor, Event, Level, Mode, Money, QuoteSource, Side, TradeId, Unpriced);
implement!([Copy + Ord]: Fault);
implement!([Copy + Ord + Hash]: Instrument, OrderId, Price, Qty, Timestamp, Vendor);
implement!([Default]: Book, Instrument, Mode, Settings);
implement!([Display]: Anchor, Price);
implement!([std::error::Error]: Error, Fault, Unpriced);
implement!([From<std::io::Error>]: Error);
implement!([FromStr<Err = Error>]: Timestamp);
implement!([Serialize + DeserializeOwned]:
    Anchor, Bond, Book, CashFlows, Curve, CurveResult, CurveState, Fault, Instrument, Level, OrderId, Price,
    Qty, QuoteSource, Settings, Side, Timestamp, TradeId, Unpriced, Vendor);

const _: fn(&str, f64, NaiveDate) -> Bond = Bond::ofz;
const _: fn(&Bond) -> &str = Bond::symbol;
const _: fn(&Bond, NaiveDate) -> Result<CashFlows, Unpriced> = Bond::cash_flows;
const _: fn(&CashFlows) -> f64 = CashFlows::accrued_pct;
const _: fn(&CashFlows, f64) -> Option<f64> = CashFlows::yield_pct;
const _: [fn(&CashFlows, f64) -> f64; 2] = [CashFlows::clean_pct, CashFlows::duration_years];

const _: fn(&mut Book, &Event) -> Result<(), Fault> = Book::apply;
const _: fn(&Book, Side) -> Option<Price> = Book::best;
const _: fn(&Book) -> bool = Book::is_crossed;

const _: fn([f64; 13]) -> Option<Curve> = Curve::new;
const _: fn(&Curve) -> [f64; 13] = Curve::params;
const _: [fn(&Curve, f64) -> f64; 2] = [Curve::yield_pct, Curve::discount];
const _: fn(&Curve, &CashFlows, f64) -> Option<f64> = Curve::g_spread_bp;
const _: fn(&Curve, &CashFlows, f64) -> Option<f64> = Curve::z_spread_bp;
const _: fn(Curve) -> CurveState = CurveState::new;
const _: fn(CurveState, &str, f64) -> CurveState = CurveState::with_issue;

const _: fn(&str) -> Result<Settings, Error> = Settings::from_toml;
const _: fn(Settings, Anchor) -> Settings = Settings::with_anchor;
const _: fn(Settings) -> Engine = Engine::new;
const _: fn(&mut Engine, Bond) -> Instrument = Engine::add_bond;
const _: fn(&mut Engine, CurveState) = Engine::start_from;
const _: fn(&mut Engine, bool) = Engine::stream_liquidity;
const _: fn(&Engine) -> Option<Curve> = Engine::curve;
const _: fn(&Engine, Instrument) -> Option<&Book> = Engine::book;
const _: fn(&Engine, Instrument) -> &str = Engine::symbol;
const _: fn(&mut Engine, &Event, fn(Update)) = Engine::process;
#[allow(clippy::type_complexity, reason = "the whole signature is the point")]
const _: fn(&mut Engine, fn(Update)) -> Option<DayResult> = Engine::close_day;

const _: fn(&Error) -> Option<&Path> = Error::file;
const _: fn(&Error) -> Option<u64> = Error::line;
const _: fn(PathBuf) -> Result<Vec<Bond>, Error> = read_bonds;
const _: fn(PathBuf) -> Result<CurveState, Error> = read_curve;
const _: fn() -> ExitCode = bondtape::cli::main;

const _: fn(Timestamp, Instrument, Action) -> Event = Event::new;
const _: fn(Event) -> Event = Event::continued;
const _: fn(Instrument) -> usize = Instrument::index;
const _: fn(f64) -> Price = Price::from_pct;
const _: fn(Price) -> f64 = Price::pct;
const _: fn(f64) -> Option<Money> = Money::from_amount;
const _: fn(Money) -> f64 = Money::amount;

const _: fn(i64) -> Price = Price;
const _: fn(i64) -> Timestamp = Timestamp;
const _: fn(u64) -> Qty = Qty;
const _: fn(u64) -> OrderId = OrderId;
const _: fn(NonZeroU64) -> Money = Money;
const _: fn(NonZeroU64) -> TradeId = TradeId;
const _: fn(Vendor, QuoteSource, Option<Price>, Option<Price>) -> Action =
    |vendor, source, bid, ask| Action::Quote { vendor, source, bid, ask };
const _: fn(Option<NonZeroU16>) -> [QuoteSource; 2] =
    |priority| [QuoteSource::Exchange { priority }, QuoteSource::Otc];
/// `Side` is the one enum that a program may match with no other arm.
const _: fn(Side) -> bool = |side| match side {
    Side::Buy => true,
    Side::Sell => false,
};

fn date(text: &str) -> NaiveDate {
    text.parse().unwrap()
}

/// On Thursday 2026-06-25, whose trades settle on the 26th.
fn at(clock: &str) -> Timestamp {
    format!("2026-06-25T{clock}+03:00").parse().unwrap()
}

/// It pays 100 exactly a year after settlement, so at a price of P it yields 100/P - 1.
fn bill(symbol: &str) -> Bond {
    Bond::ofz(symbol, 0.0, date("2027-06-26"))
}

/// 10% a year at every term.
fn flat_curve() -> Curve {
    let mut params = [0.0; 13];
    (params[0], params[3]) = (10_000.0 * 1.1_f64.ln(), 1.0);
    Curve::new(params).unwrap()
}

fn add(side: Side, order: u64, pct: f64, qty: u64) -> Action {
    Action::Add { side, order: OrderId(order), price: Price::from_pct(pct), qty: Qty(qty) }
}

#[track_caller]
fn assert_near(actual: impl Into<Option<f64>>, expected: f64) {
    let actual = actual.into().unwrap();
    assert!((actual - expected).abs() < 1e-6, "{actual} is not {expected}");
}

#[test]
fn values_convert_and_print() {
    let price = Price::from_pct(54.185);
    assert_eq!((price.0, price.pct(), price.to_string().as_str()), (54_185_000_000, 54.185, "54.185"));
    let money = Money::from_amount(12.5).unwrap();
    assert_eq!((money.0.get(), money.amount(), Money::from_amount(0.0)), (1250, 12.5, None));
    assert_eq!("1970-01-01T03:00:01+03:00".parse::<Timestamp>().unwrap().0, 1_000_000_000);
    assert!("ten o'clock".parse::<Timestamp>().is_err());
    assert_eq!((Mode::default(), Instrument::default().index()), (Mode::Main, 0));
    assert_eq!([Anchor::Exchange, Anchor::Market].map(|anchor| anchor.to_string()), ["exchange", "market"]);

    let event = Event::new(Timestamp(7), Instrument::default(), Action::Clear);
    let Event { time, instrument, more, action, .. } = event;
    assert_eq!((time, instrument, more, action), (Timestamp(7), Instrument::default(), false, Action::Clear));
    assert!(event.continued().more);
}

#[test]
fn faults_and_reasons_keep_their_words_and_order() {
    let faults = [
        (Fault::MalformedRow, "malformed row"),
        (Fault::UnknownBond, "unknown bond"),
        (Fault::UnknownOrder, "unknown order id"),
        (Fault::DuplicateOrder, "repeated order id"),
        (Fault::Overfill, "overfill"),
        (Fault::MixedFeed, "level set over orders"),
        (Fault::TimeWentBack, "time went back"),
        (Fault::AfterClose, "event after the close"),
        (Fault::CrossedBook, "book left crossed"),
        (Fault::FeedGap, "gap in the feed"),
        (Fault::BookFull, "book full"),
    ];
    assert!(faults.is_sorted());
    faults.iter().for_each(|(fault, words)| assert_eq!(fault.to_string(), *words));
    for (reason, words) in [
        (Unpriced::UnknownCoupons, "future coupons are unknown"),
        (Unpriced::UnknownAmortisation, "the amortisation schedule is unknown"),
        (Unpriced::NoMaturity, "no maturity date"),
        (Unpriced::Redeemed, "redeemed by the settlement date"),
        (Unpriced::CutSchedule, "the schedule is cut off by paging"),
        (Unpriced::Unconfirmed, "there is no schedule and no exchange yield to confirm the terms"),
        (Unpriced::Disagrees, "our yield disagrees with the exchange's"),
    ] {
        assert_eq!(reason.to_string(), words);
    }
}

#[test]
fn a_bond_is_priced_alone_and_on_a_curve() {
    let flows = bill("A").cash_flows(date("2026-06-26")).unwrap();
    assert_near(flows.yield_pct(80.0), 25.0);
    assert_near(flows.clean_pct(25.0), 80.0);
    assert_near(flows.duration_years(25.0), 1.0);
    assert_eq!(bill("A").cash_flows(date("2027-06-26")), Err(Unpriced::Redeemed));
    // 7.3% of 1,000 is 20 kopecks a day, and 91 of the last period's 182 days have passed.
    let ofz = Bond::ofz("B", 7.3, date("2026-07-01"));
    assert_near(ofz.cash_flows(date("2026-04-01")).unwrap().accrued_pct(), 1.82);
    assert_eq!(ofz.symbol(), "B");

    let curve = flat_curve();
    assert_near(curve.yield_pct(7.0), 10.0);
    assert_near(curve.discount(2.0), 1.0 / 1.21);
    assert_near(curve.g_spread_bp(&flows, 80.0), 1500.0);
    assert_near(curve.z_spread_bp(&flows, 80.0), 1500.0);
    assert_eq!((Curve::new(curve.params()), Curve::new([0.0; 13])), (Some(curve), None));
}

#[test]
fn a_book_takes_each_action() {
    let (mut book, price, qty) = (Book::default(), Price::from_pct(99.0), Qty(10));
    let mut apply = |action| book.apply(&Event::new(Timestamp(5), Instrument::default(), action));
    let trade: Option<TradeId> = NonZeroU64::new(1).map(TradeId);
    for action in [
        add(Side::Sell, 9, 50.0, 1),
        Action::Clear,
        add(Side::Buy, 1, 98.0, 5),
        Action::Modify { order: OrderId(1), price, qty: Qty(100) },
        add(Side::Buy, 2, 99.0, 7),
        Action::Cancel { order: OrderId(1), qty: Some(qty) },
        Action::Market { side: Side::Sell, order: OrderId(3), qty },
        Action::Fill { order: OrderId(3), price, qty, trade },
        Action::Fill { order: OrderId(1), price, qty, trade },
        Action::Trade { price, qty, trade, mode: Mode::Negotiated, value: Money::from_amount(9900.0) },
        Action::Level { side: Side::Sell, price: Price::from_pct(101.0), qty },
        Action::Best { side: Side::Sell, price: None },
        Action::Auction { running: false },
    ] {
        assert_eq!(apply(action), Ok(()), "{action:?}");
    }
    assert_eq!(apply(Action::Gap), Err(Fault::FeedGap));
    assert_eq!((book.best(Side::Sell), book.is_crossed()), (Some(Price::from_pct(101.0)), false));

    let copy: Book = serde_json::from_str(&serde_json::to_string(&book).unwrap()).unwrap();
    let mut levels = copy.levels(Side::Buy);
    assert_eq!(ExactSizeIterator::len(&levels), 1);
    let Level { price: best, qty, since, orders, .. } = levels.next().unwrap();
    assert_eq!((best, qty, since, orders), (price, Qty(100 - 10 - 10 + 7), Timestamp(5), 2_u32));
}

#[test]
fn a_day_gives_its_updates_and_its_close() {
    let mut engine = Engine::new(Settings::default());
    let [b, a] = ["B", "A"].map(|symbol| engine.add_bond(bill(symbol)));
    assert_eq!((a.index(), engine.symbol(a), engine.book(a).is_none()), (1, "A", true));
    engine.stream_liquidity(true);
    let mut seen = Vec::new();
    for (clock, instrument, action) in [
        ("10:00:00", a, add(Side::Buy, 1, 80.0, 500)),
        ("10:00:01", a, add(Side::Sell, 2, 100.0, 800)),
        (
            "10:00:02",
            a,
            Action::Fill { order: OrderId(1), price: Price::from_pct(80.0), qty: Qty(250), trade: None },
        ),
        ("10:00:03", b, Action::Cancel { order: OrderId(7), qty: None }),
    ] {
        engine.process(&Event::new(at(clock), instrument, action), |update| {
            seen.push(match update {
                Update::Liquidity { time, instrument, l, .. } => {
                    ("L", Some(time), instrument, l.map(f64::round))
                }
                Update::LiquidityMax { time, instrument, l_max, .. } => {
                    ("max", Some(time), instrument, Some(f64::round(l_max)))
                }
                Update::Fault { fault: Fault::UnknownOrder, instrument, refused: true, .. } => {
                    ("fault", None, instrument, None)
                }
                other => panic!("{other:?}"),
            });
        });
    }
    // The bid yields 25% and the ask nothing, so L is the matched size over 25.
    let expected = [
        ("L", Some(at("10:00:00")), a, Some(0.0)),
        ("L", Some(at("10:00:01")), a, Some(500.0 / 25.0)),
        ("max", Some(at("10:00:01")), a, Some(500.0 / 25.0)),
        ("L", Some(at("10:00:02")), a, Some(250.0 / 25.0)),
        ("fault", None, b, None),
    ];
    assert_eq!(seen, expected);
    assert_eq!(engine.book(a).unwrap().best(Side::Buy), Some(Price::from_pct(80.0)));

    let mut closes: Vec<Box<DayResult>> = Vec::new();
    engine.process(&Event::new(at("19:00:00"), a, Action::Close), |update| {
        if let Update::Close(day) = update {
            closes.push(day);
        }
    });
    let DayResult { date: day, curve, bonds, .. } = *closes.remove(0);
    let bonds: Vec<BondResult> = bonds;
    assert_eq!((day, curve, bonds.len()), (date("2026-06-25"), None::<CurveResult>, 2));
    let BondResult { symbol, l_max, l_max_time, turnover, .. } = bonds[0].clone();
    let [l_max, turnover]: [Option<f64>; 2] = [l_max, turnover];
    assert_eq!(
        (String::as_str(&symbol), l_max_time, turnover),
        ("A", Some(at("10:00:01")), Some(250.0 * 800.0))
    );
    assert_near(l_max, 20.0);
    assert_eq!(engine.close_day(|_| ()), None);
}

#[test]
fn a_trade_above_the_curves_yield_draws_the_curve_up() {
    let settings = Settings::from_toml("curve.pull_interval_s = 1\ncurve.trust_interval_s = 60").unwrap();
    assert_eq!(settings, Settings::default());
    let mut engine = Engine::new(settings.with_anchor(Anchor::Exchange));
    let bond = engine.add_bond(bill("A"));
    engine.start_from(CurveState::new(flat_curve()).with_issue("A", 0.0));
    engine.process(&Event::new(at("10:00:00"), bond, Action::Clear), |update| panic!("{update:?}"));
    assert_eq!(engine.curve(), Some(flat_curve()));

    let price = Price::from_pct(100.0 / 1.102);
    let trade = Action::Trade { price, qty: Qty(1000), trade: None, mode: Mode::Main, value: None };
    let mut moved = None;
    engine.process(&Event::new(at("10:00:01"), bond, trade), |update| {
        if let Update::Curve { time, curve, .. } = update {
            moved = Some((time, curve));
        }
    });
    assert_eq!(moved, Some((at("10:00:01"), engine.curve().unwrap())));
    let CurveResult { curve, time, .. } = engine.close_day(|_| ()).unwrap().curve.unwrap();
    assert_eq!(time, at("10:00:01"));
    assert!((10.01..10.2).contains(&Curve::yield_pct(&curve, 1.0)), "{curve:?}");
}

#[test]
fn files_are_read_and_an_error_names_its_place() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| {
        let path = folder.path().join(name);
        std::fs::write(&path, text).map(|()| path).unwrap()
    };
    let header = "symbol,face,coupon_pct,period_days,maturity,country,issuer_kind";
    let good = write("bonds.csv", &format!("{header}\nA,1000,0,182,2027-06-26,RU,sovereign\n"));
    assert_eq!(read_bonds(good.to_str().unwrap()).unwrap(), [bill("A")]);
    let bad = write("bad.csv", &format!("{header}\nA,0,0,182,2027-06-26,RU,sovereign\n"));
    let error = read_bonds(&bad).unwrap_err();
    assert_eq!((error.file(), error.line()), (Some(bad.as_path()), Some(2)));
    assert!(error.to_string().starts_with(&format!("{}:2: ", bad.display())), "{error}");
    assert_eq!(Settings::from_toml("\nno_such_key = 1").unwrap_err().line(), Some(2));
    assert_eq!(Error::from(std::io::Error::other("no disk")).to_string(), "no disk");

    let history = "tradedate,tradetime,B1,B2,B3,T1,G1,G2,G3,G4,G5,G6,G7,G8,G9\n\
                   2026-06-24,18:50:00,1000,0,0,1,0,0,0,0,0,0,0,0,0\n";
    let mut engine = Engine::new(Settings::default());
    let bond = engine.add_bond(bill("A"));
    engine.start_from(read_curve(write("dynamic.csv", history)).unwrap());
    engine.process(&Event::new(at("10:00:00"), bond, Action::Clear), |_| ());
    assert_near(engine.curve().unwrap().discount(1.0), (-0.1_f64).exp());
}
