//! The plain method against an independent version over whole simulated days. That one has its own
//! books, formula and solver, takes its derivatives numerically, and skips no recalculation.

use std::collections::{BTreeMap, HashMap};

use crate::curve::{Anchor, Curve, CurveState, IssueState, Method};
use crate::engine::{Engine, Settings, Update};
use crate::event::{Action, Event, Price, Side, TradeId};
use crate::sim::{Market, Plan};

type Params = [f64; 13];

#[derive(Clone, Copy)]
struct Statics {
    std: Params,
    sigma_bp: f64,
    damping: f64,
    hump_pull: f64,
    tau_range: [f64; 2],
    max_iterations: u32,
}

const DEFAULTS: Statics = Statics {
    std: [10.0, 20.0, 30.0, 0.1, 2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 0.0, 0.0],
    sigma_bp: 60.0,
    damping: 0.0,
    hump_pull: 0.01,
    tau_range: [0.5, 2.0],
    max_iterations: 20,
};

fn humps(years: f64) -> [f64; 9] {
    std::array::from_fn(|i| {
        let width = 0.6 * 1.6f64.powi(i as i32);
        (-((years - (width - 0.6) / 0.6) / width).powi(2)).exp()
    })
}

fn rate_bp(x: &Params, years: f64, humps: &[f64; 9]) -> f64 {
    let decay = (-years / x[3]).exp();
    let mut rate_bp = x[0] + (x[1] + x[2]) * x[3] / years * (1.0 - decay) - x[2] * decay;
    for i in 0..9 {
        rate_bp += x[4 + i] * humps[i];
    }
    rate_bp
}

/// Years, amount, and the Gaussian terms there.
type Flows = Vec<(f64, f64, [f64; 9])>;

fn yield_bp(flows: &Flows, dirty_pct: f64) -> f64 {
    let (mut rate, mut step) = (0.14, 1.0f64);
    while step.abs() > 1e-8 {
        let (mut value, mut timed) = (0.0, 0.0);
        for &(years, amount, _) in flows {
            let present = amount * (-rate * years).exp();
            (value, timed) = (value + present, timed + present * years);
        }
        step = (value - dirty_pct) / timed;
        rate += step;
    }
    1e4 * rate.exp_m1()
}

struct Issue {
    flows: Flows,
    at_settlement: Flows,
    accrued_pct: f64,
    state: IssueState,
    correction_bp: f64,
    anchor_bp: f64,
    /// By number: whether it buys, its price and its size. A market order has no price.
    orders: HashMap<u64, (bool, i64, u64)>,
    /// By side and price: the size, and since when there has been any.
    levels: BTreeMap<(bool, i64), (u64, i64)>,
}

impl Issue {
    fn estimated_bp(&self, x: &Params) -> f64 {
        let present = |(years, amount, humps): &(f64, f64, [f64; 9])| {
            amount * (-years * rate_bp(x, *years, humps) / 1e4).exp()
        };
        yield_bp(&self.flows, self.flows.iter().map(present).sum())
    }

    fn market_bp(&self, price: i64) -> f64 {
        yield_bp(&self.at_settlement, Price(price).pct() + self.accrued_pct)
    }

    fn shrink(&mut self, order: u64, qty: u64) {
        let Some((buys, price, left)) = self.orders.get_mut(&order) else { return };
        let qty = qty.min(*left);
        *left -= qty;
        self.levels.entry((*buys, *price)).and_modify(|level| level.0 -= qty);
        self.levels.retain(|_, level| level.0 > 0);
    }

    /// The yields of the ask and the bid that are 5 seconds old and hold 100 bonds.
    fn bounds_bp(&self, now: i64) -> [f64; 2] {
        let qualifying = |buys: bool| {
            let levels = self.levels.iter().filter(move |(key, _)| key.0 == buys);
            levels
                .filter(move |&(_, &(qty, since))| qty >= 100 && now - since >= 5_000_000_000)
                .map(|(key, _)| key.1)
        };
        [
            qualifying(false).next().map_or(f64::MIN, |ask| self.market_bp(ask)),
            qualifying(true).next_back().map_or(f64::MAX, |bid| self.market_bp(bid)),
        ]
    }
}

struct Reference {
    statics: Statics,
    x: Params,
    anchor: Params,
    issues: Vec<Issue>,
    trades: Vec<(usize, f64)>,
    last_trade_number: Option<TradeId>,
}

