//! `tinvest`, `alor`, or either with `+` and the URL of another endpoint.

use std::fmt;
use std::str::FromStr;

use ureq::http::Uri;

use crate::source::http::without_login;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Provider {
    TInvest,
    Alor,
}

#[derive(Clone)]
pub(crate) struct BrokerUrl {
    pub(super) provider: Provider,
    pub(super) endpoint: Uri,
}

impl Provider {
    fn of(url: &str) -> Option<Self> {
        let name = url.split(['+', ':']).next()?;
        [Self::TInvest, Self::Alor].into_iter().find(|provider| provider.name() == name)
    }

    fn name(self) -> &'static str {
        match self {
            Self::TInvest => "tinvest",
            Self::Alor => "alor",
        }
    }

    fn endpoint(self) -> &'static str {
        match self {
            Self::TInvest => {
                "wss://invest-public-api.tbank.ru/ws/tinkoff.public.invest.api.contract.v1.MarketDataStreamService/MarketDataStream"
            }
            Self::Alor => "wss://api.alor.ru/ws",
        }
    }

    /// Whether `source` is the name of one of its endpoints, all of which have the same trades.
    pub(super) fn is_named_by(self, source: &str) -> bool {
        source.strip_prefix(self.name()).is_some_and(|rest| rest.starts_with("+ws"))
    }
}

impl BrokerUrl {
    pub(crate) fn is_meant_by(url: &str) -> bool {
        Provider::of(url).is_some()
    }
}

impl FromStr for BrokerUrl {
    type Err = String;

    fn from_str(url: &str) -> Result<Self, String> {
        let provider = Provider::of(url).ok_or("expected tinvest or alor")?;
        let name = provider.name();
        let endpoint =
            if url == name { Some(provider.endpoint()) } else { url[name.len()..].strip_prefix('+') };
        let is_usable = |endpoint: &Uri| {
            let (host, authority) = (endpoint.host().unwrap_or_default(), endpoint.authority());
            // This refuses a login, and a port that is no port.
            let is_plain = authority
                .is_some_and(|it| it.as_str() == host || it.port().is_some() && !it.as_str().contains('@'));
            matches!(endpoint.scheme_str(), Some("ws" | "wss")) && !host.is_empty() && is_plain
        };
        let endpoint = endpoint.and_then(|endpoint| endpoint.parse().ok()).filter(is_usable);
        let endpoint =
            endpoint.ok_or(format!("expected {name}, or {name}+wss://HOST:PORT/PATH with no login"))?;
        Ok(Self { provider, endpoint })
    }
}

/// Without the query, which may hold a secret.
impl fmt::Display for BrokerUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}+{}", self.provider.name(), without_login(&self.endpoint))
    }
}

impl fmt::Debug for BrokerUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_alone_is_the_providers_endpoint_and_nothing_else_falls_back_to_it() {
        let shown = |url: &str| url.parse::<BrokerUrl>().map(|url| url.to_string()).ok();
        assert_eq!(shown("alor").unwrap(), "alor+wss://api.alor.ru/ws");
        assert_eq!(shown("tinvest+ws://[::1]:9/a?key=1").unwrap(), "tinvest+ws://[::1]:9/a");
        for url in [
            "alor+",
            "alor://a/ws",
            "alor+https://a/",
            "alor+wss://me:word@a:1/",
            "alor+wss://a:99999/",
            "alors",
        ] {
            assert_eq!(shown(url), None, "{url}");
        }
    }
}
