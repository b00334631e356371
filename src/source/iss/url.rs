//! Where an ISS is, and its routes.

use std::fmt;
use std::str::FromStr;

use chrono::NaiveDate;
use ureq::http::Uri;

use crate::source::http::without_login;

const PUBLIC: &str = "https://iss.moex.com/iss";
const BOARD: &str = "engines/stock/markets/bonds/boards/TQOB/securities.json?iss.meta=off";
const CURVE: &str = "engines/stock/zcyc.json?iss.meta=off";

/// What every route starts with. It prints without credentials.
#[derive(Clone)]
pub(crate) struct IssUrl(Uri);

impl IssUrl {
    pub(crate) fn board(&self) -> Uri {
        self.route(BOARD)
    }

    /// The board's date, without its rows.
    pub(super) fn board_version(&self) -> Uri {
        self.route(&format!("{BOARD}&iss.only=dataversion"))
    }

    pub(crate) fn curve(&self) -> Uri {
        self.route(CURVE)
    }

    pub(super) fn close(&self, date: NaiveDate) -> Uri {
        self.route(&format!("{CURVE}&date={date}"))
    }

    /// `None` for a symbol that cannot be part of a path.
    pub(super) fn schedule(&self, symbol: &str, start: usize) -> Option<Uri> {
        let is_plain = symbol.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_'));
        (is_plain && symbol.len() < 100).then(|| {
            self.route(&format!("securities/{symbol}/bondization.json?iss.meta=off&limit=100&start={start}"))
        })
    }

    fn route(&self, route: &str) -> Uri {
        let url = format!("{}/{route}", self.0.to_string().trim_end_matches('/'));
        url.parse().expect("a URL without a query takes a plain path")
    }
}

impl Default for IssUrl {
    fn default() -> Self {
        Self(Uri::from_static(PUBLIC))
    }
}

impl FromStr for IssUrl {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_root = |url: &Uri| {
            matches!(url.scheme_str(), Some("http" | "https"))
                && url.query().is_none()
                && !url.path().ends_with(".json")
                && text.len() < 2000
        };
        let url = text.parse().ok().filter(is_root);
        url.map(Self).ok_or_else(|| format!("expected the root of an ISS, such as {PUBLIC}"))
    }
}

impl fmt::Display for IssUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&without_login(&self.0))
    }
}

impl fmt::Debug for IssUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn routes_follow_the_root() {
        let url: IssUrl = "https://me:word@a.example:8/iss/".parse().unwrap();
        assert_eq!(without_login(&url.curve()), "https://a.example:8/iss/engines/stock/zcyc.json");
        assert_eq!(url.to_string(), "https://a.example:8/iss/");
        assert_eq!(url.schedule("../a", 0), None);
        for text in
            ["a.example/iss", "ws://a.example", "https://a.example/?a=1", "https://a.example/zcyc.json"]
        {
            assert!(text.parse::<IssUrl>().is_err(), "{text}");
        }
    }
}
