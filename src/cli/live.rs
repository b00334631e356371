//! `bondtape live`

mod files;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use chrono::NaiveTime;
use clap::value_parser;

use super::flags::parse_seconds;
use super::ingest::{Feeds, Ingest};
use super::redacted::Redacted;
use super::run_flags::RunFlags;
use super::signal::{Hangups, stop_signal};
use super::summary;
use super::tls_flags::TlsFlags;
use crate::close::CloseFolder;
use crate::cluster::Role;
use crate::engine::Shard;
use crate::error::{Error, ErrorKind, Result};
use crate::feed::wire::LogPlace;
use crate::live::{Hub, Schedule, Service, Setup, StateFolder};
use crate::run::{Options, Topics};
use crate::serve::{self, Site};
use crate::source::iss::IssUrl;
use crate::source::{Demo, SourceOptions, Token, listen};

const NO_PIPE: &str =
    "a pipe's reader could hold the service up: give --updates a file, or use the WebSocket";

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// A feed: moex for the exchange's free one, tinvest or alor for a broker's (each with +URL for another endpoint), tcp://HOST:PORT to take bondtape events there, nats://HOST:PORT[/NAME] to read them from JetStream, udp://GROUP:PORT for MOEX FAST, or the URL of an ISS board or curve to poll
    #[arg(long, value_name = "URL", default_value = "tcp://127.0.0.1:7700", value_parser = Redacted(str::parse::<Ingest>))]
    ingest: Vec<Ingest>,
    /// Where moex polls, and where moex, tinvest and alor fetch terms without --bonds [default: the exchange's ISS]
    #[arg(long, value_name = "URL", value_parser = Redacted(str::parse::<IssUrl>))]
    iss: Option<IssUrl>,
    /// With nats://, keep only the Ith of N shares of the instruments; the first has the curve
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// With nats://, read no message before this one, even if the saved place is lost
    #[arg(long, value_name = "MESSAGE", value_parser = value_parser!(u64).range(1..=LogPlace::MAX_MESSAGE))]
    start_at: Option<u64>,
    /// Where the dashboard, HTTP and WebSocket are served; port 0 takes any free one
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8080")]
    listen: String,
    /// The folder of the journal and the checkpoint
    #[arg(long, value_name = "DIR", default_value = "state")]
    state: PathBuf,
    /// Show a simulated market, and keep nothing
    #[arg(long, conflicts_with_all = ["ingest", "state", "out", "bonds", "curve", "shard", "start_at"])]
    demo: bool,
    #[command(flatten)]
    flags: RunFlags,
    /// The secret that clients must show; any address but loopback needs one [default: $BONDTAPE_TOKEN]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    #[command(flatten)]
    tls: TlsFlags,
    /// Another site whose pages may open the WebSocket, such as `https://app.example`
    #[arg(long, value_name = "ORIGIN")]
    allow_origin: Vec<String>,
    /// Close a day whose feed has gone quiet at this time of the feed's clock
    #[arg(long, value_name = "HH:MM", default_value = "23:55", value_parser = parse_clock)]
    close_at: NaiveTime,
    /// How long the feed must have been quiet for that
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = parse_seconds)]
    close_quiet: Duration,
    /// After this much silence, the data is shown as stale
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = parse_seconds)]
    stale_after: Duration,
    /// The pause between two polls; another machine gets at least 5
    #[arg(long, value_name = "SECONDS", default_value = "15", value_parser = parse_seconds)]
    poll_every: Duration,
    /// How long a poll may take
    #[arg(long, value_name = "SECONDS", default_value = "20", value_parser = parse_seconds)]
    poll_timeout: Duration,
    /// Events between checkpoints, which is the most that a restart replays
    #[arg(long, value_name = "N", default_value_t = 1_000_000, value_parser = value_parser!(u64).range(1..))]
    checkpoint_events: u64,
    /// How many closed days keep their journals, numbered updates and history
    #[arg(long, value_name = "DAYS", default_value_t = 30)]
    keep_journals: u64,
    /// Log as JSON Lines
    #[arg(long)]
    pub(super) log_json: bool,
}

fn parse_clock(text: &str) -> Result<NaiveTime, &'static str> {
    text.parse().map_err(|_| "expected a time of day, such as 23:55")
}

impl Args {
    fn reads_log(&self) -> bool {
        self.ingest.iter().any(|ingest| matches!(ingest, Ingest::Nats(_)))
    }
}

