//! The least that any service could do: one thread that reads the publisher's bytes and writes them to
//! the subscriber. It decodes nothing, so its counts and acknowledgements are of frames.

use std::fs::File;
use std::io::{Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::path::Path;
use std::thread::JoinHandle;

use tempfile::NamedTempFile;
use tungstenite::protocol::Role;
use tungstenite::{Message, WebSocket};

use super::service::connection_error;
use super::subscriber::{Stream, Subscriber};
use crate::error::{InFile, Result};
use crate::feed::wire::{Framing, MAX_FRAME_BYTES, Reply, first_frame};

const READ_BYTES: usize = 128 << 10;

pub(super) struct Relay {
    pub(super) ingest: SocketAddr,
    thread: JoinHandle<Result<()>>,
}

impl Relay {
    /// It serves one publisher and the subscriber that it gives. For the numbered stream it first appends
    /// what it has read to a file in `folder` and syncs that, as the service must.
    pub(super) fn start(stream: Stream, folder: &Path) -> Result<(Self, Subscriber)> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).map_err(connection_error)?;
        let ingest = listener.local_addr()?;
        let subscriber = Subscriber::of_relay(TcpStream::connect(ingest).map_err(connection_error)?, stream)?;
        let out = WebSocket::from_raw_socket(accept(&listener)?, Role::Server, None);
        let journal = (stream == Stream::Numbered).then(|| NamedTempFile::new_in(folder));
        let journal = journal.transpose().in_file(folder)?;
        let thread = std::thread::spawn(move || pass_on(accept(&listener)?, out, stream, journal.as_ref()));
        Ok((Self { ingest, thread }, subscriber))
    }

    /// The publisher must have gone.
    pub(super) fn stop(self) -> Result<()> {
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

fn accept(listener: &TcpListener) -> Result<TcpStream> {
    let (socket, _) = listener.accept().map_err(connection_error)?;
    socket.set_nodelay(true)?;
    Ok(socket)
}

fn pass_on(
    mut publisher: TcpStream,
    mut subscriber: WebSocket<TcpStream>,
    stream: Stream,
    journal: Option<&NamedTempFile>,
) -> Result<()> {
    let (mut buffer, mut input, mut frames) = (vec![0; READ_BYTES], Vec::new(), 0_u64);
    while let Ok(length @ 1..) = publisher.read(&mut buffer) {
        let bytes = &buffer[..length];
        if let Some(journal) = journal {
            let mut file: &File = journal.as_file();
            file.write_all(bytes).and_then(|()| file.sync_data()).in_file(journal.path())?;
        }
        input.extend(bytes);
        let mut used = 0;
        while let Some((_, length)) =
            first_frame(&input[used..], MAX_FRAME_BYTES).map_err(connection_error)?
        {
            (used, frames) = (used + length, frames + 1);
        }
        input.drain(..used);
        // The hello is number 0.
        let seq = frames.saturating_sub(1);
        // Both messages go out in one write, as a round of the service's does.
        (subscriber.write(Message::binary(bytes.to_vec())))
            .and_then(|()| subscriber.send(count_message(stream, seq).into()))
            .map_err(connection_error)?;
        let ack = Framing::Frames.encode(&Reply::Ack { seq, tally: None, held: None });
        if publisher.write_all(&ack).is_err() {
            break;
        }
    }
    Ok(())
}

/// In the service's form, so that the subscriber has the same to do.
fn count_message(stream: Stream, count: u64) -> String {
    match stream {
        Stream::Conflated => format!(
            r#"{{"seq":{count},"type":"update","topic":"progress","time":null,"conflated":0,"data":{{"events":{count}}}}}"#
        ),
        Stream::Numbered => format!(
            r#"{{"seq":{count},"type":"update","topic":"updates","date":null,"next":{},"data":[]}}"#,
            count + 1
        ),
    }
}
