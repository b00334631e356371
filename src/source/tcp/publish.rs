//! Plays input files to a live service, each row exactly once however often either side restarts.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::mpsc;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_stream::{Stream, StreamExt};

use crate::error::{Error, ErrorKind, Result};
use crate::feed::journal::Position;
use crate::feed::wire::{
    Framing, Hello, MAX_FRAME_BYTES, PROTOCOL_VERSION, Reply, Tally, batch_frame, first_frame,
};
use crate::feed::{Batch, Inputs, Note};
use crate::source::{Backoff, Identity, Publication, Reading, Retry, Token};
use crate::text::printable;

/// Bytes sent and not acknowledged. At this many, reading waits.
const WINDOW_BYTES: usize = 4 << 20;
const BACKOFF: Backoff = Backoff { first: Duration::from_millis(20), longest: Duration::from_secs(1) };
/// A service that owes an answer and gives none for this long is taken for gone.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(60);
/// Longer than the silence after which the service decides on held rows, if it can.
const VERDICT_TIMEOUT: Duration = Duration::from_secs(4);

/// Gives the rows that the service had before, and those that it has now.
pub(crate) async fn publish(
    inputs: Inputs,
    address: &str,
    token: &Token,
    publication: &Publication,
) -> Result<(u64, u64)> {
    let mut caller = Caller { address, token, patience: publication.patience, stream: String::new() };
    let (mut connection, has, mut reading) = caller.begin(inputs, publication.stream.clone()).await?;
    let (tell_bonds, new_bonds) = mpsc::channel();
    reading.new_bonds = Some(new_bonds);
    let mut batches = publication.rows_after(&has, reading);
    let (mut window, mut tally) =
        (Window { sent: has.seq, acked: has.seq, ..Window::default() }, Tally::default());
    loop {
        let sent = connection.send_all(&mut batches, &mut window, &tell_bonds).await;
        if sent.is_ok() {
            connection.await_verdict(&tally).await;
        }
        tally.add(&connection.tally);
        match sent {
            Ok(()) if tally.is_mostly_refused() => return Err(refusal(&tally)),
            Ok(()) => return Ok((has.seq, window.acked)),
            Err(Failure::Fatal(error)) => return Err(error),
            Err(Failure::Lost(cause)) => {
                tracing::warn!("lost {address} after row {}: {cause}", window.acked)
            }
        }
        let (seq, bonds);
        (connection, Welcome { seq, bonds, .. }) = caller.connect(false).await?;
        drop(tell_bonds.send(bonds));
        if seq < window.acked {
            return Err(ErrorKind::Connection.because(format!(
                "the service has {seq} rows of the {} that it acknowledged; publish again to send the others",
                window.acked
            )));
        }
        window.acknowledge(seq);
    }
}

fn refusal(tally: &Tally) -> Error {
    let commonest = tally.refused.iter().rev().max_by_key(|&(_, count)| count);
    let meaning = match commonest.map_or("unknown_bond", |(fault, _)| fault) {
        "after_close" | "time_went_back" => "their trading day is closed",
        "unknown_bond" => "the service's --bonds has no terms for their symbols",
        _ => "the day's quality.json will have examples",
    };
    Error::new(format!("the service refused {}: {meaning}", printable(&tally.to_string())))
}

/// What may have to be sent again.
#[derive(Default)]
struct Window {
    frames: VecDeque<Frame>,
    bytes: usize,
    /// Those of the frames that have left the window, which a new connection must name first.
    symbols: Vec<String>,
    sent: u64,
    acked: u64,
    is_complete: bool,
}

struct Frame {
    last_seq: u64,
    symbols: Vec<String>,
    bytes: Vec<u8>,
}

impl Window {
    fn add(&mut self, batch: &Batch) -> Vec<u8> {
        let bytes = batch_frame(self.sent + 1, batch);
        (self.sent, self.bytes) = (self.sent + batch.rows(), self.bytes + bytes.len());
        let symbols = batch.symbols().map(str::to_owned).collect();
        self.frames.push_back(Frame { last_seq: self.sent, symbols, bytes: bytes.clone() });
        // A frame without rows is never acknowledged by itself.
        self.acknowledge(self.acked);
        bytes
    }

