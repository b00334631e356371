//! `bondtape replay`

mod backfill;

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Instant;

use chrono::NaiveDate;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::flags::{SettingsFlags, parse_speed, read_all_bonds};
use super::summary;
use crate::bond::Bond;
use crate::close::products::ProductReference;
use crate::close::{CloseFolder, Ledger};
use crate::curve::Anchor;
use crate::engine::{Engine, Settings};
use crate::error::{Error, Result};
use crate::feed::{Inputs, ReadOptions};
use crate::reference::read_bases;
use crate::replay::backfill::{Plan, Setup};
use crate::run;
use crate::run::{Pace, Session, Start, UpdateStream};
use crate::table::parse_date;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// Type A logs, ISS responses, QSH, Databento MBO, Refinitiv depth or bondtape events: files, folders, or -
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    flags: RunFlags,
    /// Books and liquidity alone, which need no earlier day
    #[arg(long, conflicts_with_all = ["curve", "anchor", "base"])]
    no_curve: bool,
    #[command(flatten)]
    backfill: backfill::BackfillFlags,
}

/// The flags that `live` shares.
#[derive(Debug, clap::Args)]
pub(super) struct RunFlags {
    /// Bond terms: ISS securities and bondization, or a table [default: the table in an input folder]
    #[arg(long, value_name = "FILE")]
    pub(super) bonds: Vec<PathBuf>,
    /// The state to start from: zcyc.json, dynamic.csv with prices.csv, or snapshot.msgpack
    /// [default: the JSON curve in an input folder]
    #[arg(long, value_name = "FILE")]
    pub(super) curve: Vec<PathBuf>,
    /// Follow the exchange's curve, or fit the bonds [default: exchange, if --curve has corrections]
    #[arg(long, value_enum)]
    anchor: Option<AnchorFlag>,
    /// The calculation base, in place of the curve's or a reviewed one: a table as `base` writes it
    #[arg(long, value_name = "FILE")]
    base: Option<PathBuf>,
    /// The exchange's curves, for the report to compare ours with [default: a history in --curve]
    #[arg(long, value_name = "FILE")]
    published: Vec<PathBuf>,
    /// Vendors to leave out of the composite quotes, as for `quotes`
    #[arg(long, value_name = "FILE")]
    stop_list: Option<PathBuf>,
    /// The date of an input that does not give one
    #[arg(long, value_parser = parse_date)]
    pub(super) date: Option<NaiveDate>,
    /// The FAST templates of a packet capture or a live feed [default: those of `publish`]
    #[arg(long, value_name = "FILE")]
    pub(super) templates: Option<PathBuf>,
    #[command(flatten)]
    pub(super) settings: SettingsFlags,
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
enum AnchorFlag {
    Exchange,
    Market,
}

impl RunFlags {
    pub(super) fn settings(&self) -> Result<Settings> {
        let anchor = self.anchor.map(|anchor| match anchor {
            AnchorFlag::Exchange => Anchor::Exchange,
            AnchorFlag::Market => Anchor::Market,
        });
        Ok(Settings { anchor, ..self.settings.load()? })
    }

    /// A session that writes to `--out`. None of `events`, and no flag's file, will be overwritten.
    pub(super) fn session<'a>(
        &'a self,
        settings: Settings,
        bonds: Vec<Bond>,
        mut start: Start,
        events: impl Iterator<Item = &'a Path>,
    ) -> Result<Session> {
        start.resumes = !self.fresh;
        start.bases = self
            .base
            .as_deref()
            .map(|path| read_bases(path, self.settings.spelling()))
            .transpose()?
            .unwrap_or_default();
        let mut published: BTreeMap<_, _> =
            start.history.iter().map(|(&date, state)| (date, state.curve)).collect();
        published.extend(Start::read(&self.published, self.settings.spelling())?.dated_curves());
        let reference = ProductReference::read(
            &settings,
            &self.bonds,
            self.stop_list.as_deref(),
            self.settings.spelling(),
        )?;
        let folder = CloseFolder::new(&self.out);
        folder.prepare()?;
        refuse_to_overwrite_inputs(self, events, &folder)?;
        let ledger = Ledger { published, reference, ..Ledger::new(folder) };
        let mut session = Session::new(Engine::new(settings), bonds, start, ledger);
        (session.is_strict, session.allows_unknown_bonds) = (self.strict, self.allow_unknown);
        Ok(session)
    }

    fn setup(&self, settings: &Settings, bonds: &[Bond]) -> Setup {
        Setup {
            settings: settings.clone(),
            calendar: settings.calendar.clone(),
            bonds: bonds.to_vec(),
            date: self.date,
            is_strict: self.strict,
            allows_unknown_bonds: self.allow_unknown,
            templates: self.templates.clone(),
        }
    }
}

