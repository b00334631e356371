//! What to simulate.

use std::fmt;
use std::ops::RangeInclusive;

use chrono::NaiveDate;

/// Everything that a simulation's bytes depend on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Plan {
    pub(crate) seed: u64,
    /// Rows of a day's continuous session, up to [`Self::MAX_EVENTS`].
    pub(crate) events: u64,
    pub(crate) instruments: u32,
    pub(crate) days: u32,
    /// The run starts on the first business day from this one on. It lies within [`Self::DATES`].
    pub(crate) date: NaiveDate,
    /// Trades per row. A trade has two rows of its own.
    pub(crate) trade_share: f64,
    /// Whether each real bond keeps a small offset from the curve.
    pub(crate) offsets: bool,
    pub(crate) features: Features,
}

/// What makes the market harder. One that is off changes no byte.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Features {
    pub(crate) auctions: bool,
    pub(crate) icebergs: bool,
    pub(crate) negotiated: bool,
    /// How far the first day's rate decision moves the short end, up to [`Self::MAX_JUMP_BP`] either way.
    pub(crate) jump_bp: Option<i32>,
    /// It is not zero.
    pub(crate) publish_every_s: Option<u32>,
}

impl Features {
    pub(crate) const NONE: Self =
        Self { auctions: false, icebergs: false, negotiated: false, jump_bp: None, publish_every_s: None };
    pub(crate) const MAX_JUMP_BP: i64 = 500;
}

impl Plan {
    pub(crate) const DEFAULT: Self = Self {
        seed: 1,
        events: 1_000_000,
        instruments: 63,
        days: 1,
        date: NaiveDate::from_ymd_opt(2026, 6, 25).unwrap(),
        trade_share: 0.03,
        offsets: true,
        features: Features::NONE,
    };
    pub(crate) const MAX_EVENTS: u64 = 1_000_000_000;
    pub(crate) const MAX_INSTRUMENTS: i64 = 100_000;
    pub(crate) const MAX_DAYS: i64 = 10_000;
    /// Beyond this, too few rows are left to refill the books.
    pub(crate) const MAX_TRADE_SHARE: f64 = 0.2;
    /// Order logs have had microsecond times only since 2016.
    pub(crate) const DATES: RangeInclusive<NaiveDate> =
        NaiveDate::from_ymd_opt(2017, 1, 1).unwrap()..=NaiveDate::from_ymd_opt(2099, 12, 31).unwrap();
}

/// The flags of `bondtape simulate` that give this plan.
impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { seed, events, instruments, days, date, trade_share, offsets, features } = self;
        write!(f, "--seed {seed} --events {events} --instruments {instruments} --days {days}")?;
        write!(
            f,
            " --date {date} --trade-share {trade_share}{}",
            if *offsets { "" } else { " --no-offsets" }
        )?;
        let Features { auctions, icebergs, negotiated, jump_bp, publish_every_s } = *features;
        let switches = [(auctions, "auctions"), (icebergs, "icebergs"), (negotiated, "negotiated")];
        switches.iter().filter(|(is_on, _)| *is_on).try_for_each(|(_, flag)| write!(f, " --{flag}"))?;
        jump_bp.iter().try_for_each(|bp| write!(f, " --jump {bp}"))?;
        publish_every_s.iter().try_for_each(|seconds| write!(f, " --publish-every {seconds}"))
    }
}
