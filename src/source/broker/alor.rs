//! ALOR trades the user's refresh token for a short-lived access token, which goes in each request.

use std::time::{Duration, Instant, SystemTime};

use serde_json::{Value, json};
use ureq::http::Uri;

use super::adapter::{Adapter, Break, hide};
use super::url::BrokerUrl;
use crate::error::{Error, Result};
use crate::feed::broker::Alor;
use crate::source::Secret;
use crate::source::adapter::SourceOptions;
use crate::source::http::{Failure, Http, Trouble, without_login};

const TOKEN: &str = "ALOR_REFRESH_TOKEN";
const OAUTH_URL: &str = "ALOR_OAUTH_URL";
/// An access token lasts about three times as long.
const RENEW_AFTER: Duration = Duration::from_secs(600);

#[derive(Clone)]
pub(super) struct AlorAdapter {
    endpoint: Uri,
    oauth: Uri,
    http: Http,
    refresh_token: Secret,
    /// Those that this connection has shown, the latest last.
    access_tokens: Vec<Secret>,
    renew_at: Option<Instant>,
}

impl AlorAdapter {
    pub(super) fn open(url: &BrokerUrl, options: &SourceOptions) -> Result<Self> {
        let refresh_token = Secret::require(TOKEN)?;
        let named = std::env::var_os(OAUTH_URL).filter(|url| !url.is_empty());
        let oauth = named.as_ref().map_or(Some("https://oauth.alor.ru/refresh"), |url| url.to_str());
        let oauth = (oauth.and_then(|url| url.parse::<Uri>().ok()))
            .filter(|url| matches!(url.scheme_str(), Some("http" | "https")))
            .ok_or_else(|| {
                Error::new(format!("{OAUTH_URL} must be a whole URL, such as https://HOST/refresh"))
            })?;
        refresh_token.reveal_to(&oauth)?;
        refresh_token.reveal_to(&url.endpoint)?;
        let (endpoint, http) = (url.endpoint.clone(), Http::new(&options.tls, options.poll_timeout));
        Ok(Self { endpoint, oauth, http, refresh_token, access_tokens: Vec::new(), renew_at: None })
    }

    async fn renew(&mut self) -> Result<(), Break> {
        let reply =
            self.http.post_json(&self.oauth, &self.refresh_token, |token| json!({ "token": token })).await;
        let reply = serde_json::from_slice::<Value>(&reply.map_err(|failure| self.failed(&failure))?).ok();
        let token = reply.and_then(|reply| Secret::new(TOKEN, reply.get("AccessToken")?.as_str()?).ok());
        let lacks_token = || Break::passing(format!("{} gave no AccessToken", without_login(&self.oauth)));
        self.access_tokens.push(token.ok_or_else(lacks_token)?);
        self.renew_at = Some(Instant::now() + RENEW_AFTER);
        Ok(())
    }

    fn failed(&self, failure: &Failure) -> Break {
        let server = without_login(&self.oauth);
        let cause = format!("no access token from {server}: {failure}");
        match failure.trouble {
            Trouble::Status(403) => self.refresh_token.refused_by(server, failure).into(),
            Trouble::Untrusted => Break::Untrusted(cause),
            _ => Break::Passing(cause, failure.retry_after),
        }
    }
}

impl Adapter for AlorAdapter {
    type Protocol = Alor;
    const BONDS_PER_CONNECTION: usize = usize::MAX;
    const BOOK_INTERVAL_MS: u32 = Alor::BOOK_INTERVAL_MS;
    const SENDS_PINGS: bool = true;

    /// The clock keeps its guids apart from those of other connections.
    fn protocol(&self, _: Duration) -> Alor {
        Alor::new(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros() as u64)
    }

    async fn log_in(&mut self) -> Result<Vec<(&'static str, String)>, Break> {
        self.access_tokens.clear();
        self.renew().await.map(|()| Vec::new())
    }

    async fn sign(&mut self, request: &mut Value) -> Result<(), Break> {
        if self.renew_at.is_none_or(|at| at <= Instant::now()) {
            self.renew().await?;
        }
        let token = self.access_tokens.last().expect("a renewal gives a token");
        request["token"] = token.reveal_to(&self.endpoint)?.into();
        Ok(())
    }

    fn forget_access_token(&mut self) {
        self.renew_at = None;
    }

    /// Only the token's own endpoint can say that the user's token is bad.
    fn refused(&self, cause: String) -> Break {
        Break::passing(format!("the access token that {TOKEN} gave is refused: {cause}"))
    }

    fn hide_tokens(&self, text: &str) -> String {
        let tokens = self.access_tokens.iter().rev().chain([&self.refresh_token]);
        tokens.fold(text.to_owned(), |text, token| hide(token, &self.endpoint, &text))
    }
}