    fn acknowledge(&mut self, seq: u64) {
        self.acked = seq;
        while let Some(frame) = self.frames.pop_front_if(|frame| frame.last_seq <= seq) {
            self.bytes -= frame.bytes.len();
            self.symbols.extend(frame.symbols);
        }
    }

    fn opening_bytes(&self) -> Vec<u8> {
        let names =
            Batch::of_notes(Path::new("publish").into(), self.symbols.iter().cloned().map(Note::Symbol));
        let mut bytes = batch_frame(self.acked + 1, &names);
        self.frames.iter().for_each(|frame| bytes.extend(&frame.bytes));
        bytes
    }
}

enum Failure {
    /// Another connection may do better.
    Lost(String),
    Fatal(Error),
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        Self::Lost(error.to_string())
    }
}

impl From<tokio::time::error::Elapsed> for Failure {
    fn from(_: tokio::time::error::Elapsed) -> Self {
        Self::Lost("the service does not answer".to_owned())
    }
}

/// Who connects, and to what.
struct Caller<'a> {
    address: &'a str,
    token: &'a Token,
    patience: Option<Duration>,
    stream: String,
}

/// See [`Reply::Welcome`].
struct Welcome {
    seq: u64,
    bonds: Vec<String>,
    streams: Option<Vec<Position>>,
}

impl Caller<'_> {
    /// Opens the `given` stream, or the one that `inputs` continue. Gives what the service has of it.
    async fn begin(
        &mut self,
        mut inputs: Inputs,
        given: Option<String>,
    ) -> Result<(Connection, Position, Reading)> {
        let (mut identity, chooses) = (Identity::of(&inputs), given.is_none());
        self.stream = given.unwrap_or_else(|| identity.sized_name.clone());
        let (mut connection, mut welcome) = self.connect(chooses).await?;
        // A replay with the service's bonds would pass over the same rows.
        if !welcome.bonds.is_empty() {
            inputs.skip_all_but(std::mem::take(&mut welcome.bonds));
        }
        let mut reading = Reading::new(inputs);
        if let Some(streams) = welcome.streams.as_ref().filter(|_| chooses) {
            identity.read_head(&mut reading);
            self.stream = identity.choose(streams)?;
            match timeout(self.answer_limit(), connection.greet(&self.hello(false))).await {
                Ok(Ok(second)) => welcome = second,
                Ok(Err(Failure::Fatal(error))) => return Err(error),
                _ => (connection, welcome) = self.connect(false).await?,
            }
        }
        let fingerprint = welcome.streams.and_then(|streams| streams.first()?.fingerprint);
        Ok((connection, Position { stream: self.stream.clone(), seq: welcome.seq, fingerprint }, reading))
    }

    /// Tries until it is welcome.
    async fn connect(&self, chooses: bool) -> Result<(Connection, Welcome)> {
        let (mut retry, hello) =
            (Retry::waiting_for(self.address, BACKOFF, self.patience), self.hello(chooses));
        loop {
            let opened = timeout(self.answer_limit(), Connection::open(self.address, &hello)).await;
            match opened.map_err(Failure::from).flatten() {
                Ok(welcomed) => return Ok(welcomed),
                Err(Failure::Fatal(error)) => return Err(error),
                Err(Failure::Lost(cause)) => retry.after(cause).await?,
            }
        }
    }

    fn hello(&self, chooses: bool) -> Vec<u8> {
        Framing::Frames.encode(&Hello {
            version: Some(PROTOCOL_VERSION),
            stream: Some(self.stream.clone()),
            token: self.token.secret().map(str::to_owned),
            publisher: true,
            chooses,
        })
    }

    fn answer_limit(&self) -> Duration {
        self.patience.unwrap_or(ANSWER_TIMEOUT).clamp(BACKOFF.longest, ANSWER_TIMEOUT)
    }
}

struct Connection {
    socket: TcpStream,
    input: Vec<u8>,
    /// Of the rows that the service has acknowledged on it.
    tally: Tally,
    /// How many of those wait behind a jump in time.
    held: u64,
}