impl Reference {
    fn step(&self, x: &Params, at: usize, spread_bp: f64) -> Params {
        let (issue, statics) = (&self.issues[at], &self.statics);
        let h: Params = std::array::from_fn(|i| {
            let by = if i == 3 { 1e-4 } else { 0.05 };
            let (mut up, mut down) = (*x, *x);
            (up[i], down[i]) = (x[i] + by, x[i] - by);
            (issue.estimated_bp(&up) - issue.estimated_bp(&down)) / (2.0 * by)
        });
        let noise =
            issue.state.sigma_bp.unwrap_or(statics.sigma_bp).powi(2) / issue.state.weight.unwrap_or(1.0);
        let total = noise + (0..13).map(|i| (statics.std[i] * h[i]).powi(2)).sum::<f64>();
        std::array::from_fn(|i| match x[i] + spread_bp * statics.std[i].powi(2) * h[i] / total {
            moved if i < 3 => moved,
            tau if i == 3 => tau.clamp(statics.tau_range[0], statics.tau_range[1]),
            hump => self.anchor[i] + (1.0 - statics.hump_pull) * (hump - self.anchor[i]),
        })
    }

    fn recalculate(&mut self, now: i64) {
        for issue in &mut self.issues {
            issue.correction_bp =
                issue.anchor_bp + self.statics.damping * (issue.correction_bp - issue.anchor_bp);
        }
        for (at, traded_bp) in std::mem::take(&mut self.trades) {
            let spread_bp = traded_bp - self.issues[at].estimated_bp(&self.x) - self.issues[at].correction_bp;
            self.x = self.step(&self.x, at, spread_bp);
        }
        let bounds = Vec::from_iter(self.issues.iter().map(|issue| issue.bounds_bp(now)));
        let weights = Vec::from_iter(self.issues.iter().map(|issue| issue.state.weight.unwrap_or(1.0)));
        let judged = |x: Params| {
            let gaps = Vec::from_iter(self.issues.iter().zip(&bounds).map(|(issue, [floor, ceiling])| {
                let corrected = issue.estimated_bp(&x) + issue.correction_bp;
                corrected.clamp(*floor, *ceiling) - corrected
            }));
            (gaps.iter().zip(&weights).map(|(gap, weight)| weight * gap * gap).sum::<f64>(), gaps, x)
        };
        let mut best = judged(self.x);
        for _ in 0..self.statics.max_iterations {
            let (criterion, gaps, x) = &best;
            if *criterion <= 1e-18 {
                break;
            }
            let size = |at: usize| weights[at] * gaps[at].abs();
            let worst = (0..gaps.len()).max_by(|&a, &b| size(a).total_cmp(&size(b))).unwrap();
            let next = judged(self.step(x, worst, gaps[worst]));
            if next.0 > *criterion {
                break;
            }
            best = next;
        }
        self.x = best.2;
        for (issue, gap) in self.issues.iter_mut().zip(best.1).filter(|(issue, _)| !issue.state.benchmark) {
            issue.correction_bp += gap;
        }
    }

    fn process(&mut self, event: &Event) {
        let at = event.instrument.index();
        let issue = &mut self.issues[at];
        match event.action {
            Action::Add { side, order, price, qty } => {
                issue.orders.insert(order.0, (side == Side::Buy, price.0, qty.0));
                issue.levels.entry((side == Side::Buy, price.0)).or_insert((0, event.time.0)).0 += qty.0;
            }
            Action::Cancel { order, qty } => issue.shrink(order.0, qty.map_or(u64::MAX, |qty| qty.0)),
            Action::Fill { order, price, qty, trade } => {
                issue.shrink(order.0, qty.0);
                // Each trade has a row for either side.
                if std::mem::replace(&mut self.last_trade_number, trade) != trade && qty.0 >= 10 {
                    self.trades.push((at, issue.market_bp(price.0)));
                }
            }
            _ => {}
        }
        if !event.more {
            self.recalculate(event.time.0);
        }
    }
}

fn open(market: &Market, start: &CurveState, statics: Statics, anchor: Anchor) -> Reference {
    let date = Plan::DEFAULT.date;
    let anchored = |value: f64| if anchor == Anchor::Exchange { value } else { 0.0 };
    let issues = market.listings().iter().map(|listing| {
        let [today, settled] =
            [date, date.succ_opt().unwrap()].map(|date| listing.bond.cash_flows(date).unwrap());
        let [flows, at_settlement] = [&today, &settled].map(|flows| {
            flows.flows().iter().map(|flow| (flow.years, flow.amount_pct, humps(flow.years))).collect()
        });
        let state = start.issues[listing.bond.symbol()];
        let correction_bp = if state.benchmark { 0.0 } else { 100.0 * state.correction_pct.unwrap() };
        let (accrued_pct, anchor_bp) = (settled.accrued_pct(), anchored(correction_bp));
        let (orders, levels) = Default::default();
        Issue { flows, at_settlement, accrued_pct, state, correction_bp, anchor_bp, orders, levels }
    });
    let x = start.curve.0;
    Reference {
        statics,
        x,
        anchor: x.map(anchored),
        issues: issues.collect(),
        trades: Vec::new(),
        last_trade_number: None,
    }
}

