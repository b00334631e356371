//! One run of `bondtape repair`. It always works out the whole mending, and makes it only on request.

use std::path::PathBuf;

use chrono::NaiveDate;

use super::plan::{self, Changes};
use super::reopen::{Reopening, find_mistake, join};
use super::report::{Cure, Report};
use super::side_files::{check_day_logs, check_sources, day_files, keep_pollers_in_place, set_closes_aside};
use super::survey::{Survey, Surveyed};
use crate::close::{CloseFolder, Snapshot};
use crate::error::{Error, ErrorKind, Result};
use crate::event::Zone;
use crate::live::StateFolder;
use crate::live::checkpoint::Checkpoint;

const NUMBERS_CHANGE: &str = "The numbered updates of the days that are rebuilt are written again, and differ from \
    where the journal has changed. Clients must drop those that they have of these days, and read them from 1.";

pub(crate) struct Repair {
    pub(crate) state: PathBuf,
    /// Without it, the service's default is used if it is there.
    pub(crate) out: Option<PathBuf>,
    pub(crate) salvages: bool,
    pub(crate) reopens: Option<NaiveDate>,
    pub(crate) drops_later: bool,
}

/// The mending that is being worked out.
struct Work {
    state: StateFolder,
    out: CloseFolder,
    in_state: Changes,
    in_out: Changes,
    report: Report,
}

impl Repair {
    /// Adds what there is to say to `lines`. It fails if anything is still wrong.
    pub(crate) fn run(&self, lines: &mut Vec<String>) -> Result<()> {
        if !self.state.join("journal").is_dir() {
            return Err(Error::new("this is not a state folder, as it has no journal").in_file(&self.state));
        }
        if self.salvages || self.reopens.is_some() {
            self.mend(lines)?;
        }
        let work = self.examine(None)?;
        lines.extend(work.report.remarks);
        for (text, cure) in &work.report.faults {
            lines.push(text.clone());
            lines.extend(self.command(*cure).map(|command| format!("  To mend it: {command}")));
        }
        match work.report.faults.len() {
            0 => lines.push(format!("{}: nothing is wrong", self.state.display())),
            count => {
                return Err(ErrorKind::Stored.because(format!("faults found: {count}")).in_file(&self.state));
            }
        }
        Ok(())
    }

    fn mend(&self, lines: &mut Vec<String>) -> Result<()> {
        let lock = StateFolder::lock(&self.state)?;
        if plan::finish(&self.state)? {
            lines.extend(
                ["A repair that was stopped half way is now finished.", NUMBERS_CHANGE].map(str::to_owned),
            );
            return Ok(());
        }
        drop(lock);
        let Work { state: _lock, in_state, in_out, report, .. } = self.examine(self.reopens)?;
        if let Some((damage, _)) =
            report.faults.iter().find(|(_, cure)| !self.salvages && *cure == Cure::Salvage)
        {
            return Err(ErrorKind::Stored.because(format!("{damage}; nothing was changed, so add --salvage")));
        }
        if !in_state.is_empty() {
            let kept = plan::carry_out(&in_state, &in_out)?;
            let mended = report.faults.into_iter().filter(|(_, cure)| *cure == Cure::Salvage);
            lines.extend(mended.map(|(text, _)| text).chain(report.effects));
            lines.extend(kept.iter().map(|kept| format!("The originals are kept in {}.", kept.display())));
        }
        Ok(())
    }

    fn examine(&self, reopens: Option<NaiveDate>) -> Result<Work> {
        let (state, out) =
            (StateFolder::lock(&self.state)?, self.out.clone().unwrap_or_else(|| "out".into()));
        plan::refuse_half_mended(&self.state)?;
        let (in_state, in_out) = (Changes::new(&self.state), Changes::new(&out));
        let mut work =
            Work { state, out: CloseFolder::new(&out), in_state, in_out, report: Report::default() };
        let path = work.state.checkpoint();
        let place = Checkpoint::place_in(&path).unwrap_or_else(|cause| {
            work.report.fault(&path, format!("{cause}; the service can do without it"), Cure::Salvage);
            work.in_state.set_aside(&path);
            None
        });
        let Survey { zone, mut journals, .. } =
            Survey::of(&work.state, &work.out, place.as_ref(), &mut work.report)?;
        if let Some(Surveyed { mended: Some(last), .. }) = journals.last_mut() {
            keep_pollers_in_place(&self.state, last);
        }
        work.check_logs(&journals)?;
        check_sources(&self.state, &mut work.in_state, &mut work.report)?;
        find_mistake(&journals, &mut work.report);
        work.take_salvaged(&journals);
        match reopens {
            Some(day) => work.reopen(&journals, day, zone, self.drops_later)?,
            None if self.out.is_some() || out.is_dir() => work.check_last_close(&journals)?,
            None => {}
        }
        Ok(work)
    }

