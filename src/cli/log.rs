//! Log lines for a terminal, in the style of the command's errors.

use std::fmt;

use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::registry::LookupSpan;
use tracing_subscriber::util::SubscriberInitExt;

pub(super) fn init(as_json: bool) {
    let logs = tracing_subscriber::fmt().with_writer(std::io::stderr).log_internal_errors(false);
    // The NATS client logs every try to connect. What matters of that, we say ourselves.
    let ours = Targets::new().with_default(Level::INFO).with_target("async_nats", LevelFilter::OFF);
    if as_json {
        logs.json().flatten_event(true).finish().with(ours).init();
    } else {
        logs.event_format(Plain).finish().with(ours).init();
    }
}

struct Plain;

impl<S, N> FormatEvent<S, N> for Plain
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut out: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        out.write_str(match *event.metadata().level() {
            Level::ERROR => "error: ",
            Level::WARN => "warning: ",
            _ => "",
        })?;
        context.format_fields(out.by_ref(), event)?;
        writeln!(out)
    }
}
