//! Reads every journal of a state folder, one at a time, and salvages those that are damaged.

use std::fs::{self, File};
use std::io::ErrorKind::NotFound;
use std::path::{Path, PathBuf};

use chrono::NaiveDate;

use super::dates::{self, Run};
use super::journal::Mended;
use super::names::Names;
use super::pieces::{Piece, framed_length, pieces};
use super::report::{Cure, Report};
use super::salvage::{Damaged, Reader};
use crate::close::CloseFolder;
use crate::error::{InFile, Result};
use crate::event::{Timestamp, Zone};
use crate::feed::journal::{Carried, PREAMBLE_BYTES, Records, check_preamble};
use crate::live::StateFolder;
use crate::live::journal::Place;
use crate::live::reload::{carry_close, facts_in_force};
use crate::live::synced::Synced;
use crate::store::read_value;

/// A version above this is damage, and no later release's.
const PLAUSIBLE_VERSION: u8 = 16;

/// One journal, as it is or as it will be once it is salvaged.
pub(super) struct Surveyed {
    pub(super) path: PathBuf,
    pub(super) last_closed: Option<NaiveDate>,
    pub(super) runs: Vec<Run>,
    /// `None` if the file is sound.
    pub(super) mended: Option<Mended>,
    /// How much of the file is its own. A crash may have left records that have moved to the next.
    length: usize,
}

impl Surveyed {
    pub(super) fn sound_bytes(&self) -> Result<Vec<u8>> {
        if let Some(mended) = &self.mended {
            return Ok(mended.bytes.clone());
        }
        let mut bytes = fs::read(&self.path).in_file(&self.path)?;
        bytes.truncate(self.length);
        Ok(bytes)
    }
}

pub(super) struct Survey<'a> {
    state: &'a StateFolder,
    out: &'a CloseFolder,
    checkpoint: Option<&'a Place>,
    pub(super) zone: Zone,
    pub(super) journals: Vec<Surveyed>,
    /// At the end of the last journal that was read.
    end: Option<(Carried, Names)>,
}

impl<'a> Survey<'a> {
    pub(super) fn of(
        state: &'a StateFolder,
        out: &'a CloseFolder,
        checkpoint: Option<&'a Place>,
        report: &mut Report,
    ) -> Result<Self> {
        let mut numbers = state.journal_numbers()?;
        let first = numbers.iter().copied().min();
        numbers.extend(checkpoint.map(|place| place.number));
        let last = numbers.iter().copied().max().unwrap_or(0);
        let zone = facts_in_force(state).map_or(Zone::MOSCOW, |facts| facts.settings.market.time_zone);
        let mut survey = Self { state, out, checkpoint, zone, journals: Vec::new(), end: None };
        for number in first.unwrap_or(last.max(1))..=last {
            let journal = survey.read(number, last, report).in_file(state.journal(number))?;
            survey.journals.push(journal);
        }
        Ok(survey)
    }

