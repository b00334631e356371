//! An engine with a few bonds, and short ways to feed it.

use bondtape::{
    Action, Bond, Curve, CurveState, DayResult, Engine, Event, Fault, Instrument, Mode, OrderId, Price, Qty,
    Settings, Side, Timestamp, Update,
};
use chrono::{Days, NaiveDate};

pub const TODAY: NaiveDate = NaiveDate::from_ymd_opt(2026, 6, 25).unwrap();
pub const SETTLEMENT: NaiveDate = NaiveDate::from_ymd_opt(2026, 6, 26).unwrap();
pub const TERMS_YEARS: [f64; 7] = [1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0];

/// The exchange's curve of 2026-06-24.
pub fn published() -> Curve {
    let humps = [0.049362, 0.678947, 0.129863, -2.920334, 3.347373, 4.310632, -1.328817, 0.0, 0.0];
    Curve::new([&[1521.439389, -171.755139, -574.458809, 0.860877], &humps[..]].concat().try_into().unwrap())
        .unwrap()
}

/// Seconds from 10:00 Moscow time today.
pub fn at(seconds: f64) -> Timestamp {
    const TEN_O_CLOCK_S: i64 = 1_782_370_800;
    Timestamp(TEN_O_CLOCK_S * 1_000_000_000 + (seconds * 1e9).round() as i64)
}

pub fn distance_bp(a: &Curve, b: &Curve) -> f64 {
    TERMS_YEARS
        .map(|years| 100.0 * (a.yield_pct(years) - b.yield_pct(years)).abs())
        .into_iter()
        .fold(0.0, f64::max)
}

/// A made-up OFZ with a 10% coupon, priced here without the library's help.
#[derive(Clone, Copy, Debug)]
pub struct Plain {
    pub days: u64,
}

impl Plain {
    const COUPON: f64 = 49.86;

    pub fn bond(self) -> Bond {
        Bond::ofz(&format!("D{:04}", self.days), 10.0, TODAY + Days::new(self.days))
    }

    /// Years and percent of face, as seen `skip` days from today.
    fn flows(self, skip: u64) -> impl Iterator<Item = (f64, f64)> {
        let last = (self.days - skip) as usize;
        let amount = move |days| Self::COUPON / 10.0 + if days == last { 100.0 } else { 0.0 };
        (1..last + 1).rev().step_by(182).map(move |days| (days as f64 / 365.0, amount(days)))
    }

    fn accrued_pct(self) -> f64 {
        let days_to_coupon = (self.days - 2) % 182 + 1;
        (Self::COUPON * (182 - days_to_coupon) as f64 / 182.0 * 100.0 + 1e-7).round() / 1000.0
    }

    fn solve_pct(self, skip: u64, dirty_pct: f64) -> f64 {
        let mut rate = 0.1;
        for _ in 0..40 {
            let values = self.flows(skip).map(|(years, amount)| (years, amount * (-rate * years).exp()));
            let (value, timed) =
                values.fold((0.0, 0.0), |sums, (years, value)| (sums.0 + value, sums.1 + years * value));
            let step = (value - dirty_pct) / timed;
            rate += step;
            if step.abs() < 1e-12 {
                break;
            }
        }
        100.0 * rate.exp_m1()
    }

    pub fn yield_pct(self, price: Price) -> f64 {
        self.solve_pct(1, price.pct() + self.accrued_pct())
    }

    pub fn price(self, yield_pct: f64) -> Price {
        let dirty: f64 =
            self.flows(1).map(|(years, amount)| amount * (1.0 + yield_pct / 100.0).powf(-years)).sum();
        Price::from_pct(dirty - self.accrued_pct())
    }

    pub fn yield_on(self, curve: &Curve) -> f64 {
        self.solve_pct(0, self.flows(0).map(|(years, amount)| amount * curve.discount(years)).sum())
    }
}

pub struct Fixture {
    pub engine: Engine,
    pub bonds: Vec<Plain>,
    pub instruments: Vec<Instrument>,
    pub updates: Vec<Update>,
}

impl Fixture {
    /// Bonds of these terms, all in the base of the published curve with no correction.
    pub fn new(settings: &str, days: &[u64]) -> Self {
        let mut fixture = Self::cold(Settings::from_toml(settings).unwrap(), days);
        fixture.start_from(published(), &vec![0.0; days.len()]);
        fixture
    }

    pub fn cold(settings: Settings, days: &[u64]) -> Self {
        let mut engine = Engine::new(settings);
        let bonds: Vec<Plain> = days.iter().map(|&days| Plain { days }).collect();
        let instruments = bonds.iter().map(|plain| engine.add_bond(plain.bond())).collect();
        Self { engine, bonds, instruments, updates: Vec::new() }
    }

    pub fn start_from(&mut self, curve: Curve, corrections_pct: &[f64]) {
        let issues = self.bonds.iter().zip(corrections_pct);
        let with_issue =
            |state: CurveState, (plain, &pct): (&Plain, &f64)| state.with_issue(plain.bond().symbol(), pct);
        self.engine.start_from(issues.fold(CurveState::new(curve), with_issue));
    }

    pub fn event(&self, seconds: f64, bond: usize, action: Action) -> Event {
        Event::new(at(seconds), self.instruments[bond], action)
    }

    pub fn play(&mut self, event: Event) {
        self.engine.process(&event, |update| self.updates.push(update));
    }

    pub fn send(&mut self, seconds: f64, bond: usize, action: Action) {
        self.play(self.event(seconds, bond, action));
    }

    /// The price that lies `gap_bp` of yield above the published curve.
    pub fn off_curve(&self, bond: usize, gap_bp: f64) -> Price {
        self.bonds[bond].price(self.bonds[bond].yield_on(&published()) + gap_bp / 100.0)
    }

    pub fn moved_bp(&self) -> f64 {
        distance_bp(&self.engine.curve().unwrap(), &published())
    }

    /// How far a bond's yield on the curve has risen.
    pub fn risen_bp(&self, bond: usize) -> f64 {
        100.0
            * (self.bonds[bond].yield_on(&self.engine.curve().unwrap())
                - self.bonds[bond].yield_on(&published()))
    }

    pub fn faults(&self) -> Vec<(Fault, bool)> {
        let fault = |update: &Update| match *update {
            Update::Fault { fault, refused, .. } => Some((fault, refused)),
            _ => None,
        };
        self.updates.iter().filter_map(fault).collect()
    }

    pub fn close(&mut self) -> DayResult {
        self.engine.close_day(|update| self.updates.push(update)).unwrap()
    }
}

pub fn add(side: Side, order: u64, price: Price, qty: u64) -> Action {
    Action::Add { side, order: OrderId(order), price, qty: Qty(qty) }
}

pub fn cancel(order: u64) -> Action {
    Action::Cancel { order: OrderId(order), qty: None }
}

pub fn fill(order: u64, price: Price, qty: u64) -> Action {
    Action::Fill { order: OrderId(order), price, qty: Qty(qty), trade: None }
}

pub fn trade(price: Price, qty: u64) -> Action {
    Action::Trade { price, qty: Qty(qty), trade: None, mode: Mode::Main, value: None }
}

pub fn pct(price: f64) -> Price {
    Price::from_pct(price)
}
