//! A day of events in memory, and the engine that it opens with.

use std::collections::HashMap;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::Stdio;

use anyhow::{Context, Result, bail, ensure};
use bondtape::{
    Action, Bond, CurveState, Engine, Event, Instrument, Mode, OrderId, Price, Qty, Settings, Side,
    Timestamp, TradeId,
};

/// The price step of an OFZ, 0.001.
pub const TICK: i64 = 1_000_000;
/// The day that `simulate` writes by default, and its open.
pub const DATE: &str = "2026-06-25";
const OPEN: &str = "2026-06-25T10:00:00+03:00";

pub struct Day {
    pub name: String,
    /// Holds `bonds.csv` and `curve.json`.
    pub folder: PathBuf,
    pub bonds: Vec<Bond>,
    opening: CurveState,
    pub events: Vec<Event>,
}

impl Day {
    pub fn simulated(scratch: &Path, instruments: usize, events: u64) -> Result<Self> {
        let folder = scratch.join(format!("day-{instruments}"));
        let mut simulate = crate::bondtape();
        simulate.args([
            "simulate",
            "--events",
            &events.to_string(),
            "--instruments",
            &instruments.to_string(),
        ]);
        let output = simulate.arg("--out").arg(&folder).output()?;
        ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let mut day = Self::empty(format!("simulated, {instruments} bonds"), folder)?;
        let symbols = day.bonds.iter().map(Bond::symbol);
        let by_symbol: HashMap<&str, Instrument> = symbols.zip(day.engine().1).collect();
        let log = day.folder.join(format!("OrderLog{}.txt", DATE.replace('-', "")));
        day.events = read_events(&log, |symbol| by_symbol.get(symbol).copied())?;
        Ok(day)
    }

    /// A real log's order flow as that of OFZ, so that the curve and L have work to do. Each
    /// instrument stands in for a bond of `market`: its price steps become ticks around that bond's
    /// price. Sizes, order numbers and the times between events stay.
    pub fn real(log: &Path, market: &Self) -> Result<Self> {
        let name = log.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let mut day = Self::empty(name, market.folder.clone())?;
        let (instruments, mut taken) = (day.engine().1, HashMap::new());
        day.events = read_events(log, |symbol| {
            let next = taken.len();
            instruments.get(*taken.entry(symbol.to_owned()).or_insert(next)).copied()
        })?;
        let late_ns = OPEN.parse::<Timestamp>()?.0 - day.events.first().context("no events")?.time.0;
        day.events.iter_mut().for_each(|event| event.time.0 += late_ns);
        for &instrument in &instruments[..taken.len()] {
            let of_bond = |event: &&Event| event.instrument == instrument;
            let mut first = *market.events.iter().find(of_bond).context("a bond without events")?;
            let reference_price = *price_of(&mut first).context("a day starts with an order")?;
            let own = day.events.iter_mut().filter(|event| event.instrument == instrument);
            move_to_grid(own.filter_map(price_of).collect(), reference_price);
        }
        Ok(day)
    }

    fn empty(name: String, folder: PathBuf) -> Result<Self> {
        let bonds = bondtape::read_bonds(folder.join("bonds.csv"))?;
        let opening = bondtape::read_curve(folder.join("curve.json"))?;
        Ok(Self { name, folder, bonds, opening, events: Vec::new() })
    }

    /// An engine at the open, and each bond's index in it.
    pub fn engine(&self) -> (Engine, Vec<Instrument>) {
        let mut engine = Engine::new(Settings::default());
        engine.start_from(self.opening.clone());
        let instruments = self.bonds.iter().map(|bond| engine.add_bond(bond.clone())).collect();
        (engine, instruments)
    }
}

fn price_of(event: &mut Event) -> Option<&mut Price> {
    match &mut event.action {
        Action::Add { price, .. } | Action::Fill { price, .. } | Action::Trade { price, .. } => Some(price),
        _ => None,
    }
}

/// Makes the prices' common step a tick, and their median `reference_price`.
fn move_to_grid(prices: Vec<&mut Price>, reference_price: Price) {
    fn gcd(a: i64, b: i64) -> i64 {
        if b == 0 { a } else { gcd(b, a % b) }
    }
    let mut sorted: Vec<i64> = prices.iter().map(|price| price.0).collect();
    sorted.sort_unstable();
    let Some(&median) = sorted.get(sorted.len() / 2) else { return };
    let step = sorted.iter().fold(0, |step, price| gcd(step, price - sorted[0])).max(1);
    for price in prices {
        price.0 = (reference_price.0 + (price.0 - median) / step * TICK).max(TICK);
    }
}

/// Any log that bondtape reads, by way of `bondtape convert`.
fn read_events(log: &Path, mut instrument_of: impl FnMut(&str) -> Option<Instrument>) -> Result<Vec<Event>> {
    let mut convert = crate::bondtape();
    convert.arg("convert").arg(log).args(["--events-only", "--date", DATE]);
    let mut convert = convert.stdout(Stdio::piped()).spawn()?;
    let mut events = Vec::new();
    for line in BufReader::new(convert.stdout.take().context("no pipe")?).lines().skip(1) {
        let line = line?;
        events.push(
            read_event(&line, &mut instrument_of).with_context(|| format!("{}: {line}", log.display()))?,
        );
    }
    ensure!(convert.wait()?.success(), "{} could not be read", log.display());
    Ok(events)
}

fn read_event(line: &str, instrument_of: impl FnOnce(&str) -> Option<Instrument>) -> Result<Event> {
    let cells: Vec<&str> = line.split(',').collect();
    let [time, symbol, kind, side, order, price, qty, trade, _, _, more, ..] = cells[..] else {
        bail!("too few cells")
    };
    let side = if side == "buy" { Side::Buy } else { Side::Sell };
    let (order, qty) = (order.parse().ok().map(OrderId), qty.parse().ok().map(Qty));
    let (price, trade) = (price.parse().ok().map(Price::from_pct), trade.parse().ok().map(TradeId));
    let action = match (kind, order, price, qty) {
        ("add", Some(order), Some(price), Some(qty)) => Action::Add { side, order, price, qty },
        ("add" | "market", Some(order), None, Some(qty)) => Action::Market { side, order, qty },
        ("cancel", Some(order), _, qty) => Action::Cancel { order, qty },
        ("trade", Some(order), Some(price), Some(qty)) => Action::Fill { order, price, qty, trade },
        ("trade", None, Some(price), Some(qty)) => {
            Action::Trade { price, qty, trade, mode: Mode::Main, value: None }
        }
        ("clear", ..) => Action::Clear,
        ("gap", ..) => Action::Gap,
        _ => bail!("the peers' books have no such event"),
    };
    let event = Event::new(time.parse()?, instrument_of(symbol).context("too many instruments")?, action);
    Ok(if more == "true" { event.continued() } else { event })
}
