//! The flags that `replay` shares with `live` and `bench`.

use std::path::PathBuf;

use chrono::NaiveDate;

use super::flags::{SettingsFlags, parse_speed};
use super::method_flag::MethodFlag;
use crate::curve::Anchor;
use crate::engine::Settings;
use crate::error::Result;
use crate::run::{Options, Strictness, Topics};
use crate::table::parse_date;

// What the market is. A doc comment here would become the help text of the whole command.
#[derive(Clone, Debug, clap::Args)]
pub(super) struct MarketFlags {
    /// Bond terms: ISS securities and bondization, a table, or the folder of `fetch` [default: the table in an input folder]
    #[arg(long, value_name = "FILE")]
    pub(super) bonds: Vec<PathBuf>,
    /// The state to start from: zcyc.json, dynamic.csv with prices.csv, snapshot.msgpack, or the folder of `fetch`
    /// [default: the JSON curve in an input folder]
    #[arg(long, value_name = "FILE")]
    pub(super) curve: Vec<PathBuf>,
    /// Follow the exchange's close, fit the bonds, or take in the exchange's live curve [default:
    /// exchange, if --curve has corrections]
    #[arg(long, value_enum)]
    pub(super) anchor: Option<AnchorFlag>,
    #[command(flatten)]
    pub(super) method: MethodFlag,
    /// The calculation base, in place of the curve's or a reviewed one: a table as `base` writes it
    #[arg(long, value_name = "FILE")]
    pub(super) base: Option<PathBuf>,
    /// Exchange rates into market.currency, for ranking turnover: a table of date, currency, rate
    #[arg(long, value_name = "FILE")]
    pub(super) fx: Option<PathBuf>,
    /// The date of an input that does not give one
    #[arg(long, value_parser = parse_date)]
    pub(super) date: Option<NaiveDate>,
    /// The FAST templates of a packet capture or a live feed [default: those of `publish`]
    #[arg(long, value_name = "FILE")]
    pub(super) templates: Option<PathBuf>,
    #[command(flatten)]
    pub(super) settings: SettingsFlags,
}

#[derive(Clone, Debug, clap::Args)]
pub(super) struct RunFlags {
    #[command(flatten)]
    pub(super) market: MarketFlags,
    /// The exchange's curves, for the report to compare ours with [default: a history in --curve]
    #[arg(long, value_name = "FILE")]
    published: Vec<PathBuf>,
    /// Vendors to leave out of the composite quotes, as for `quotes`
    #[arg(long, value_name = "FILE")]
    stop_list: Option<PathBuf>,
    /// Each day's close goes to DIR/YYYY-MM-DD/
    #[arg(long, value_name = "DIR", default_value = "out")]
    pub(super) out: PathBuf,
    /// Do not go on from an earlier day's close in --out
    #[arg(long)]
    fresh: bool,
    /// Stream each change of the curve, of L and of its maximum as JSON Lines, or as Parquet to a
    /// FILE.parquet; - is standard output
    #[arg(long, value_name = "FILE")]
    pub(super) updates: Option<PathBuf>,
    /// The types of update to make: some of curve, liquidity and liquidity_max, with commas between
    /// [default: all, but a service with neither --updates nor nats:// leaves out liquidity]
    #[arg(long, value_name = "TYPES")]
    pub(super) topics: Option<Topics>,
    /// Pace by event time: 1 is real time, 60 a minute a second [default: as fast as possible]
    #[arg(long, value_name = "X", value_parser = parse_speed)]
    pub(super) speed: Option<f64>,
    /// Stop at the first bad row
    #[arg(long)]
    strict: bool,
    /// With --strict, do not stop at instruments without terms, such as a log's shares
    #[arg(long, requires = "strict")]
    allow_unknown: bool,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub(super) enum AnchorFlag {
    Exchange,
    Market,
    Published,
}

impl MarketFlags {
    /// Of a run that writes nothing.
    pub(super) fn options(&self) -> Result<Options> {
        let anchor = self.anchor.map(|anchor| match anchor {
            AnchorFlag::Exchange => Anchor::Exchange,
            AnchorFlag::Market => Anchor::Market,
            AnchorFlag::Published => Anchor::Published,
        });
        Ok(Options {
            settings: Settings { anchor, ..self.method.over(self.settings.load()?) },
            settings_files: self.settings.files().cloned().collect(),
            spelling: self.settings.spelling(),
            bonds: self.bonds.clone(),
            curve: self.curve.clone(),
            base: self.base.clone(),
            fx: self.fx.clone(),
            date: self.date,
            templates: self.templates.clone(),
            ..Options::default()
        })
    }
}

impl RunFlags {
    pub(super) fn options(&self) -> Result<Options> {
        Ok(Options {
            published: self.published.clone(),
            stop_list: self.stop_list.clone(),
            out: Some(self.out.clone()),
            is_fresh: self.fresh,
            updates: self.updates.clone(),
            topics: self.topics.unwrap_or_default(),
            strictness: Strictness { stops_at_faults: self.strict, allows_unknown_bonds: self.allow_unknown },
            ..self.market.options()?
        })
    }
}
