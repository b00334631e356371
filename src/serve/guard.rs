//! Who may read: the token, the host's name, and a page's origin.

use axum::extract::{Query, Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderName, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::response::Refusal;
use super::site::{Shared, Site};
use crate::source::is_loopback;

#[derive(serde::Deserialize)]
struct Offer {
    token: String,
}

pub(super) async fn admit(State(site): Shared, request: Request, next: Next) -> Response {
    let headers = request.headers();
    // A browser's WebSocket can send no header, and neither can a client that only takes a URL.
    let in_query = Query::<Offer>::try_from_uri(request.uri()).ok().map(|offer| offer.0.token);
    let bearer = text(headers, header::AUTHORIZATION).and_then(|value| value.split_once(' '));
    let in_header =
        bearer.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer")).map(|(_, token)| token);
    // With no token, a page elsewhere could point its own name at this machine and read everything.
    let is_local = |host: &str| host.parse().is_ok_and(|host: Authority| is_loopback(host.host()));
    let refusal = if !site.token.admits(in_header.or(in_query.as_deref())) {
        let cause = "give the token as `Authorization: Bearer` or as ?token=".to_owned();
        ([(header::WWW_AUTHENTICATE, "Bearer")], Refusal(StatusCode::UNAUTHORIZED, cause)).into_response()
    } else if site.token.secret().is_none() && !text(headers, header::HOST).is_none_or(is_local) {
        Refusal(StatusCode::FORBIDDEN, "without a token, the host must be localhost".to_owned())
            .into_response()
    } else {
        return next.run(request).await;
    };
    site.hub.metrics.refusals.inc();
    refusal
}

/// A program sends no origin. A page must be our own, or one that the operator has named.
pub(super) fn is_origin_allowed(site: &Site, headers: &HeaderMap) -> bool {
    let Some(origin) = headers.get(header::ORIGIN) else { return true };
    let origin = origin.to_str().unwrap_or_default();
    let is_own = origin.split_once("://").is_some_and(|(_, host)| Some(host) == text(headers, header::HOST));
    is_own || site.origins.iter().any(|allowed| allowed.trim_end_matches('/').eq_ignore_ascii_case(origin))
}

fn text(headers: &HeaderMap, name: HeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}
