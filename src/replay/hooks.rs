//! What a program is told while its replay runs.

use std::fmt;

use crate::close::Close;
use crate::control::Control;
use crate::run::{NumberedUpdate, OnUpdate, Session};

/// Takes a replay's closes and updates as they come. They are called on the engine's thread, which waits.
#[derive(Default)]
#[must_use]
pub struct Hooks {
    on_close: Option<Box<dyn FnMut(Close) + Send>>,
    pub(super) on_update: Option<OnUpdate>,
    control: Control,
}

impl Hooks {
    /// Takes each trading day's close, once it is written.
    pub fn on_close(self, take: impl FnMut(Close) + Send + 'static) -> Self {
        Self { on_close: Some(Box::new(take)), ..self }
    }

    /// Takes each update of the replay's [`topics`](crate::Replay::topics), as `--updates` would.
    pub fn on_update(self, take: impl FnMut(NumberedUpdate<'_>) + Send + 'static) -> Self {
        Self { on_update: Some(Box::new(take)), ..self }
    }

    /// Lets another thread stop the replay, and count the bytes that it has played.
    pub fn control(self, control: &Control) -> Self {
        Self { control: control.clone(), ..self }
    }

    /// It must come before the first batch.
    pub(super) fn attach(self, session: &mut Session) -> Control {
        if let Some(mut take) = self.on_close {
            session.on_close(Box::new(move |day, history| take(Close::new(day, history))));
        }
        self.on_update.into_iter().for_each(|take| session.on_update(take));
        session.obey(self.control.clone());
        self.control
    }
}

impl fmt::Debug for Hooks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Hooks").finish_non_exhaustive()
    }
}
