//! Plays input files to a live service, each row exactly once however often either side restarts.

use std::collections::VecDeque;
use std::path::Path;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_stream::{Stream, StreamExt};

use crate::error::{Error, ErrorKind, Result};
use crate::feed::wire::{Framing, Hello, MAX_FRAME_BYTES, PROTOCOL_VERSION, Reply, batch_frame, first_frame};
use crate::feed::{Batch, Inputs, Note};
use crate::source::{Backoff, Publication, Retry, Token};
use crate::text::printable;

/// Bytes sent and not acknowledged. At this many, reading waits.
const WINDOW_BYTES: usize = 4 << 20;
const BACKOFF: Backoff = Backoff { first: Duration::from_millis(20), longest: Duration::from_secs(1) };
/// A service that owes an answer and gives none for this long is taken for gone.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(60);

/// Gives the rows that the service had before, and those that it has now.
pub(crate) async fn publish(
    mut inputs: Inputs,
    address: &str,
    token: &Token,
    publication: &Publication,
) -> Result<(u64, u64)> {
    let hello = Framing::Frames.encode(&Hello {
        version: Some(PROTOCOL_VERSION),
        stream: Some(publication.stream_name(&inputs)),
        token: token.secret().map(str::to_owned),
    });
    let (mut connection, had, bonds) = connect(address, publication, &hello).await?;
    // A replay with the service's bonds would pass over the same rows.
    if !bonds.is_empty() {
        inputs.skip_all_but(bonds);
    }
    let mut batches = publication.rows_after(had, inputs);
    let mut window = Window { sent: had, acked: had, ..Window::default() };
    loop {
        match connection.send_all(&mut batches, &mut window).await {
            Ok(()) => return Ok((had, window.acked)),
            Err(Failure::Fatal(error)) => return Err(error),
            Err(Failure::Lost(cause)) => {
                tracing::warn!("lost {address} after row {}: {cause}", window.acked)
            }
        }
        let seq;
        (connection, seq, _) = connect(address, publication, &hello).await?;
        if seq < window.acked {
            return Err(ErrorKind::Connection.because(format!(
                "the service has {seq} rows of the {} that it acknowledged; publish again to send the others",
                window.acked
            )));
        }
        window.acknowledge(seq);
    }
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

/// Tries until it is welcome. Gives the last row that the service has, and the service's bonds.
async fn connect(
    address: &str,
    publication: &Publication,
    hello: &[u8],
) -> Result<(Connection, u64, Vec<String>)> {
    let mut retry = Retry::waiting_for(address, BACKOFF, publication.patience);
    let limit = publication.patience.unwrap_or(ANSWER_TIMEOUT).clamp(BACKOFF.longest, ANSWER_TIMEOUT);
    loop {
        match timeout(limit, Connection::open(address, hello)).await.map_err(Failure::from).flatten() {
            Ok(welcomed) => return Ok(welcomed),
            Err(Failure::Fatal(error)) => return Err(error),
            Err(Failure::Lost(cause)) => retry.after(cause).await?,
        }
    }
}

struct Connection {
    socket: TcpStream,
    input: Vec<u8>,
}

impl Connection {
    async fn open(address: &str, hello: &[u8]) -> Result<(Self, u64, Vec<String>), Failure> {
        let mut connection = Self { socket: TcpStream::connect(address).await?, input: Vec::new() };
        // On loopback, a port that nobody listens on can be dealt to the caller itself.
        if connection.socket.local_addr()? == connection.socket.peer_addr()? {
            return Err(Failure::Lost("nothing listens there".to_owned()));
        }
        connection.socket.set_nodelay(true)?;
        connection.socket.write_all(hello).await?;
        match connection.reply().await? {
            Reply::Welcome { seq, bonds } => Ok((connection, seq, bonds)),
            _ => Err(Failure::Fatal(ErrorKind::Connection.because("the service sent no welcome"))),
        }
    }

    async fn send_all(
        &mut self,
        batches: &mut (impl Stream<Item = Result<Batch>> + Unpin),
        window: &mut Window,
    ) -> Result<(), Failure> {
        self.write(&window.opening_bytes()).await?;
        while !(window.is_complete && window.frames.is_empty()) {
            let patience = if window.frames.is_empty() { Duration::MAX } else { ANSWER_TIMEOUT };
            tokio::select! {
                biased;
                reply = timeout(patience, self.reply()) => {
                    if let Reply::Ack { seq } = reply?? {
                        window.acknowledge(seq);
                    }
                }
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
