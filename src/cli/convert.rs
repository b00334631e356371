//! `bondtape convert`

use std::path::PathBuf;

use chrono::NaiveDate;

use super::flags::{SettingsFlags, read_all_bonds};
use crate::error::{Error, Result};
use crate::feed::{Conversion, Encoding, Inputs, ReadOptions, convert};
use crate::store;
use crate::table::parse_date;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// Any inputs of `replay`
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The file to write [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// [default: by the name of --out, or else csv]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// Keep only these instruments
    #[arg(long, value_name = "S", value_delimiter = ',')]
    symbol: Vec<String>,
    /// Start at this time, with the books as they stand then: 10:30:00, or with a date
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// Stop after this time
    #[arg(long, value_name = "TIME")]
    to: Option<String>,
    /// Leave out the rows that carry a snapshot's bond terms and trading day
    #[arg(long)]
    events_only: bool,
    /// Bond terms, for the lots of a feed that counts in lots [default: those among the inputs]
    #[arg(long, value_name = "FILE")]
    bonds: Vec<PathBuf>,
    /// The date of an input that does not give one
    #[arg(long, value_parser = parse_date)]
    date: Option<NaiveDate>,
    /// The FAST templates of a packet capture [default: those of `publish`]
    #[arg(long, value_name = "FILE")]
    templates: Option<PathBuf>,
    #[command(flatten)]
    settings: SettingsFlags,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Format {
    Csv,
    Jsonl,
    Msgpack,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let options = ReadOptions {
        date: args.date,
        known_symbols: Some(args.symbol.clone()).filter(|symbols| !symbols.is_empty()),
        templates: args.templates.clone(),
        ..ReadOptions::new(args.settings.load()?.market.time_zone, args.settings.spelling())
    };
    let mut inputs = Inputs::open(&args.inputs, options)?;
    inputs.take_lots(read_all_bonds(&args.bonds, args.settings.spelling())?.values());
    let path = args.out.as_deref().filter(|&path| path != "-");
    store::refuse_overwrite(path, inputs.files().chain(args.bonds.iter().map(PathBuf::as_path)), "--out")?;
    let conversion = Conversion {
        encoding: encoding(args)?,
        symbols: &args.symbol,
        from: args.from.as_deref(),
        to: args.to.as_deref(),
        events_only: args.events_only,
    };
    match path {
        Some(path) => store::write_file(path, |file| convert(inputs, &conversion, file)),
        None => convert(inputs, &conversion, std::io::stdout().lock()),
    }
}

fn encoding(args: &Args) -> Result<Encoding> {
    let extension = args.out.as_ref().and_then(|path| path.extension()).unwrap_or_default();
    Ok(match (args.format, &*extension.to_string_lossy().to_lowercase()) {
        (Some(Format::Jsonl), _) | (None, "jsonl" | "ndjson" | "json") => Encoding::Jsonl,
        (Some(Format::Msgpack), _) | (None, "msgpack" | "mpk") => Encoding::Msgpack,
        (None, other @ ("gz" | "zst" | "zip" | "xlsx" | "parquet")) => {
            return Err(Error::new(format!(
                "--out: events are written as csv, jsonl or msgpack, not as {other}"
            )));
        }
        (Some(Format::Csv) | None, _) => Encoding::Csv,
    })
}
