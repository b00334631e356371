//! One connection to a broker, kept alive and opened again whenever it breaks.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::{FutureExt, SinkExt, StreamExt};
use tokio::sync::watch;
use tokio::time::timeout;
use tokio_tungstenite::tungstenite::protocol::CloseFrame;
use tokio_tungstenite::tungstenite::{self, Message};
use ureq::http::Uri;

use super::adapter::{Adapter, Break};
use super::outlet::{Outlet, Standing};
use super::socket::{self, Socket};
use crate::error::{ErrorKind, Result};
use crate::feed::broker::{Market, Protocol, Ticker, Trouble};
use crate::source::adapter::SourceOptions;
use crate::source::retry::Backoff;
use crate::text::printable;

const BACKOFF: Backoff = Backoff { first: Duration::from_secs(1), longest: Duration::from_secs(60) };
const PING_RANGE: (Duration, Duration) = (Duration::from_secs(5), Duration::from_secs(15));
/// How late the second missed ping may be.
const PING_GRACE: Duration = Duration::from_secs(1);
/// How often a quiet connection looks at what has come due.
const TICK: Duration = Duration::from_millis(100);
const MAX_BATCH_MESSAGES: usize = 256;
/// T-Invest's close code for a bad token.
const BAD_TOKEN: u16 = 4016;

pub(super) struct Connection<A> {
    pub(super) number: usize,
    pub(super) adapter: A,
    pub(super) endpoint: Uri,
    pub(super) options: Arc<SourceOptions>,
    pub(super) outlet: Arc<Outlet>,
    pub(super) bonds: watch::Receiver<Vec<Ticker>>,
}

impl<A: Adapter> Connection<A> {
    /// It ends when its `bonds` have no sender, or with what only the user can mend.
    pub(super) async fn run(mut self) -> Result<()> {
        let (mut failures, mut was_open) = (0_u32, false);
        while self.bonds.has_changed().is_ok() {
            let ended = match self.open().await {
                Ok(socket) => {
                    let (ended, has_worked) = self.serve(socket).await?;
                    (failures, was_open) = (if has_worked { 0 } else { failures }, true);
                    ended
                }
                Err(ended) => ended,
            };
            let (cause, asked) = match ended {
                Break::Fatal(error) => return Err(error),
                _ if self.bonds.has_changed().is_err() => break,
                Break::Untrusted(cause) if !was_open => {
                    return Err(ErrorKind::Connection.because(format!("{}: {cause}", self.outlet.name)));
                }
                Break::Untrusted(cause) => (cause, None),
                Break::Passing(cause, asked) => (cause, asked),
            };
            failures = failures.saturating_add(1);
            let (cause, pause) =
                (printable(&self.adapter.hide_tokens(&cause)), BACKOFF.pause_or_asked(failures, asked));
            tracing::warn!("{}: {cause}; connecting again in {pause:?}", self.outlet.name);
            self.outlet.health.count("failures", 1);
            self.outlet.report(self.number, Some(Standing::Down(cause))).await;
            tokio::time::sleep(pause).await;
        }
        self.outlet.report(self.number, None).await;
        Ok(())
    }

    async fn open(&mut self) -> Result<Socket, Break> {
        let (headers, patience) = (self.adapter.log_in().await?, self.options.poll_timeout);
        let socket =
            timeout(patience, socket::open(&self.endpoint, headers, &self.options.tls, &self.adapter)).await;
        socket.map_err(|_| Break::passing(format!("no connection within {patience:?}")))?
    }

    /// Why it ended, and whether it had worked, so that the pauses start afresh.
    async fn serve(&mut self, socket: Socket) -> Result<(Break, bool)> {
        self.outlet.health.count("connections", 1);
        self.bonds.mark_changed();
        let (now, ping_every) = (Instant::now(), self.options.poll_every.clamp(PING_RANGE.0, PING_RANGE.1));
        let protocol = self.adapter.protocol(ping_every);
        let mut talk =
            Talk { socket, protocol, ping_every, opened: now, heard: now, pinged: now, bonds: None };
        let Err(ended) = self.talk(&mut talk).await;
        self.outlet.look_at_dates().await?;
        if self.bonds.has_changed().is_ok() {
            self.outlet.with(|market| talk.protocol.end(market)).await?;
        } else {
            self.outlet.with(|market| talk.protocol.subscriptions().follow(&[], market)).await??;
        }
        Ok((ended, talk.bonds.is_some_and(|(sending, _)| sending > 0)))
    }

