//! The connection, and streams that are made when they are first needed.

use std::fmt::Display;
use std::time::{Duration, Instant};

use async_nats::jetstream::context::{CreateStreamErrorKind, GetStreamErrorKind, PublishError};
use async_nats::jetstream::message::PublishMessage;
use async_nats::jetstream::publish::PublishAck;
use async_nats::jetstream::stream::{Config, Stream};
use async_nats::jetstream::{self, ErrorCode};
use async_nats::{Client, ConnectErrorKind, Event};

use super::{NatsUrl, credentials};
use crate::error::{ErrorKind, Result};
use crate::source::tls::certificate_advice;
use crate::source::{Backoff, Retry};
use crate::text::printable;

/// While a broker is away or elects a leader.
const BACKOFF: Backoff = Backoff { first: Duration::from_millis(20), longest: Duration::from_millis(500) };
/// A request that a dying node swallowed is sent again after this long.
pub(super) const ANSWER_TIMEOUT: Duration = Duration::from_secs(2);
/// A server that misses a few pings in a row is taken for gone.
const PING_INTERVAL: Duration = Duration::from_secs(5);
/// Messages on their way to the socket. When the queue is full, the sender waits.
const CLIENT_QUEUE: usize = 256;
/// The server's default limit. Larger messages hold its other clients up.
const MAX_MESSAGE_BYTES: usize = 1 << 20;
/// Without the subject, which a message's id repeats.
const HEADER_BYTES: usize = 320;
const CLUSTER_REPLICAS: usize = 3;
/// How long a cluster may lack the nodes for a stream before we ask for one replica fewer.
const PEERS_PATIENCE: Duration = Duration::from_secs(10);

/// A connection that mends itself, to whichever node of the cluster answers.
#[derive(Clone)]
pub(super) struct Broker {
    pub(super) client: Client,
    pub(super) jetstream: jetstream::Context,
    pub(super) url: NatsUrl,
    patience: Option<Duration>,
}

impl Broker {
    /// Waits for a server, for ever if there is no `patience`. Refused credentials or certificates
    /// are an error at once.
    pub(super) async fn connect(url: &NatsUrl, patience: Option<Duration>) -> Result<Self> {
        let mut retry = Retry::new(format!("reach {url}"), BACKOFF, patience);
        // Our own TLS configuration would also demand TLS, which a `nats://` server need not have. So
        // it is used only once a server has shown a certificate that the client's roots do not cover.
        let mut our_tls = None;
        let client = loop {
            let variable = |name: &str| std::env::var(name).ok().filter(|value| !value.is_empty());
            let mut options = credentials::options(url.login.as_ref(), variable)?
                .name("bondtape")
                .ping_interval(PING_INTERVAL)
                .request_timeout(Some(ANSWER_TIMEOUT))
                .client_capacity(CLIENT_QUEUE)
                .reconnect_delay_callback(|tries| BACKOFF.pause(tries.saturating_sub(1) as u32))
                .event_callback(|event| async move { log(&event) });
            if let Some(config) = our_tls.clone() {
                options = options.tls_client_config(config);
            }
            match options.connect(&url.servers).await {
                Ok(client) => break client,
                Err(error) if is_passing(&error) => retry.after(error.to_string()).await?,
                Err(error) => match certificate_advice(&error) {
                    Some(_) if our_tls.is_none() => our_tls = Some(credentials::tls(&url.tls, variable)?),
                    Some(advice) => return Err(retry.give_up(format!("{error}; {advice}"))),
                    None => return Err(retry.give_up(error)),
                },
            }
        };
        let mut jetstream = jetstream::new(client.clone());
        jetstream.set_timeout(ANSWER_TIMEOUT);
        Ok(Self { client, jetstream, url: url.clone(), patience })
    }

    /// For a loop that tries `what` with this connection's patience.
    pub(super) fn retry(&self, what: impl Display) -> Retry {
        Retry::new(what, BACKOFF, self.patience)
    }

