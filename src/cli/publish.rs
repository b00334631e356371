//! `bondtape publish`

use std::path::PathBuf;
use std::time::Duration;

use chrono::NaiveDate;

use super::flags::{SettingsFlags, parse_seconds, parse_speed, read_all_bonds};
use super::network_faults::FaultFlags;
use super::redacted::Redacted;
use super::tls_flags::TlsFlags;
use crate::cluster;
use crate::cluster::NatsUrl;
use crate::error::{ErrorKind, Result};
use crate::feed::fast::{Faults, Sender, Templates};
use crate::feed::{Edges, Inputs, ReadOptions};
use crate::run::{Pace, play};
use crate::source::fast::FastUrl;
use crate::source::{Publication, Token, fast, tcp};
use crate::table::parse_date;
use crate::text::grouped;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// Whatever `replay` reads: files, folders, or -
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The service's ingest: tcp://HOST:PORT, nats://HOST:PORT[/NAME], or udp://GROUP:PORT to send MOEX FAST
    #[arg(long, value_name = "URL", value_parser = Redacted(parse_target))]
    to: Target,
    /// Pace by event time: 1 is real time, 60 a minute a second [default: as fast as possible]
    #[arg(long, value_name = "X", value_parser = parse_speed)]
    speed: Option<f64>,
    /// The date of an input that does not give one
    #[arg(long, value_parser = parse_date)]
    date: Option<NaiveDate>,
    #[command(flatten)]
    settings: SettingsFlags,
    /// The service's bond terms: for nats://, to pass over other bonds' rows as a replay does; for udp://, to send lots
    #[arg(long, value_name = "FILE")]
    bonds: Vec<PathBuf>,
    /// The name under which the service remembers how far it has come [default: made from the first rows]
    #[arg(long, value_name = "NAME")]
    stream: Option<String>,
    /// Leave the day open at the end of the input, as a weekend's or a holiday's session does anyway
    #[arg(long)]
    no_close: bool,
    /// Fail once the service has been out of reach this long [default: wait for ever]
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    give_up_after: Option<Duration>,
    /// For tcp://, the service's secret [default: $BONDTAPE_TOKEN]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// The FAST templates to send with, and to read a packet capture with [default: the built-in ones]
    #[arg(long, value_name = "FILE")]
    templates: Option<PathBuf>,
    #[command(flatten)]
    tls: TlsFlags,
    #[command(flatten)]
    faults: FaultFlags,
}

#[derive(Clone, Debug)]
enum Target {
    Tcp { address: String },
    Nats(NatsUrl),
    Fast(FastUrl),
}

fn parse_target(url: &str) -> Result<Target, String> {
    let has_port =
        |address: &str| address.rsplit_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_ok());
    match url.trim_end_matches('/').split_once("://") {
        Some(("tcp", address)) if has_port(address) => Ok(Target::Tcp { address: address.to_owned() }),
        Some(("udp", _)) => url.parse().map(Target::Fast),
        _ if NatsUrl::is_meant_by(url) => url.parse().map(Target::Nats),
        _ => Err("expected tcp://HOST:PORT, nats://HOST:PORT or udp://GROUP:PORT".to_owned()),
    }
}

fn check_flags(args: &Args) -> Result<()> {
    let conflict = if args.faults.get() != Faults::default() && !matches!(args.to, Target::Fast(_)) {
        "--loss, --duplicate, --reorder and --seed are only for udp://"
    } else if !args.bonds.is_empty() && matches!(args.to, Target::Tcp { .. }) {
        "--bonds is only for nats:// and udp://; over tcp:// the service names its own"
    } else if args.token_file.is_some() && matches!(args.to, Target::Nats(_)) {
        "--token-file is only for tcp://; give a broker's token in NATS_TOKEN"
    } else {
        return Ok(());
    };
    Err(ErrorKind::Usage.because(conflict))
}

pub(super) fn run(args: &Args) -> Result<()> {
    check_flags(args)?;
    let settings = args.settings.load()?;
    let zone = settings.market.time_zone;
    let mut inputs = Inputs::open(
        &args.inputs,
        ReadOptions {
            zone,
            spelling: args.settings.spelling(),
            date: args.date,
            known_symbols: None,
            templates: args.templates.clone(),
        },
    )?;
    let pace = args.speed.map(|speed| Pace::new(speed, zone));
    let publication = Publication {
        stream: args.stream.clone(),
        pace,
        closes: !args.no_close,
        patience: args.give_up_after,
        edges: Edges::of(&settings),
        calendar: settings.calendar,
    };
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let (receiver, (had, has)) = match &args.to {
        Target::Tcp { address } => {
            let token = Token::load(args.token_file.as_deref())?;
            ("service", runtime.block_on(tcp::publish(inputs, address, &token, &publication))?)
        }
        Target::Nats(url) => {
            let url = &url.trusting(&args.tls.load()?);
            let bonds = read_all_bonds(&args.bonds, args.settings.spelling())?;
            inputs.take_lots(bonds.values());
            if !bonds.is_empty() {
                inputs.skip_all_but(bonds.into_keys().collect());
            }
            ("stream", runtime.block_on(cluster::publish(inputs, url, &publication))?)
        }
        Target::Fast(url) => {
            let templates = Templates::load(args.templates.as_deref())?;
            inputs.take_lots(read_all_bonds(&args.bonds, args.settings.spelling())?.values());
            let sender = Sender::new(templates, zone, inputs.lots().clone());
            return runtime
                .block_on(async { fast::send(url, sender, play(inputs, pace), args.faults.get()).await });
        }
    };
    let before =
        if had > 0 { format!("; the {receiver} had {} already", grouped(had as f64)) } else { String::new() };
    let sent = has.saturating_sub(had);
    tracing::info!("published {} row{}{before}", grouped(sent as f64), if sent == 1 { "" } else { "s" });
    Ok(())
}
