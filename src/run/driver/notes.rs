//! What the driver does with a feed's notes.

use std::path::Path;
use std::sync::Arc;

use super::{BadRow, Consumer, Driver};
use crate::error::Result;
use crate::event::{Event, Fault, Timestamp};
use crate::feed::{Batch, Note};
use crate::run::hold::Held;

impl Driver {
    pub(super) fn take_note(
        &mut self,
        batch: &Batch,
        note: &Note,
        next: Option<&Event>,
        consumer: &mut impl Consumer,
    ) -> Result<()> {
        let (file, next) = (self.position.file_of(batch), next.map(|next| next.time));
        match *note {
            Note::Symbol(ref symbol) => {
                self.engine.register(symbol);
                consumer.symbol(symbol);
            }
            Note::Origin(ref file) => {
                self.position.origin = Some((Arc::clone(&batch.file), Arc::clone(file)))
            }
            Note::Decide(time) => self.decide(time, consumer)?,
            _ if self.hold.is_empty() => self.apply_note(note, &file, next, consumer)?,
            _ => self.hold.push(Held::Note(note.clone(), file, next)),
        }
        Ok(())
    }

    /// For the notes whose place among the events matters.
    pub(in crate::run) fn apply_note(
        &mut self,
        note: &Note,
        file: &Path,
        next: Option<Timestamp>,
        consumer: &mut impl Consumer,
    ) -> Result<()> {
        self.following.iter_mut().for_each(|following| following.hear(note));
        let engine = &mut self.engine;
        match *note {
            Note::Symbol(_) | Note::Origin(_) | Note::Decide(_) => {}
            Note::Terms(_, ref bond) if self.given_terms.contains(&bond.symbol) => {
                engine.describe_as_fallback((**bond).clone())
            }
            Note::Terms(_, ref bond) => engine.describe((**bond).clone()),
            Note::Session { date, trading_day, settlement } => {
                engine.learn_session(date, trading_day, settlement)
            }
            Note::Facts(ref facts) => self.take_facts(facts, consumer)?,
            Note::Published(ref published) => engine.announce(**published),
            Note::Warning(ref text) => consumer.warning(format!("{}: {text}", file.display())),
            Note::Malformed { line, instrument, ref detail } => {
                let (fault, is_at_head) = (Fault::MalformedRow, self.position.is_at_head(file));
                consumer
                    .bad_row(engine, BadRow { fault, place: (file, line), instrument, detail, is_at_head })?;
                // The head of a later day's file casts no doubt on the open day's books.
                let next_day = next.filter(|_| is_at_head).map(|next| engine.trading_day(next));
                if let Some(instrument) = instrument.filter(|_| next_day <= engine.date()) {
                    engine.mark_suspect(instrument, |update| consumer.update(update));
                }
            }
        }
        Ok(())
    }
}