/// Compares the two after every event, and at the close.
fn compare(
    plan: Plan,
    config: &str,
    statics: Statics,
    anchor: Anchor,
    edit_base: impl Fn(usize, &mut IssueState),
) {
    let mut market = Market::new(plan);
    let mut start = market.opening_state();
    start.issues.values_mut().enumerate().for_each(|(at, issue)| edit_base(at, issue));
    let config = format!("[curve]\nmethod = 'plain'\npin_base_issues = true\n[curve.plain]\n{config}");
    let mut engine = Engine::new(Settings::from_toml(&config).unwrap().with_anchor(anchor));
    market.listings().iter().for_each(|listing| _ = engine.add_bond(listing.bond.clone()));
    let mut reference = open(&market, &start, statics, anchor);
    engine.start_from(start.clone());

    let distance_bp = |curve: Curve, x: &Params| {
        let terms = [0.25, 1.0, 3.0, 7.0, 15.0, 30.0];
        terms
            .map(|years| (curve.rate_bp(years) - rate_bp(x, years, &humps(years))).abs())
            .into_iter()
            .fold(0.0, f64::max)
    };
    for (number, event) in market.next_day().unwrap().map(Event::from).enumerate() {
        engine.process(&event, |_| ());
        reference.process(&event);
        let miss_bp = distance_bp(engine.curve().unwrap(), &reference.x);
        assert!(event.more || miss_bp < 0.01, "{miss_bp} bp after event {number}");
    }
    let close = engine.close_day(|_| ()).unwrap().curve.unwrap();
    assert!(distance_bp(close.curve, &reference.x) < 0.01 && distance_bp(start.curve, &reference.x) > 1.0);
    assert_ne!(close.curve.0[3], start.curve.0[3]);
    for (listing, issue) in market.listings().iter().zip(&reference.issues) {
        let ours = close.issues.iter().find(|ours| ours.symbol == listing.bond.symbol()).unwrap();
        assert!((100.0 * ours.correction_pct - issue.correction_bp).abs() < 0.01, "{}", ours.symbol);
    }
}

#[test]
fn the_defaults_give_the_independent_curve_after_every_event() {
    compare(
        Plan { events: 4000, instruments: 12, ..Plan::DEFAULT },
        "",
        DEFAULTS,
        Anchor::Exchange,
        |_, _| (),
    );
}

#[test]
fn so_does_the_market_anchor() {
    compare(
        Plan { events: 2500, instruments: 9, seed: 2, ..Plan::DEFAULT },
        "",
        DEFAULTS,
        Anchor::Market,
        |_, _| (),
    );
}

#[test]
fn so_do_a_users_own_static_parameters_weights_and_base_issues() {
    let std = [5.0, 8.0, 12.0, 0.3, 1.0, 1.0, 1.0, 3.0, 3.0, 3.0, 0.5, 0.5, 0.5];
    let statics = Statics {
        std,
        sigma_bp: 25.0,
        damping: 0.7,
        hump_pull: 0.05,
        tau_range: [0.85, 0.87],
        max_iterations: 3,
    };
    let config = format!(
        "std = {std:?}\nsigma_bp = 25\ndamping = 0.7\nhump_pull = 0.05\ntau_range_years = [0.85, 0.87]\nmax_iterations = 3"
    );
    let plan = Plan { events: 3000, instruments: 10, seed: 3, trade_share: 0.1, ..Plan::DEFAULT };
    compare(plan, &config, statics, Anchor::Exchange, |at, issue| {
        (issue.weight, issue.benchmark) = (Some(1.0 / (1 + at % 3) as f64), at == 3);
        issue.sigma_bp = (at % 2 == 0).then_some(10.0 + at as f64);
    });
}

#[test]
fn a_checkpoint_at_any_event_changes_nothing_from_any_start() {
    let mut market = Market::new(Plan { events: 1200, instruments: 8, ..Plan::DEFAULT });
    let near = market.opening_state();
    let mut far = near.clone();
    far.curve.0[0] -= 700.0;
    let events = Vec::from_iter(market.next_day().unwrap().map(Event::from));
    for (method, start) in [
        (Method::Plain, Some(near)),
        (Method::Plain, Some(far.clone())),
        (Method::Plain, None),
        (Method::Tuned, Some(far)),
    ] {
        let [mut unbroken, mut restored] = [(); 2].map(|()| {
            let mut engine = Engine::new(Settings::default().with_method(method).with_anchor(Anchor::Market));
            market.listings().iter().for_each(|listing| _ = engine.add_bond(listing.bond.clone()));
            start.iter().for_each(|start| engine.start_from(start.clone()));
            engine
        });
        let (mut expected, mut actual) = (Vec::new(), Vec::new());
        for (at, event) in events.iter().enumerate() {
            if at % 59 == 0 {
                restored = Engine::from_bytes(&restored.to_bytes()).unwrap();
            }
            unbroken.process(event, |update| expected.push(update));
            restored.process(event, |update| actual.push(update));
        }
        assert!(expected.iter().any(|update| matches!(update, Update::Curve { .. })) && actual == expected);
        assert_eq!(restored.close_day(|_| ()), unbroken.close_day(|_| ()));
    }
}
