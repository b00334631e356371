//! Opens a WebSocket, with our roots and with no proxy or redirect.

use std::time::Duration;

use rustls::pki_types::ServerName;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::client::IntoClientRequest;
use tokio_tungstenite::tungstenite::handshake::client::{Response, generate_request};
use tokio_tungstenite::tungstenite::handshake::derive_accept_key;
use tokio_tungstenite::tungstenite::handshake::machine::TryParse;
use tokio_tungstenite::tungstenite::protocol::{Role, WebSocketConfig};
use ureq::http::Uri;

use super::adapter::{Adapter, Break};
use crate::source::tls::{Tls, certificate_advice};

const MAX_HEAD_BYTES: usize = 64 << 10;
/// A book takes under 10 kB, and the reply about 150 bonds under 100 kB.
const MAX_MESSAGE_BYTES: usize = 4 << 20;

pub(super) trait Transport: AsyncRead + AsyncWrite + Unpin + Send {}

impl<T: AsyncRead + AsyncWrite + Unpin + Send> Transport for T {}

pub(super) type Socket = WebSocketStream<Box<dyn Transport>>;

/// The handshake is ours, as the library's fails if the server does not repeat the subprotocol.
pub(super) async fn open(
    url: &Uri,
    headers: Vec<(&'static str, String)>,
    tls: &Tls,
    adapter: &impl Adapter,
) -> Result<Socket, Break> {
    let mut request = url.into_client_request().map_err(Break::passing)?;
    for (name, value) in headers {
        request.headers_mut().insert(name, value.parse().map_err(Break::passing)?);
    }
    let (request, key) = generate_request(request).map_err(Break::passing)?;
    let mut transport = connect(url, tls).await?;
    transport.write_all(&request).await.map_err(Break::passing)?;
    transport.flush().await.map_err(Break::passing)?;
    let (response, rest) = read_head(&mut transport).await?;
    let header = |name| response.headers().get(name).and_then(|value| value.to_str().ok());
    let cause = format!("the server answered {}", response.status());
    match response.status().as_u16() {
        101 if header("sec-websocket-accept") == Some(&derive_accept_key(key.as_bytes())) => {
            let limit = Some(MAX_MESSAGE_BYTES);
            let config = WebSocketConfig::default().max_message_size(limit).max_frame_size(limit);
            Ok(WebSocketStream::from_partially_read(transport, rest, Role::Client, Some(config)).await)
        }
        101 => Err(Break::passing("the server's handshake is not that of a WebSocket")),
        401 => Err(adapter.refused(cause)),
        300..=399 => Err(Break::passing(cause + ", and a token follows no redirect")),
        _ => Err(Break::Passing(
            cause,
            header("retry-after").and_then(|it| it.parse().ok()).map(Duration::from_secs),
        )),
    }
}

async fn connect(url: &Uri, tls: &Tls) -> Result<Box<dyn Transport>, Break> {
    let (host, is_secure) =
        (url.host().unwrap_or_default().trim_matches(['[', ']']), url.scheme_str() == Some("wss"));
    let port = url.port_u16().unwrap_or(if is_secure { 443 } else { 80 });
    let stream = TcpStream::connect((host, port)).await.map_err(Break::passing)?;
    stream.set_nodelay(true).map_err(Break::passing)?;
    if !is_secure {
        return Ok(Box::new(stream));
    }
    let name = ServerName::try_from(host.to_owned()).map_err(Break::passing)?;
    match TlsConnector::from(tls.config()).connect(name, stream).await {
        Ok(stream) => Ok(Box::new(stream)),
        Err(error) => Err(certificate_advice(&error).map_or_else(|| Break::passing(error), Break::Untrusted)),
    }
}

/// The response, and the bytes that came behind it.
async fn read_head(transport: &mut impl Transport) -> Result<(Response, Vec<u8>), Break> {
    let mut bytes = Vec::with_capacity(4096);
    while bytes.len() < MAX_HEAD_BYTES && transport.read_buf(&mut bytes).await.map_err(Break::passing)? > 0 {
        if let Some((length, response)) = Response::try_parse(&bytes).map_err(Break::passing)? {
            return Ok((response, bytes.split_off(length)));
        }
    }
    Err(Break::passing("the server did not finish the handshake"))
}
