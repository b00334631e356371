//! `nats://[USER:PASSWORD@]HOST[:PORT][,HOST[:PORT]]…[/NAME][?replicas=N]`

use std::fmt;
use std::str::FromStr;

use async_nats::ServerAddr;

use super::credentials::Login;
use crate::source::Tls;

const DEFAULT_NAME: &str = "bondtape";
const MAX_NAME_BYTES: usize = 64;
/// JetStream's own limit.
const MAX_REPLICAS: usize = 5;

/// Where the servers are, and which of their streams are ours. It prints without its secret.
#[derive(Clone)]
pub(crate) struct NatsUrl {
    pub(super) servers: Vec<ServerAddr>,
    pub(super) login: Option<Login>,
    /// Starts every subject and every stream's name, so that several markets can share a cluster.
    name: String,
    /// Of the streams that we create. Absent, it is what fits the cluster.
    pub(super) replicas: Option<usize>,
    pub(super) tls: Tls,
}

impl NatsUrl {
    /// Whether `text` is meant as one, well formed or not.
    pub(crate) fn is_meant_by(text: &str) -> bool {
        text.starts_with("nats://") || text.starts_with("tls://")
    }

    /// The same servers, checked against these roots.
    pub(crate) fn trusting(&self, tls: &Tls) -> Self {
        Self { tls: tls.clone(), ..self.clone() }
    }

    /// `NAME.rest`
    pub(super) fn subject(&self, rest: impl fmt::Display) -> String {
        format!("{}.{rest}", self.name)
    }

    /// `NAME-part`, for a stream or a bucket.
    pub(super) fn stream_name(&self, part: impl fmt::Display) -> String {
        format!("{}-{part}", self.name)
    }
}

impl FromStr for NatsUrl {
    type Err = String;

    /// No error quotes the text, any part of which may be a misplaced password.
    fn from_str(text: &str) -> Result<Self, String> {
        let Some((scheme @ ("nats" | "tls"), text)) = text.split_once("://") else {
            return Err("expected nats://HOST:PORT or tls://HOST:PORT".to_owned());
        };
        let (text, query) = text.split_once('?').map_or((text, None), |(text, query)| (text, Some(query)));
        let mut parts: Vec<&str> = text.trim_end_matches('/').split(',').map(str::trim).collect();
        let last = parts.pop().unwrap_or_default();
        let host_at = last.find("://").map_or(0, |at| at + 3);
        let (last, name) = match last[host_at..].split_once('/') {
            Some((host, name)) => (&last[..host_at + host.len()], name),
            None => (last, DEFAULT_NAME),
        };
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_');
        if name.is_empty() || name.len() > MAX_NAME_BYTES || !name.bytes().all(is_plain) {
            return Err(format!(
                "the name after the servers is up to {MAX_NAME_BYTES} letters, digits, - and _"
            ));
        }
        let replicas = query.map(parse_replicas).transpose()?;
        let mut url =
            Self { servers: Vec::new(), login: None, name: name.to_owned(), replicas, tls: Tls::default() };
        for part in parts.into_iter().chain([last]) {
            let (server, login) = parse_server(scheme, part).ok_or(BAD_SERVER)?;
            match (login, &url.login) {
                (None, _) => {}
                (login, None) if url.servers.is_empty() => url.login = login,
                (login, _) if login == url.login => {}
                _ => return Err(OTHER_LOGIN.to_owned()),
            }
            url.servers.push(server);
        }
        Ok(url)
    }
}

const BAD_SERVER: &str =
    "expected [USER:PASSWORD@]HOST[:PORT] for each server; percent-encode , / ? and # in a password";
const OTHER_LOGIN: &str =
    "the first server's credentials count for all, and no other may differ; write a comma in them as %2C";

fn parse_replicas(query: &str) -> Result<usize, String> {
    let count = query.strip_prefix("replicas=").and_then(|count| count.parse().ok());
    count
        .filter(|count| (1..=MAX_REPLICAS).contains(count))
        .ok_or(format!("the only option is ?replicas=N, from 1 to {MAX_REPLICAS}"))
}

/// The address comes back without its credentials, so that no message of the client can show them.
fn parse_server(scheme: &str, text: &str) -> Option<(ServerAddr, Option<Login>)> {
    let whole = if text.contains("://") { text.to_owned() } else { format!("{scheme}://{text}") };
    let server: ServerAddr = whole.parse().ok().filter(|_| NatsUrl::is_meant_by(&whole))?;
    let decoded = |text| percent_encoding::percent_decode_str(text).decode_utf8().ok().map(String::from);
    let login = match (server.username(), server.password()) {
        (Some(user), Some(password)) => Some(Login::User(decoded(user)?, decoded(password)?)),
        (Some(token), None) => Some(Login::Token(decoded(token)?)),
        (None, Some(_)) => return None,
        (None, None) => None,
    };
    let (port, mut url) = (server.port(), server.into_inner());
    if text.ends_with(':')
        || url.host_str()?.is_empty()
        || !matches!(url.path(), "" | "/")
        || url.fragment().is_some()
    {
        return None;
    }
    url.set_username("").and(url.set_password(None)).and(url.set_port(Some(port))).ok()?;
    url.set_path("");
    Some((ServerAddr::from_url(url).ok()?, login))
}

impl fmt::Display for NatsUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let servers: Vec<&str> = self.servers.iter().map(ServerAddr::as_url_str).collect();
        write!(f, "{}/{}", servers.join(","), self.name)
    }
}

impl fmt::Debug for NatsUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parsed(text: &str) -> NatsUrl {
        text.parse().unwrap()
    }

    #[test]
    fn servers_and_a_name_are_read() {
        for (text, shown) in [
            ("nats://a", "nats://a:4222/bondtape"),
            ("nats://a:1/", "nats://a:1/bondtape"),
            ("tls://a:1,b,[::1]:3/ofz", "tls://a:1,tls://b:4222,tls://[::1]:3/ofz"),
            ("nats://a:1, nats://b:2/ofz?replicas=5", "nats://a:1,nats://b:2/ofz"),
        ] {
            assert_eq!(parsed(text).to_string(), shown);
        }
        let url = parsed("nats://a/ofz?replicas=2");
        assert_eq!(
            (url.subject("events"), url.stream_name("events")),
            ("ofz.events".into(), "ofz-events".into())
        );
        assert_eq!(url.replicas, Some(2));
    }

    #[test]
    fn credentials_are_read_and_never_shown() {
        let url = parsed("nats://user:s%2Fcret@a,nats://user:s%2Fcret@b");
        assert!(url.login == Some(Login::User("user".into(), "s/cret".into())));
        assert_eq!(format!("{url:?}"), "nats://a:4222,nats://b:4222/bondtape");
        assert!(parsed("nats://secret@a,b").login == Some(Login::Token("secret".into())));
    }

    #[test]
    fn a_bad_url_is_refused_without_being_quoted() {
        for text in [
            "tcp://secret@a",
            "nats://",
            "nats://a,,b",
            "nats://a,nats://",
            "nats://a,ws://b",
            "nats://a:port",
            "nats://a/x.y",
            "nats://a/x/y",
            "nats://a/x,b",
            "nats://a?replicas=0",
            "nats://user:secret/1@a",
            "nats://user:secret?1@a",
            "nats://secret#1@a",
            "nats://secret,1@a",
            "nats://:secret@a",
            "nats://secret@a,other@b",
        ] {
            let error = text.parse::<NatsUrl>().expect_err(text);
            assert!(!error.contains("secret"), "{error}");
        }
    }
}
