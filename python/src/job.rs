//! Long work on a thread of its own, while Python's thread minds Ctrl-C, progress and the log.

use std::fmt::{Debug, Write};
use std::sync::{Mutex, Once, PoisonError};
use std::time::Duration;

use bondtape::Control;
use crossbeam_channel::{Receiver, RecvTimeoutError, bounded};
use pyo3::prelude::*;
use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use crate::error::{Failure, Result, guarded};

const TICK: Duration = Duration::from_millis(50);
/// A stopped job that is blocked, as on a silent pipe, is left to end by itself after this long.
const GRACE: Duration = Duration::from_secs(2);

/// Lines that wait for a thread with the GIL, and their levels in `logging`.
static LOG: Mutex<Vec<(u8, String)>> = Mutex::new(Vec::new());

pub type Progress<'py> = Option<Bound<'py, PyAny>>;

/// Runs `work` without the GIL. `progress` is called with its count and its total.
pub fn run<T: Send + 'static>(
    py: Python<'_>,
    progress: Progress<'_>,
    work: impl FnOnce(&Control) -> Result<T> + Send + 'static,
) -> Result<T> {
    run_under(py, &Control::default(), progress, work)
}

/// Ctrl-C, or an exception from `progress`, stops `control`.
pub fn run_under<T: Send + 'static>(
    py: Python<'_>,
    control: &Control,
    progress: Progress<'_>,
    work: impl FnOnce(&Control) -> Result<T> + Send + 'static,
) -> Result<T> {
    keep_log();
    let (own, (sender, answer)) = (control.clone(), bounded(1));
    std::thread::spawn(move || drop(sender.send(guarded(|| work(&own)))));
    let outcome = wait(py, &answer, control, &progress).inspect_err(|_| {
        control.stop();
        py.detach(|| drop(answer.recv_timeout(GRACE)));
    });
    outcome?.ok_or_else(|| Failure::new("Error", "this is a bug in bondtape: a job gave no answer"))?
}

/// The next message, or `None` after the last.
pub fn wait<T: Send>(
    py: Python<'_>,
    messages: &Receiver<T>,
    control: &Control,
    progress: &Progress<'_>,
) -> PyResult<Option<T>> {
    loop {
        let message = py.detach(|| messages.recv_timeout(TICK));
        py.check_signals()?;
        pass_log(py)?;
        if let Some(progress) = progress {
            progress.call1((control.done(), control.total()))?;
        }
        if !matches!(message, Err(RecvTimeoutError::Timeout)) {
            return Ok(message.ok());
        }
    }
}

/// It is not done on import, as the command sets up a log of its own.
pub fn keep_log() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        drop(tracing::subscriber::set_global_default(tracing_subscriber::registry().with(Kept)))
    });
}

pub fn pass_log(py: Python<'_>) -> PyResult<()> {
    let lines = std::mem::take(&mut *LOG.lock().unwrap_or_else(PoisonError::into_inner));
    for line in lines {
        py.import("logging")?.call_method1("getLogger", ("bondtape",))?.call_method1("log", line)?;
    }
    Ok(())
}

struct Kept;

impl<S: Subscriber> Layer<S> for Kept {
    fn enabled(&self, metadata: &tracing::Metadata<'_>, _: Context<'_, S>) -> bool {
        *metadata.level() <= Level::INFO && metadata.target().starts_with("bondtape")
    }

    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut text = String::new();
        event.record(&mut |_: &Field, value: &dyn Debug| _ = write!(text, "{value:?}"));
        let level = if *event.metadata().level() == Level::INFO { 20 } else { 30 };
        LOG.lock().unwrap_or_else(PoisonError::into_inner).push((level, text));
    }
}