fn check_flags(args: &Args) -> Result<()> {
    let reads_log = args.reads_log();
    let conflict = if !args.demo && args.flags.speed.is_some() {
        "a live feed sets its own pace: give --speed to `publish`, or with --demo"
    } else if reads_log && args.ingest.len() > 1 {
        "nats:// must be the only feed, so that every process sees one order; `publish` the others to it"
    } else if !reads_log && (args.shard.is_some() || args.start_at.is_some()) {
        "--shard and --start-at need --ingest nats://HOST:PORT"
    } else if args.flags.updates.as_deref().is_some_and(|path| path == "-") {
        NO_PIPE
    } else {
        return Ok(());
    };
    Err(ErrorKind::Usage.because(conflict))
}

pub(super) fn run(mut args: Args) -> Result<()> {
    check_flags(&args)?;
    if args.flags.updates.is_none() && !args.reads_log() {
        args.flags.topics.get_or_insert(Topics::WITHOUT_LIQUIDITY);
    }
    let scratch = args.demo.then(tempfile::tempdir).transpose()?;
    if let Some(scratch) = &scratch {
        (args.state, args.flags.out) = (scratch.path().join("state"), scratch.path().join("out"));
    }
    let ingests = if args.demo { &[] } else { args.ingest.as_slice() };
    let feeds = Feeds::new(ingests, args.iss.as_ref(), &mut args.flags.market, &args.state)?;
    let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().build()?;
    let outcome = runtime.block_on(start(&args, feeds));
    // A poll that is under way is not worth waiting for.
    runtime.shutdown_background();
    outcome
}

async fn start(args: &Args, mut feeds: Feeds) -> Result<()> {
    let mut stop = std::pin::pin!(stop_signal()?);
    let hangups = Hangups::catch()?;
    // A state folder may have settings to go on with, and `service` will tell.
    let run =
        args.flags.options().or_else(|error| args.state.exists().then(Options::default).ok_or(error))?;
    let token = Token::load(args.token_file.as_deref())?;
    let mut options = SourceOptions {
        read: run.read_options(),
        token: token.clone(),
        tls: args.tls.load()?,
        poll_every: args.poll_every,
        poll_timeout: args.poll_timeout,
        state: args.state.clone(),
    };
    tokio::select! {
        fetched = feeds.fetch(&options) => fetched?,
        () = &mut stop => return Ok(()),
    }
    let demo = args.demo.then(|| Demo::new(args.flags.speed));
    let (mut service, run) = service(args, demo.as_ref())?;
    options.read = run.read_options();
    tokio::spawn(hangups.reload_at_each(service.reloads()));
    let role = Role {
        shard: args.shard.unwrap_or(Shard::WHOLE),
        start_at: args.start_at,
        quiet_for: args.close_quiet,
    };
    if let Some(demo) = demo {
        service.add_source(demo);
    }
    // A broker may be a long time coming.
    tokio::select! {
        added = feeds.add_to(&mut service, &options, role) => added?,
        () = &mut stop => return Ok(()),
    }
    let listener = listen(&args.listen, &token).await?;
    service.source_names.iter().for_each(|name| tracing::info!("ingest: {name}"));
    tracing::info!("dashboard: http://{}", listener.local_addr()?);
    let (closes, origins) = (CloseFolder::new(&args.flags.out), args.allow_origin.clone());
    tokio::spawn(serve::serve(listener, Site { hub: Arc::clone(&service.hub), closes, token, origins }));
    service.run(stop).await
}

fn service(args: &Args, demo: Option<&Demo>) -> Result<(Service, Options)> {
    if args.flags.updates.as_ref().is_some_and(|path| path.metadata().is_ok_and(|file| !file.is_file())) {
        return Err(Error::new(NO_PIPE));
    }
    let state = StateFolder::lock(&args.state)?;
    crate::live::refuse_half_mended(&args.state)?;
    // One process of several must not go on with other files than its fellows.
    let kept = Some(&state).filter(|_| !args.reads_log());
    let files::Opened { options, facts, mut session, failure } = files::open(&args.flags, kept, demo)?;
    session.on_close(Box::new(|close, _| tracing::info!("{}", summary::one_line(close))));
    let hub = Hub::new(options.settings.market.time_zone, args.stale_after);
    failure.into_iter().for_each(|failure| hub.metrics.reloads.report(&Err(failure)));
    let setup = Setup {
        session,
        facts: Some(facts),
        updates: args.flags.updates.clone(),
        state,
        schedule: Schedule { close_at: args.close_at, quiet_for: args.close_quiet },
        checkpoint_events: args.checkpoint_events,
        keep_journals: args.keep_journals,
    };
    let mut service = Service::new(setup, hub);
    service.files = files::for_reloads(args.flags.clone(), args.demo);
    Ok((service, options))
}
