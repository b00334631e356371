//! T-Invest takes the user's token in the handshake.

use std::time::Duration;

use super::adapter::{Adapter, Break, hide};
use super::url::BrokerUrl;
use crate::error::Result;
use crate::feed::broker::TInvest;
use crate::source::Secret;

#[derive(Clone)]
pub(super) struct TInvestAdapter {
    url: BrokerUrl,
    token: Secret,
}

impl TInvestAdapter {
    pub(super) fn open(url: &BrokerUrl) -> Result<Self> {
        let token = Secret::require("TINVEST_TOKEN")?;
        token.reveal_to(&url.endpoint)?;
        Ok(Self { url: url.clone(), token })
    }
}

impl Adapter for TInvestAdapter {
    type Protocol = TInvest;
    const BONDS_PER_CONNECTION: usize = TInvest::BONDS_PER_CONNECTION;
    const BOOK_INTERVAL_MS: u32 = TInvest::BOOK_INTERVAL_MS;
    const SENDS_PINGS: bool = false;

    fn protocol(&self, ping_every: Duration) -> TInvest {
        TInvest::new(ping_every)
    }

    async fn log_in(&mut self) -> Result<Vec<(&'static str, String)>, Break> {
        let bearer = format!("Bearer {}", self.token.reveal_to(&self.url.endpoint)?);
        Ok(vec![("authorization", bearer), ("sec-websocket-protocol", "json".to_owned())])
    }

    fn refused(&self, cause: String) -> Break {
        self.token.refused_by(&self.url, cause).into()
    }

    fn hide_tokens(&self, text: &str) -> String {
        hide(&self.token, &self.url.endpoint, text)
    }
}
