//! Tasks on this machine's threads.

use std::collections::VecDeque;
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};

use super::{FinishedDay, Plan, Task};
use crate::control::Control;
use crate::error::{Error, ErrorKind, Result};
use crate::run::Outcome;

/// Tasks that are waiting, running or finished but not closed, for each thread. With that many, the
/// threads wait for the earliest.
const AHEAD_PER_THREAD: usize = 4;

/// `on_closed` is told of each task whose closes are written. The earliest failure ends the run.
pub(crate) fn replay_on_threads(
    plan: Plan,
    threads: NonZeroUsize,
    control: &Control,
    on_closed: impl Fn(&Task),
) -> Result<Outcome> {
    let Plan { setup, tasks, mut final_pass } = plan;
    let threads = threads.get().min(tasks.len());
    let (ahead, stop) = (threads * AHEAD_PER_THREAD, AtomicBool::new(false));
    std::thread::scope(|scope| {
        let (to_threads, waiting) = bounded::<(&Task, Sender<Result<Vec<FinishedDay>>>)>(ahead);
        for _ in 0..threads {
            let (waiting, setup, stop) = (waiting.clone(), &setup, &stop);
            std::thread::Builder::new().spawn_scoped(scope, move || {
                for (task, answer) in waiting.iter().take_while(|_| !stop.load(Ordering::Relaxed)) {
                    drop(answer.send(task.replay(setup, &task.files, stop)));
                }
            })?;
        }
        drop(waiting);
        let (mut unsent, mut answers) = (tasks.iter(), VecDeque::new());
        let closed = tasks.iter().try_for_each(|task| {
            for task in unsent.by_ref().take(ahead - answers.len()) {
                let (answer, answered) = bounded(1);
                drop(to_threads.send((task, answer)));
                answers.push_back(answered);
            }
            final_pass.close(wait(&answers.pop_front().expect("the task was sent"), control)??)?;
            on_closed(task);
            Ok::<_, Error>(())
        });
        stop.store(true, Ordering::Relaxed);
        closed
    })?;
    final_pass.finish()
}

fn wait<T>(answer: &Receiver<T>, control: &Control) -> Result<T> {
    loop {
        control.check()?;
        match answer.recv_timeout(Duration::from_millis(50)) {
            Err(RecvTimeoutError::Timeout) => {}
            answer => {
                return answer
                    .map_err(|_| ErrorKind::Internal.because("a thread failed; this is a bug in bondtape"));
            }
        }
    }
}