impl Connection {
    async fn open(address: &str, hello: &[u8]) -> Result<(Self, Welcome), Failure> {
        let socket = TcpStream::connect(address).await?;
        // On loopback, a port that nobody listens on can be dealt to the caller itself.
        if socket.local_addr()? == socket.peer_addr()? {
            return Err(Failure::Lost("nothing listens there".to_owned()));
        }
        socket.set_nodelay(true)?;
        let mut connection = Self { socket, input: Vec::new(), tally: Tally::default(), held: 0 };
        let welcome = connection.greet(hello).await?;
        Ok((connection, welcome))
    }

    async fn greet(&mut self, hello: &[u8]) -> Result<Welcome, Failure> {
        self.socket.write_all(hello).await?;
        match self.reply().await? {
            Reply::Welcome { seq, bonds, streams } => Ok(Welcome { seq, bonds, streams }),
            _ => Err(Failure::Fatal(ErrorKind::Connection.because("the service sent no welcome"))),
        }
    }

    async fn send_all(
        &mut self,
        batches: &mut (impl Stream<Item = Result<Batch>> + Unpin),
        window: &mut Window,
        tell_bonds: &mpsc::Sender<Vec<String>>,
    ) -> Result<(), Failure> {
        self.write(&window.opening_bytes()).await?;
        while !(window.is_complete && window.frames.is_empty()) {
            let patience = if window.frames.is_empty() { Duration::MAX } else { ANSWER_TIMEOUT };
            tokio::select! {
                biased;
                reply = timeout(patience, self.reply()) => match reply?? {
                    Reply::Ack { seq, tally, held } => {
                        self.take_tally(tally, held);
                        window.acknowledge(seq);
                    }
                    Reply::Bonds { bonds } => drop(tell_bonds.send(bonds)),
                    _ => {}
                },
                batch = batches.next(), if !window.is_complete && window.bytes < WINDOW_BYTES => {
                    match batch.transpose().map_err(Failure::Fatal)? {
                        Some(batch) => self.write(&window.add(&batch)).await?,
                        None => window.is_complete = true,
                    }
                }
            }
        }
        Ok(())
    }

    fn take_tally(&mut self, tally: Option<Tally>, held: Option<u64>) {
        (self.tally, self.held) = (tally.unwrap_or_default(), held.unwrap_or(0));
    }

    /// It waits only if the exit status hangs on the held rows. A needless silence would have them
    /// believed, where the next input's rows might have shown them to be wrong.
    async fn await_verdict(&mut self, earlier: &Tally) {
        let mut whole = earlier.clone();
        whole.add(&self.tally);
        let verdict = async {
            while whole.hangs_on(self.held) {
                match self.reply().await {
                    Ok(Reply::Ack { tally, held, .. }) => self.take_tally(tally, held),
                    Ok(_) => {}
                    Err(_) => break,
                }
            }
        };
        drop(timeout(VERDICT_TIMEOUT, verdict).await);
        if self.held > 0 {
            tracing::warn!(
                "the service holds the last {} events until later ones show whether their time is right",
                self.held
            );
        }
    }

    async fn write(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        Ok(timeout(ANSWER_TIMEOUT, self.socket.write_all(bytes)).await??)
    }

    /// It may be cancelled, and loses nothing by that.
    async fn reply(&mut self) -> Result<Reply, Failure> {
        let strange = |cause| {
            Failure::Fatal(
                ErrorKind::Connection.because(format!("this is not a bondtape ingest port: {cause}")),
            )
        };
        loop {
            // With no turn to read our hello, a full service says `busy` in JSON.
            if self.input.starts_with(br#"{"ty"#) {
                return Err(Failure::Lost("the service is busy".to_owned()));
            }
            if let Some((message, length)) = first_frame(&self.input, MAX_FRAME_BYTES).map_err(strange)? {
                let reply = Framing::Frames.parse(message).map_err(strange)?;
                self.input.drain(..length);
                return match reply {
                    Reply::Error { message } => Err(Failure::Fatal(
                        ErrorKind::Connection.because(format!("the service refused: {message}")),
                    )),
                    Reply::Busy { message } => Err(Failure::Lost(printable(&message))),
                    reply => Ok(reply),
                };
            }
            if self.socket.read_buf(&mut self.input).await? == 0 {
                return Err(Failure::Lost("the connection was closed".to_owned()));
            }
        }
    }
}