    fn read(&mut self, number: u64, last: u64, report: &mut Report) -> Result<Surveyed> {
        let (path, faults) = (self.state.journal(number), report.faults.len());
        let checkpoint = self.checkpoint.filter(|place| place.number == number);
        let moved_from = self.head_of(number + 1).and_then(|next| next.previous_bytes);
        let mut bytes = read_bytes(&path, report)?;
        bytes.truncate(moved_from.map_or(usize::MAX, |length| length as usize));
        let mut pieces = pieces(&bytes);
        let synced = Synced::read(&self.state.synced(), number);
        let safe = moved_from.or(checkpoint.map(|place| place.offset).max(synced)).unwrap_or(0) as usize;
        check_end(&path, &bytes, &mut pieces, safe, number == last, report);
        let stored = pieces.first().and_then(|piece| read_value::<Carried>(piece.content?).ok());
        if stored.is_none() && !bytes.is_empty() {
            report.fault(&path, "its head, with what the earlier days have left, is damaged", Cure::Salvage);
        }
        let is_head =
            |piece: &Piece<'_>| stored.is_some() || piece.content.is_none() && is_one_record(&bytes, piece);
        let has_head = pieces.first().is_some_and(is_head);
        if pieces.first().is_some_and(|piece| piece.is_damaged && stored.is_some()) {
            report.fault(&path, "the length or checksum of its head is damaged", Cure::Salvage);
        }
        let pieces = &pieces[usize::from(has_head)..];
        let (runs, end) = self.check_records(&path, stored.as_ref(), pieces, report);
        let (head, mut names) = match stored {
            Some(head) => (head.clone(), Names::after(&head.symbols)),
            None => self.rebuild_head(number, &runs, checkpoint),
        };
        let (last_closed, length) = (head.last_closed, bytes.len());
        if let Some(end) = end.filter(|_| report.faults.len() == faults) {
            self.end = Some((end.clone(), Names::after(&end.symbols)));
            return Ok(Surveyed { path, last_closed, runs, mended: None, length });
        }
        let later = (number + 1..=last).find_map(|later| self.head_of(later));
        for carried in later.iter().chain(self.checkpoint.map(|place| &place.carried)).take(1) {
            names.learn(&carried.symbols);
        }
        let name = Path::new(path.file_name().unwrap_or_default());
        let (mended, nameless) =
            Damaged { name, bytes: &bytes, pieces, checkpoint }.salvage(head, &mut names);
        tell_of_salvage(&path, pieces, nameless, number == last, report);
        self.end = Some((mended.end.clone(), names));
        Ok(Surveyed { path, last_closed, runs, mended: Some(mended), length })
    }

