//! `bondtape quotes`, and the flags and summary that it shares with `bondtape index`.

mod explain;

use std::io::Write;
use std::path::{Path, PathBuf};

use chrono::NaiveDate;

use super::spelling::SpellingFlags;
use crate::close::products::Totals;
use crate::close::{Calculation, IndexLevel};
use crate::error::Result;
use crate::table::parse_date;
use crate::text::{aligned, fixed, grouped, printable};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// Vendors' daily quotes: date, vendor, vendor_kind, symbol, bid, ask, and priority for exchanges
    #[arg(value_name = "QUOTES.csv")]
    quotes: PathBuf,
    /// The folder for quotes.csv and alerts.csv
    #[arg(long, value_name = "DIR", required_unless_present = "explain")]
    out: Option<PathBuf>,
    /// Notices and exclusions of vendors: date, vendor, symbol
    #[arg(long, value_name = "FILE")]
    stop_list: Option<PathBuf>,
    /// Print each vendor's step for this bond, and why any was left out
    #[arg(long, value_name = "SYMBOL")]
    explain: Option<String>,
    /// Explain this date only
    #[arg(long, value_parser = parse_date, requires = "explain")]
    date: Option<NaiveDate>,
    #[command(flatten)]
    flags: TableFlags,
}

#[derive(Debug, clap::Args)]
pub(super) struct TableFlags {
    /// Bond terms and reference data, or a schedule table. A later file wins
    #[arg(long, value_name = "FILE", required = true)]
    bonds: Vec<PathBuf>,
    /// Continue from this earlier output, which may also be --out
    #[arg(long, value_name = "DIR")]
    from: Option<PathBuf>,
    /// Settings to change, in the form of config/quotes.toml and config/indices.toml
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    spelling: SpellingFlags,
}

impl TableFlags {
    pub(super) fn apply(&self, job: Calculation, stop_list: Option<&Path>) -> Calculation {
        let job = self.bonds.iter().fold(job.spelling(self.spelling.get()), Calculation::bonds);
        let job = self.from.iter().fold(job, Calculation::continue_from);
        let job = self.config.iter().fold(job, Calculation::config);
        stop_list.iter().fold(job, Calculation::stop_list)
    }
}

pub(super) fn run(args: &Args) -> Result<()> {
    let job = args.flags.apply(Calculation::composite_quotes(&args.quotes), args.stop_list.as_deref());
    let job = args.out.iter().fold(job, Calculation::out);
    let mut explained = String::new();
    let calculated = job.run_watching(args.explain.as_deref(), |date, symbol, outcome| {
        if args.explain.is_some() && args.date.is_none_or(|wanted| wanted == date) {
            explained += &explain::explain(date, symbol, outcome);
        }
    })?;
    let text = match &args.explain {
        Some(symbol) if explained.is_empty() => {
            format!("No vendor quotes {} on these dates.\n", printable(symbol))
        }
        Some(_) => explained,
        None => summary(&calculated.totals),
    };
    Ok(std::io::stdout().write_all(text.as_bytes())?)
}

pub(super) fn summary(totals: &Totals) -> String {
    let mut text = String::new();
    if let Some(counts) = totals.composites_and_alerts {
        let [composites, alerts] = counts.map(|count| grouped(count as f64));
        text += &format!("composite quotes: {composites}, alerts: {alerts}\n");
    }
    let row = |level: &IndexLevel| {
        let figures = [Some(level.total_return), Some(level.price), level.yield_pct, level.duration_years];
        let names = [level.index.to_owned(), level.date.to_string(), level.bonds.to_string()];
        names.into_iter().chain(figures.map(|figure| fixed(figure, 4))).collect()
    };
    if !totals.latest.is_empty() {
        let header = ["index", "date", "bonds", "total return", "price", "yield", "duration"];
        let rows = std::iter::once(header.map(String::from).to_vec()).chain(totals.latest.iter().map(row));
        text += &(aligned(2, rows) + "\n");
    }
    text
}
