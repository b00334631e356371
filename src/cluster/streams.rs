//! The streams of the live service as they are first made. `docs/cluster.md` lists their public
//! subjects, and `docs/architecture.md` the others.

use std::time::Duration;

use async_nats::jetstream::stream::{Config, DiscardPolicy};

use super::NatsUrl;

const UPDATES_KEPT: Duration = Duration::from_secs(7 * 24 * 3600);
/// The server keeps each message's id for this long. Ids only settle a race between two writers:
/// later repeats are told by their position.
const DUPLICATE_WINDOW: Duration = Duration::from_secs(30);

fn config(url: &NatsUrl, part: &str) -> Config {
    Config {
        name: url.stream_name(part),
        subjects: vec![url.subject(format_args!("{part}.>"))],
        duplicate_window: DUPLICATE_WINDOW,
        ..Config::default()
    }
}

/// Should an operator limit its size, a full log holds publishers up and drops nothing.
pub(super) fn events(url: &NatsUrl) -> Config {
    Config { discard: DiscardPolicy::New, ..config(url, "events") }
}

pub(super) fn updates(url: &NatsUrl) -> Config {
    Config { max_age: UPDATES_KEPT, ..config(url, "updates") }
}

pub(super) fn parts(url: &NatsUrl) -> Config {
    Config { max_messages_per_subject: 1, ..config(url, "parts") }
}

/// The key-value bucket `NAME-latest`.
pub(super) fn latest(url: &NatsUrl) -> Config {
    Config {
        name: format!("KV_{}", url.stream_name("latest")),
        subjects: vec![latest_key(url, ">")],
        max_messages_per_subject: 1,
        discard: DiscardPolicy::New,
        duplicate_window: DUPLICATE_WINDOW,
        allow_rollup: true,
        deny_delete: true,
        allow_direct: true,
        ..Config::default()
    }
}

/// The subject of a key in that bucket.
pub(super) fn latest_key(url: &NatsUrl, key: &str) -> String {
    format!("$KV.{}.{key}", url.stream_name("latest"))
}

/// `text` as one token of a subject. No two texts give the same.
pub(super) fn token(text: &str) -> String {
    const ESCAPED: &percent_encoding::AsciiSet =
        &percent_encoding::NON_ALPHANUMERIC.remove(b'-').remove(b'_');
    percent_encoding::utf8_percent_encode(text, ESCAPED).to_string()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_name_stays_one_token() {
        assert_eq!(super::token("a-1_b.c *>\r\n%"), "a-1_b%2Ec%20%2A%3E%0D%0A%25");
    }
}