    /// Gives the dates of the rows, and the journal's end if every record follows from its `head`.
    fn check_records(
        &self,
        path: &Path,
        head: Option<&Carried>,
        pieces: &[Piece<'_>],
        report: &mut Report,
    ) -> (Vec<Run>, Option<Carried>) {
        let (mut runs, mut end, mut reader) = (Vec::new(), head.cloned(), Reader::new(&Carried::default()));
        for piece in pieces {
            let strict = end.as_mut().and_then(|end| end.read_entry(piece.content?).ok());
            let is_unreadable = strict.is_none() && end.take().is_some();
            let (start, length) = (piece.range.start, piece.range.len());
            let cause = match piece.content {
                None if length == 0 => None,
                None => Some(format!("{length} bytes fail their checksum, and their records cannot be read")),
                Some(_) if is_unreadable => Some("a record cannot be read".to_owned()),
                Some(_) => piece.is_damaged.then(|| "a record's length or checksum is damaged".to_owned()),
            };
            if let Some(cause) = cause {
                report.fault(path, format!("corrupt at byte {start}: {cause}"), Cure::Salvage);
            }
            if let Some(batch) = strict.or_else(|| reader.batch(piece)) {
                dates::extend(&mut runs, &batch.events, self.zone);
            }
        }
        (runs, end)
    }

    /// From the end of the journal before and the close between them, or else from the checkpoint.
    fn rebuild_head(&mut self, number: u64, runs: &[Run], checkpoint: Option<&Place>) -> (Carried, Names) {
        if number == 1 {
            return (Carried::default(), Names::after(&[]));
        }
        let closes =
            Vec::from_iter(self.out.snapshots().unwrap_or_default().into_iter().map(|(date, _)| date));
        let (closed, believed) = match self.journals.last() {
            Some(before) => {
                let day = busiest(&before.runs, before.last_closed);
                let closed =
                    closes.into_iter().find(|&date| Some(date) > before.last_closed && Some(date) >= day);
                let closed = closed.or(day).or(before.last_closed);
                (
                    closed,
                    before.runs.iter().filter(|run| Some(run.date) <= closed).map(|run| run.latest).max(),
                )
            }
            None => {
                let day = busiest(runs, None);
                (closes.into_iter().rfind(|&date| day.is_none_or(|day| date < day)), None)
            }
        };
        let known = checkpoint.map(|place| &place.carried);
        let from_checkpoint = || (known.cloned().unwrap_or_default(), Names::default());
        let (mut head, names) = self.end.take().unwrap_or_else(from_checkpoint);
        (head.last_closed, head.believed) =
            known.map_or((closed, believed), |it| (it.last_closed, it.believed));
        head.previous_bytes = None;
        if let Some(date) = head.last_closed {
            let believed = head.believed.unwrap_or(Timestamp::MIN);
            carry_close(&mut head, self.out, date, believed);
        }
        (head, names)
    }

    fn head_of(&self, number: u64) -> Option<Carried> {
        Records::new(File::open(self.state.journal(number)).ok()?).ok()?.head().ok()
    }
}

/// The date with the most rows, of those `after`.
fn busiest(runs: &[Run], after: Option<NaiveDate>) -> Option<NaiveDate> {
    runs.iter().filter(|run| Some(run.date) > after).max_by_key(|run| run.rows).map(|run| run.date)
}

/// Whether damage at a journal's start has spared the records after its head.
fn is_one_record(bytes: &[u8], piece: &Piece<'_>) -> bool {
    !piece.range.is_empty() && framed_length(&bytes[piece.range.clone()]).is_some()
}

/// A missing file has no bytes. One of a later version is an error, and is never mended.
fn read_bytes(path: &Path, report: &mut Report) -> Result<Vec<u8>> {
    let bytes = match fs::read(path) {
        Err(error) if error.kind() == NotFound => Vec::new(),
        bytes => bytes?,
    };
    let Err(error) = check_preamble(&bytes) else { return Ok(bytes) };
    let ours = Carried::default().file_head();
    if let Some([1..=PLAUSIBLE_VERSION, 0, 0, 0, ..]) = bytes.strip_prefix(&ours[..PREAMBLE_BYTES - 4]) {
        return Err(error);
    }
    let cause =
        if bytes.is_empty() { "this journal is missing or empty" } else { "its first bytes are damaged" };
    report.fault(path, cause, Cure::Salvage);
    Ok(bytes)
}

/// Takes a torn end off `pieces`, and adds a lost one if the file is shorter than it was known to be `safe`.
fn check_end(
    path: &Path,
    bytes: &[u8],
    pieces: &mut Vec<Piece<'_>>,
    safe: usize,
    is_last: bool,
    report: &mut Report,
) {
    let is_torn = |piece: &mut Piece<'_>| {
        let start = piece.range.start;
        is_last
            && piece.content.is_none()
            && start >= safe.max(PREAMBLE_BYTES + 1)
            && !is_one_record(bytes, piece)
    };
    if let Some(Piece { range, .. }) = pieces.pop_if(is_torn) {
        let text = format!("a crash has torn its end at byte {}; the service cuts that off", range.start);
        report.remark(path, text);
    }
    let end = bytes.len();
    if end < safe && end > 0 {
        report.fault(path, format!("it ends at byte {end}, and was whole up to byte {safe}"), Cure::Salvage);
    }
    let is_told = pieces.len() > 1 && pieces.last().is_some_and(|piece| piece.content.is_none());
    if end < safe && !is_told {
        pieces.push(Piece { range: end..end, content: None, is_damaged: true });
    }
}

fn tell_of_salvage(path: &Path, pieces: &[Piece<'_>], nameless: u64, is_last: bool, report: &mut Report) {
    let kept = pieces.iter().filter(|piece| piece.content.is_some()).count();
    let lost = pieces.len() - kept;
    report.effect(path, format!("records kept: {kept}; places where some are lost: {lost}"));
    if nameless > 0 {
        report.effect(path, format!("events refused, as the names of their bonds are lost: {nameless}"));
    }
    if lost > 0 && is_last {
        report.effect(path, "every book is suspect after a loss, and the day's quality.json tells of it");
    } else if lost > 0 {
        report
            .effect(path, "its day's close was made before the damage and stays; a replay of it will differ");
    }
}