    fn command(&self, cure: Cure) -> Option<String> {
        let flag = match cure {
            Cure::Salvage => "--salvage".to_owned(),
            Cure::Reopen(day) => format!("--reopen {day}"),
            Cure::Other => return None,
        };
        let out = self.out.as_ref().map(|out| format!(" --out {}", out.display())).unwrap_or_default();
        Some(format!("bondtape repair --state {}{out} {flag}", self.state.display()))
    }
}

impl Work {
    fn check_logs(&mut self, journals: &[Surveyed]) -> Result<()> {
        let (folder, last_closed) = (self.state.day_log(), journals.last().and_then(|last| last.last_closed));
        let damaged = check_day_logs(&folder, last_closed, &mut self.report)?;
        for (_, path) in day_files(&folder).filter(|(date, _)| damaged.contains(date)) {
            self.in_state.set_aside(&path);
        }
        Ok(())
    }

    fn take_salvaged(&mut self, journals: &[Surveyed]) {
        for journal in journals {
            if let Some(mended) = &journal.mended {
                self.in_state.replace(&journal.path, mended.bytes.clone());
                // It may stand in this journal, whose places have moved.
                self.in_state.set_aside(&self.state.checkpoint());
            }
        }
        if let Some(last) = journals.last().filter(|last| last.mended.is_some()) {
            self.rebuild_after(last.last_closed);
        }
    }

    /// Sets aside all that the service has made of the journal since that close.
    fn rebuild_after(&mut self, last_closed: Option<NaiveDate>) {
        let (folder, checkpoint) = (self.state.day_log(), self.state.checkpoint());
        let logs = day_files(&folder).filter(|&(date, _)| Some(date) > last_closed);
        for path in logs.map(|(_, path)| path).chain([checkpoint.with_file_name("synced"), checkpoint]) {
            self.in_state.set_aside(&path);
        }
        self.report.effects.retain(|effect| effect != NUMBERS_CHANGE);
        self.report.effects.push(NUMBERS_CHANGE.to_owned());
    }

    fn reopen(&mut self, journals: &[Surveyed], day: NaiveDate, zone: Zone, drops_later: bool) -> Result<()> {
        let Some(at) = journals.iter().rposition(|journal| journal.last_closed < Some(day)) else {
            return Err(Error::new(format!("the journal of {day} is no longer kept")));
        };
        let journals = &journals[at..];
        let closed = Vec::from_iter(journals[1..].iter().filter_map(|journal| journal.last_closed));
        if !closed.contains(&day) && !journals[0].runs.iter().any(|run| run.date == day) {
            return Err(Error::new(format!("the journal has no trading day {day}")));
        }
        if let Some(path) = closed.first().map(|&date| self.out.day(date)).filter(|path| !path.exists()) {
            return Err(Error::new("this close is missing; give the service's --out").in_file(path));
        }
        let mut reopening = Reopening::new(journals, day, zone, drops_later);
        let joined = join(journals, |batch, position| reopening.sift(&batch, position))?;
        self.report.effects.extend(reopening.effects()?);
        self.take_joined(journals, joined.bytes);
        set_closes_aside(&self.out, &closed, &mut self.in_out)
    }

    fn take_joined(&mut self, journals: &[Surveyed], bytes: Vec<u8>) {
        journals.iter().for_each(|journal| self.in_state.set_aside(&journal.path));
        self.in_state.replace(&journals[0].path, bytes);
        self.rebuild_after(journals[0].last_closed);
    }

    /// The open day goes on from the last close. If that is lost, the service must play its day again.
    fn check_last_close(&mut self, journals: &[Surveyed]) -> Result<()> {
        let Some(day) = journals.last().and_then(|last| last.last_closed) else { return Ok(()) };
        let snapshots = self.out.snapshots().unwrap_or_default();
        let has = |day| snapshots.iter().any(|(date, path)| *date == day && Snapshot::read(path).is_ok());
        let start = journals.iter().rposition(|journal| journal.last_closed.is_none_or(has));
        let Some(at) = start.filter(|_| self.out.root().is_dir()) else {
            let cause =
                "this close is missing or damaged, and so are all before it; restore it, or check --out";
            self.report.fault(&self.out.day(day), cause, Cure::Other);
            return Ok(());
        };
        if at + 1 < journals.len() {
            let path = self.out.day(day);
            self.report.fault(&path, "this close is missing or damaged; check --out first", Cure::Salvage);
            self.report.effect(&path, "the service writes this close again from the journal");
            self.take_joined(&journals[at..], join(&journals[at..], |batch, _| batch)?.bytes);
            self.in_out.set_aside(&path);
        }
        Ok(())
    }
}