pub(super) fn run(args: Args) -> Result<()> {
    let started = Instant::now();
    if args.backfill.is_on() {
        backfill::check_flags(&args)?;
    }
    let Args { inputs, flags: mut args, no_curve, backfill } = args;
    let settings = if no_curve { args.settings()?.without_curve() } else { args.settings()? };
    let zone = settings.market.time_zone;
    let options = ReadOptions {
        zone,
        spelling: args.settings.spelling(),
        date: args.date,
        known_symbols: None,
        templates: args.templates.clone(),
    };
    let mut inputs = Inputs::open(&inputs, options)?;
    if args.bonds.is_empty() {
        args.bonds = inputs.bonds_files().to_vec();
    }
    if args.curve.is_empty() && !no_curve {
        // Only JSON, so that a table of true or published closes beside the logs is never started from unasked.
        let is_json = |path: &&PathBuf| path.extension().is_some_and(|extension| extension == "json");
        args.curve = inputs.curve_files().iter().filter(is_json).cloned().collect();
    }
    let bonds = read_all_bonds(&args.bonds, args.settings.spelling())?;
    if !bonds.is_empty() {
        inputs.skip_all_but(bonds.keys().cloned().collect());
    }
    let start = Start::read(&args.curve, args.settings.spelling())?;
    let bonds = Vec::from_iter(bonds.into_values());
    let setup = backfill.is_on().then(|| args.setup(&settings, &bonds));
    let mut session = args.session(settings, bonds, start, inputs.files())?;

    let progress = progress_bar(inputs.total_bytes());
    let open_updates = |path| UpdateStream::create(path, zone, args.speed.is_none());
    session.updates = args.updates.as_deref().map(open_updates).transpose()?;
    session.on_close = Box::new({
        let progress = progress.clone();
        move |close| progress.suspend(|| tracing::info!("{}", summary::one_line(close)))
    });
    let outcome = if let Some(setup) = setup {
        backfill.run(Plan::new(inputs.surveyed(), setup, session)?, |task| progress.inc(task.size_bytes))
    } else {
        let pace = args.speed.map(|speed| Pace::new(speed, zone));
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build()?;
        runtime.block_on(run::replay(inputs, session, pace, |bytes| progress.set_position(bytes)))
    };
    progress.finish_and_clear();

    let text = summary::of_run(&outcome?, &CloseFolder::new(&args.out), started.elapsed());
    let is_stdout_taken = args.updates.as_deref() == Some(Path::new("-"));
    Ok(if is_stdout_taken {
        writeln!(std::io::stderr(), "{text}")
    } else {
        writeln!(std::io::stdout(), "{text}")
    }?)
}

fn refuse_to_overwrite_inputs<'a>(
    args: &'a RunFlags,
    events: impl Iterator<Item = &'a Path>,
    folder: &CloseFolder,
) -> Result<()> {
    let is_in_close = |updates: &&PathBuf| {
        let day = updates.parent().and_then(|day| day.canonicalize().ok());
        let is_date = |day: &PathBuf| {
            day.file_name().is_some_and(|name| name.to_string_lossy().parse::<NaiveDate>().is_ok())
        };
        day.filter(is_date).is_some_and(|day| day.parent() == args.out.canonicalize().ok().as_deref())
    };
    if let Some(updates) = args.updates.iter().find(is_in_close) {
        return Err(Error::new("a day's folder is replaced whole at its close; put --updates elsewhere")
            .in_file(updates));
    }
    let mut written: Vec<PathBuf> = args.updates.iter().cloned().collect();
    // Beside closes, the history files are our own. Otherwise they may be the exchange's.
    if folder.snapshots()?.is_empty() {
        written.extend(folder.series());
    }
    let written: Vec<PathBuf> =
        written.iter().filter_map(|path| path.canonicalize().ok()).filter(|path| path.is_file()).collect();
    let others = args.base.iter().chain(&args.stop_list).chain(&args.templates).chain(args.settings.files());
    let mut read = events.chain(
        args.bonds.iter().chain(&args.curve).chain(&args.published).chain(others).map(PathBuf::as_path),
    );
    match read.find(|path| path.canonicalize().is_ok_and(|path| written.contains(&path))) {
        Some(path) => {
            Err(Error::new("this input would be overwritten; choose another --out or --updates")
                .in_file(path))
        }
        None => Ok(()),
    }
}

/// It shows on a terminal only.
fn progress_bar(total_bytes: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("replaying {wide_bar} {bytes}/{total_bytes}, {eta} left");
    ProgressBar::new(total_bytes)
        .with_style(style.expect("the template is valid"))
        .with_finish(ProgressFinish::AndClear)
}
