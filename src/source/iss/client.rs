//! One request to ISS, by its rules: the rate limit, the token, and resets.

use std::time::Duration;

use ureq::http::Uri;

use super::pace::{self, GAP};
use crate::error::Result;
use crate::source::http::{Failure, Http, Trouble};
use crate::source::secret::Secret;
use crate::source::tls::Tls;
use crate::source::token::is_loopback;

const VARIABLE: &str = "MOEX_TOKEN";
const REPEATS_OF_RESET: u32 = 3;

#[derive(Clone)]
pub(crate) struct Client {
    http: Http,
    token: Option<Secret>,
    gap: Duration,
}

impl Client {
    /// For the host of `url`. A server on this machine may be asked as often as `local_gap`.
    pub(crate) fn new(url: &Uri, tls: &Tls, timeout: Duration, local_gap: Duration) -> Result<Self> {
        let token = Secret::load(VARIABLE)?;
        token.iter().try_for_each(|token| token.reveal_to(url).map(drop))?;
        let gap = if url.host().is_some_and(is_loopback) { GAP.min(local_gap) } else { GAP };
        Ok(Self { http: Http::new(tls, timeout), token, gap })
    }

    pub(super) async fn get(&self, url: &Uri) -> Result<Vec<u8>, Failure> {
        let mut resets = 0;
        let reply = loop {
            match self.get_in_turn(url).await {
                Err(failure) if failure.trouble == Trouble::Reset && resets < REPEATS_OF_RESET => resets += 1,
                reply => break reply.map_err(|failure| self.explain(failure))?,
            }
        };
        if reply.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(&reply).trim_ascii_start().starts_with(b"<") {
            let cause = format!(
                "the reply is HTML, not data: the route may be outside the subscription of {VARIABLE}, \
                 or the server under maintenance"
            );
            return Err(Failure::new(Trouble::Unreadable, cause));
        }
        Ok(match &self.token {
            Some(token) => token.hide_in_reply(reply),
            None => reply,
        })
    }

    pub(super) fn is_refused_token(&self, failure: &Failure) -> bool {
        self.token.is_some() && matches!(failure.trouble, Trouble::Status(401 | 403))
    }

    async fn get_in_turn(&self, url: &Uri) -> Result<Vec<u8>, Failure> {
        pace::take_turn(self.gap).await;
        let reply = self.http.get(url, self.token.as_ref()).await;
        pace::hold(reply.as_ref().err().and_then(|failure| failure.retry_after).unwrap_or_default());
        reply
    }

    fn explain(&self, failure: Failure) -> Failure {
        let advice = match failure.trouble {
            _ if self.is_refused_token(&failure) => format!("the token of {VARIABLE} is refused"),
            Trouble::Status(401) => format!("it needs a token in {VARIABLE}"),
            _ => return failure,
        };
        Failure::new(failure.trouble, format!("{failure}: {advice}"))
    }
}