    async fn talk(&mut self, talk: &mut Talk<A::Protocol>) -> Result<Infallible, Break> {
        let mut messages = Vec::new();
        loop {
            let has_changed = self.bonds.has_changed().map_err(Break::passing)?;
            let bonds = has_changed.then(|| self.bonds.borrow_and_update().clone());
            let (adapter, now) = (&mut self.adapter, talk.opened.elapsed());
            let decode = |market: &mut Market| {
                bonds.iter().try_for_each(|bonds| talk.protocol.subscriptions().follow(bonds, market))?;
                for message in messages.drain(..) {
                    take(message?, &mut talk.protocol, adapter, now, market)?;
                }
                Ok::<_, Break>(talk.protocol.step(now, market))
            };
            let requests = self.outlet.with(decode).await?;
            self.report(talk).await;
            for mut request in requests? {
                self.adapter.sign(&mut request).await?;
                talk.send(request.to_string().into()).await?;
            }
            if A::SENDS_PINGS && talk.pinged.elapsed() >= talk.ping_every {
                talk.pinged = Instant::now();
                talk.send(Message::Ping(Vec::new().into())).await?;
            }
            talk.receive(&mut messages).await;
        }
    }

    async fn report(&self, talk: &mut Talk<A::Protocol>) {
        let bonds @ (sending, wanted) = talk.protocol.subscriptions().bonds();
        if talk.bonds.replace(bonds) != Some(bonds) {
            self.outlet.report(self.number, Some(Standing::Open { sending, wanted })).await;
        }
    }
}

/// A connection while it is open.
struct Talk<P> {
    socket: Socket,
    protocol: P,
    ping_every: Duration,
    opened: Instant,
    heard: Instant,
    pinged: Instant,
    /// As last reported: how many send, and how many are wanted.
    bonds: Option<(usize, usize)>,
}

impl<P> Talk<P> {
    async fn send(&mut self, message: Message) -> Result<(), Break> {
        let sent = timeout(2 * self.ping_every, self.socket.send(message)).await;
        // A broken socket is left for the reader to find, after the server's last words, which may say why.
        sent.map(drop).map_err(|_| Break::passing("the server takes no requests"))
    }

    /// Waits a tick for a message, and takes those that have come behind it.
    async fn receive(&mut self, messages: &mut Vec<Result<Message, Break>>) {
        let Ok(first) = timeout(TICK, self.socket.next()).await else {
            let silence = self.heard.elapsed();
            if silence > 2 * self.ping_every + PING_GRACE {
                messages.push(Err(Break::passing(format!("nothing was heard for {} s", silence.as_secs()))));
            }
            return;
        };
        self.heard = Instant::now();
        let behind = std::iter::from_fn(|| self.socket.next().now_or_never());
        for message in [first].into_iter().chain(behind).take(MAX_BATCH_MESSAGES) {
            let message = message.ok_or_else(|| Break::passing("the server closed the connection"));
            messages.push(message.and_then(|message| message.map_err(unreadable)));
            if messages.last().is_some_and(Result::is_err) {
                break;
            }
        }
    }
}

fn take(
    message: Message,
    protocol: &mut impl Protocol,
    adapter: &mut impl Adapter,
    now: Duration,
    market: &mut Market,
) -> Result<(), Break> {
    let text = match &message {
        Message::Text(text) => Ok(text.as_str()),
        Message::Binary(bytes) => str::from_utf8(bytes),
        Message::Close(frame) => return Err(closed(frame.as_ref(), adapter)),
        _ => return Ok(()),
    };
    let Ok(text) = text else {
        market.reject_message("a message is not text");
        return Ok(());
    };
    match protocol.read(&adapter.hide_tokens(text), now, market) {
        None => {}
        Some(Trouble::StaleToken) => adapter.forget_access_token(),
        Some(Trouble::RefusedToken(cause)) => return Err(adapter.refused(cause)),
        Some(Trouble::Failed(cause)) => return Err(Break::passing(cause)),
    }
    Ok(())
}

/// The TLS library's own words for a cut connection read like a fault of ours.
fn unreadable(error: tungstenite::Error) -> Break {
    match error {
        tungstenite::Error::Io(cause) if cause.kind() == std::io::ErrorKind::UnexpectedEof => {
            Break::passing("the connection was cut")
        }
        other => Break::passing(other),
    }
}

fn closed(frame: Option<&CloseFrame>, adapter: &impl Adapter) -> Break {
    let Some(CloseFrame { code, reason }) = frame else {
        return Break::passing("the server closed the connection");
    };
    let cause = printable(format!("the server closed the connection with {code} {reason}").trim_end());
    if u16::from(code) == BAD_TOKEN { adapter.refused(cause) } else { Break::passing(cause) }
}
