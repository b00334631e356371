//! A simulation as its caller describes it.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::Path;

use chrono::NaiveDate;

use super::files::write_watched;
use super::{Features, Plan};
use crate::control::Control;
use crate::error::{ErrorKind, Result};

/// Writes simulated trading days, as `bondtape simulate` does. The same options give the same bytes.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let folder = tempfile::tempdir()?;
/// bondtape::Simulation::new(7).events(2000).instruments(8).write(&folder)?;
/// assert_eq!(bondtape::Replay::new([&folder]).run()?[0].events_read, 2000);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
#[must_use = "nothing is simulated until `write` is called"]
pub struct Simulation {
    pub(crate) plan: Plan,
    control: Control,
}

impl Simulation {
    /// One day of a million events in 63 bonds, on 2026-06-25.
    pub fn new(seed: u64) -> Self {
        Self { plan: Plan { seed, ..Plan::DEFAULT }, control: Control::default() }
    }

    /// Sets the rows in each day's order log, apart from those of auctions.
    pub fn events(self, events: u64) -> Self {
        self.with(|plan| plan.events = events)
    }

    /// Sets the number of bonds: up to 32 with real OFZ terms, then invented ones.
    pub fn instruments(self, instruments: u32) -> Self {
        self.with(|plan| plan.instruments = instruments)
    }

    /// Sets the number of business days.
    pub fn days(self, days: u32) -> Self {
        self.with(|plan| plan.days = days)
    }

    /// Sets the first day. A day off stands for the next business day.
    pub fn date(self, date: NaiveDate) -> Self {
        self.with(|plan| plan.date = date)
    }

    /// Sets the trades per row, from 0 to 0.2.
    pub fn trade_share(self, share: f64) -> Self {
        self.with(|plan| plan.trade_share = share)
    }

    /// Whether each OFZ keeps a small offset from the curve, as it does by default.
    pub fn offsets(self, is_on: bool) -> Self {
        self.with(|plan| plan.offsets = is_on)
    }

    /// Whether a day has an opening and a closing auction.
    pub fn auctions(self, is_on: bool) -> Self {
        self.with(|plan| plan.features.auctions = is_on)
    }

    /// Whether some orders hide most of their size.
    pub fn icebergs(self, is_on: bool) -> Self {
        self.with(|plan| plan.features.icebergs = is_on)
    }

    /// Whether there are large trades away from the market's price.
    pub fn negotiated(self, is_on: bool) -> Self {
        self.with(|plan| plan.features.negotiated = is_on)
    }

    /// A rate decision at 13:30 on the first day moves the short end by this, and the long end by half.
    pub fn jump_bp(self, bp: i32) -> Self {
        self.with(|plan| plan.features.jump_bp = Some(bp))
    }

    /// Publishes the true curve this often.
    pub fn publish_every_s(self, seconds: u32) -> Self {
        self.with(|plan| plan.features.publish_every_s = Some(seconds))
    }

    /// Lets another thread stop it, and count the rows that are written.
    pub fn control(self, control: &Control) -> Self {
        Self { control: control.clone(), ..self }
    }

    /// Writes an order log for each day, `bonds.csv` and `curve.json`. No file appears before all are whole.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Usage`] for an option out of range, [`ErrorKind::Input`] if the folder holds such
    /// files that are not of an earlier simulation, and [`ErrorKind::Io`].
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<()> {
        let Plan { events, instruments, days, date, trade_share, features, .. } = self.plan;
        require("events", events, 1..=Plan::MAX_EVENTS)?;
        require("instruments", instruments.into(), 1..=Plan::MAX_INSTRUMENTS)?;
        require("days", days.into(), 1..=Plan::MAX_DAYS)?;
        require("date", date, Plan::DATES)?;
        require("trade_share", trade_share, 0.0..=Plan::MAX_TRADE_SHARE)?;
        require(
            "jump_bp",
            features.jump_bp.unwrap_or(0).into(),
            -Features::MAX_JUMP_BP..=Features::MAX_JUMP_BP,
        )?;
        require("publish_every_s", features.publish_every_s.unwrap_or(1), 1..=u32::MAX)?;
        self.control.set_total(events * u64::from(days));
        write_watched(self.plan, folder.as_ref(), &self.control)
    }

    fn with(mut self, change: impl FnOnce(&mut Plan)) -> Self {
        change(&mut self.plan);
        self
    }
}

fn require<T: PartialOrd + Display>(name: &str, value: T, range: RangeInclusive<T>) -> Result<()> {
    let cause = || format!("{name} is {value}; expected from {} to {}", range.start(), range.end());
    if range.contains(&value) { Ok(()) } else { Err(ErrorKind::Usage.because(cause())) }
}
