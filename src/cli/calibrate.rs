//! `bondtape calibrate`

use std::io::Write;
use std::path::PathBuf;

use super::flags::{SettingsFlags, read_all_bonds};
use super::method_flag::MethodFlag;
use crate::calibrate::{Calibrated, Calibration, Errors};
use crate::error::{Error, InFile, Result};
use crate::feed::{Inputs, ReadOptions};
use crate::run::Start;
use crate::store::write_file;
use crate::text::{aligned, fixed};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// Days of market data, as for `replay`. They are read several times, so not from a pipe
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The published curves: dynamic.csv with prices.csv, or a zcyc.json for each day
    #[arg(long, value_name = "FILE", required = true)]
    curve: Vec<PathBuf>,
    /// Bond terms: ISS JSON or a table [default: the table in an input folder]
    #[arg(long, value_name = "FILE")]
    bonds: Vec<PathBuf>,
    /// The config file to write
    #[arg(long, value_name = "FILE", default_value = "calibrated.toml")]
    out: PathBuf,
    /// The percentage of days, the last ones, that only test the result
    #[arg(long, value_name = "PCT", default_value_t = 30, value_parser = clap::value_parser!(u8).range(1..100))]
    hold_out: u8,
    /// The most rounds of search. Each reads the input twice
    #[arg(long, value_name = "N", default_value_t = 3)]
    rounds: u32,
    #[command(flatten)]
    method: MethodFlag,
    #[command(flatten)]
    settings: SettingsFlags,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let start = args.method.over(args.settings.load()?);
    if let Some(pipe) = args
        .inputs
        .iter()
        .find(|path| path.as_os_str() == "-" || path.exists() && !path.is_file() && !path.is_dir())
    {
        return Err(Error::new("a pipe cannot be read twice; save it to a file").in_file(pipe));
    }
    if args.out.exists() && args.out.extension().is_none_or(|extension| extension != "toml") {
        return Err(Error::new("this is not a .toml file, and would be overwritten").in_file(&args.out));
    }
    let options = ReadOptions::new(start.market.time_zone, args.settings.spelling());
    let in_folders = Inputs::open(&args.inputs, options.clone())?.bonds_files().to_vec();
    let bonds = read_all_bonds(
        if args.bonds.is_empty() { &in_folders } else { &args.bonds },
        args.settings.spelling(),
    )?;
    let options = ReadOptions { known_symbols: Some(bonds.keys().cloned().collect()), ..options };
    let published = Start::read(&args.curve, args.settings.spelling())?.history;
    let open_inputs = || {
        let mut inputs = Inputs::open(&args.inputs, options.clone())?;
        inputs.take_lots(bonds.values());
        Ok(inputs)
    };
    let calibration = Calibration {
        open_inputs: &open_inputs,
        bonds: &Vec::from_iter(bonds.values().cloned()),
        published: &published,
        start,
    };
    let calibrated = calibration.run(args.rounds, f64::from(args.hold_out) / 100.0)?;

    let report = report(&calibrated);
    let comments: String = report.lines().map(|line| format!("# {line}\n")).collect();
    let settings = toml::to_string(&calibrated.settings).map_err(Error::new)?;
    let text = format!(
        "# Written by bondtape calibrate. config/default.toml explains each key.\n{comments}\n{settings}"
    );
    write_file(&args.out, |file| file.write_all(text.as_bytes()).in_file(&args.out))?;
    Ok(writeln!(std::io::stdout(), "{report}\nWrote {}; pass it with --config.", args.out.display())?)
}

fn report(calibrated: &Calibrated) -> String {
    let row = |title: &str, errors: &Errors| {
        let (first, last) = (errors.days[0], errors.days[errors.days.len() - 1]);
        let figures = [errors.unchanged_bp, errors.before_bp, errors.after_bp].map(|bp| fixed(Some(bp), 2));
        [
            vec![title.to_owned(), format!("{first} to {last}"), errors.days.len().to_string()],
            figures.to_vec(),
        ]
        .concat()
    };
    let header = ["", "", "days", "as yesterday", "before", "calibrated"].map(String::from).to_vec();
    let table =
        aligned(2, [header, row("fitted", &calibrated.fitted), row("held out", &calibrated.held_out)]);
    let verdict = match &calibrated.held_out {
        held_out if held_out.after_bp < held_out.before_bp => {
            "The calibrated settings do better on the held-out days."
        }
        _ => "The calibrated settings do no better on the held-out days: keep the ones you have.",
    };
    format!("Mean distance from the published close at 1 to 15 years, in bp\n{table}\n{verdict}")
}
