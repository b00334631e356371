//! `bondtape fetch`

use std::path::PathBuf;
use std::time::Duration;

use chrono::NaiveDate;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::flags::parse_seconds;
use super::redacted::Redacted;
use super::tls_flags::TlsFlags;
use crate::error::{InFile, Result};
use crate::source::iss::{Client, Download, GAP, IssUrl, Patience, today};
use crate::store::prepare_folder;
use crate::table::parse_date;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The folder to write, which --bonds and --curve both accept
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The day to be computed. The curve is the last close before it [default: today in Moscow]
    #[arg(long, value_parser = parse_date)]
    date: Option<NaiveDate>,
    /// Another ISS. `$MOEX_TOKEN` is sent to it, if set [default: the exchange's own]
    #[arg(long, value_name = "URL", value_parser = Redacted(str::parse::<IssUrl>))]
    iss: Option<IssUrl>,
    /// How long a request may take
    #[arg(long, value_name = "SECONDS", default_value = "20", value_parser = parse_seconds)]
    timeout: Duration,
    #[command(flatten)]
    tls: TlsFlags,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let url = args.iss.clone().unwrap_or_default();
    let client = Client::new(&url.board(), &args.tls.load()?, args.timeout, GAP)?;
    // A folder that cannot be written is best found before the download.
    let nearest = args.out.ancestors().find(|path| path.exists()).unwrap_or(".".as_ref());
    prepare_folder(nearest).in_file(&args.out)?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    runtime.block_on(fetch(&Download { url, client, patience: Patience::Some }, args))
}

async fn fetch(download: &Download, args: &Args) -> Result<()> {
    tracing::info!("fetching from {}", download.url);
    let board = download.board().await?;
    // No close is later than the board, whatever this machine's clock says.
    let latest = board.date.and_then(|date| date.succ_opt()).unwrap_or(NaiveDate::MAX);
    let day = args.date.unwrap_or(today().min(latest));
    let close = download.close_before(day).await?;
    if let Some(date) = board.date.filter(|&date| day < date) {
        tracing::warn!("the board's terms are those of {date}, as ISS keeps none of {day}");
    }
    if let Some(time) = close.time.filter(|_| close.date >= today()) {
        tracing::warn!("the curve is that of {time} on {}, a day that may not have closed", close.date);
    }
    let bar = progress_bar();
    let show = |done: usize, bonds: usize| {
        bar.set_length(bonds as u64);
        bar.set_position(done as u64);
        if bar.is_hidden() && done.is_multiple_of(10) {
            tracing::info!("schedules: {done} of {bonds}");
        }
    };
    let bonds = download.complete((&board, Some(&close)), &args.out, show).await?;
    drop(bar);
    tracing::info!(
        "wrote the terms of {bonds} bonds and the curve of {} to {}",
        close.date,
        args.out.display()
    );
    Ok(())
}

/// It shows on a terminal only.
fn progress_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("schedules {wide_bar} {pos}/{len}, {eta} left");
    ProgressBar::no_length()
        .with_style(style.expect("the template is valid"))
        .with_finish(ProgressFinish::AndClear)
}