    /// Opens the stream, and creates it if there is none. One that exists keeps its own settings, so
    /// an operator may make or edit it. `config.num_replicas` is set here.
    pub(super) async fn stream(&self, mut config: Config) -> Result<Stream> {
        let mut retry = self.retry(format!("open the stream {}", config.name));
        let is_cluster = self.client.server_info().cluster.is_some();
        config.num_replicas = self.url.replicas.unwrap_or(if is_cluster { CLUSTER_REPLICAS } else { 1 });
        let mut asking_since = Instant::now();
        loop {
            let error = match self.jetstream.get_stream(&config.name).await {
                Ok(stream) => return Ok(stream),
                Err(error) => error,
            };
            match error.kind() {
                GetStreamErrorKind::JetStream(cause) if cause.error_code() == ErrorCode::STREAM_NOT_FOUND => {
                }
                _ => {
                    self.check_jetstream()?;
                    retry.after(error.to_string()).await?;
                    asking_since = Instant::now();
                    continue;
                }
            }
            let Err(error) = self.jetstream.create_stream(config.clone()).await else { continue };
            if let CreateStreamErrorKind::JetStream(cause) = error.kind() {
                let may_shrink = self.url.replicas.is_none() && config.num_replicas > 1;
                match cause.error_code() {
                    ErrorCode::STREAM_REPLICAS_NOT_SUPPORTED if may_shrink => config.num_replicas = 1,
                    ErrorCode::INSUFFICIENT_RESOURCES | ErrorCode::CLUSTER_NO_PEERS => {
                        if may_shrink && asking_since.elapsed() >= PEERS_PATIENCE {
                            tracing::warn!(
                                "too few nodes for {} replicas of {}",
                                config.num_replicas,
                                config.name
                            );
                            (config.num_replicas, asking_since) = (config.num_replicas - 1, Instant::now());
                        }
                    }
                    // Another process was first, or the cluster has no leader yet.
                    ErrorCode::STREAM_NAME_EXIST | ErrorCode::CLUSTER_NOT_AVAILABLE => {}
                    _ => return Err(retry.give_up(cause)),
                }
            }
            retry.after(error.to_string()).await?;
        }
    }

    /// The largest body to send to `subject` in `stream`, with room left for our headers.
    pub(super) fn max_body_bytes(&self, stream: &Stream, subject: &str) -> usize {
        let of_stream =
            usize::try_from(stream.cached_info().config.max_message_size).ok().filter(|&most| most > 0);
        let most = self.client.max_payload().min(MAX_MESSAGE_BYTES).min(of_stream.unwrap_or(usize::MAX));
        most.saturating_sub(HEADER_BYTES + subject.len())
    }

    /// One try. After an error, the message may be stored or not.
    pub(super) async fn store(
        &self,
        subject: String,
        message: PublishMessage,
    ) -> Result<PublishAck, PublishError> {
        self.jetstream.send_publish(subject, message).await?.await
    }

    /// A node without JetStream may still be in a cluster that has it.
    fn check_jetstream(&self) -> Result<()> {
        let server = self.client.server_info();
        if server.jetstream || server.cluster.is_some() {
            return Ok(());
        }
        Err(ErrorKind::Connection
            .because(format!("{} has no JetStream: start nats-server with -js", self.url)))
    }
}

fn is_passing(error: &async_nats::ConnectError) -> bool {
    let cause = std::error::Error::source(error).and_then(|cause| cause.downcast_ref::<std::io::Error>());
    // This is how a failed TLS handshake shows.
    let is_refusal = cause.is_some_and(|cause| cause.kind() == std::io::ErrorKind::InvalidData);
    !is_refusal
        && matches!(error.kind(), ConnectErrorKind::Io | ConnectErrorKind::Dns | ConnectErrorKind::TimedOut)
}

fn log(event: &Event) {
    match event {
        Event::Disconnected => tracing::warn!("lost the NATS server; connecting again"),
        Event::ServerError(error) => {
            tracing::warn!("the NATS server says: {}", printable(&error.to_string()))
        }
        _ => {}
    }
}
