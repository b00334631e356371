//! The service's files: read at its start, and again at each reload.

use crate::cli::run_flags::RunFlags;
use crate::error::{Error, ErrorKind, Result};
use crate::live::{Files, StateFolder, facts_in_force};
use crate::run::{Facts, Given, Options, Session};
use crate::source::Demo;

pub(super) struct Opened {
    pub(super) options: Options,
    pub(super) facts: Facts,
    pub(super) session: Session,
    /// Why the files could not be read, if the facts are the journal's.
    pub(super) failure: Option<Error>,
}

/// A restart is a reload, so a bad file does not keep down a service whose journal has good facts.
/// That is the one in `state`, if it is given.
pub(super) fn open(flags: &RunFlags, state: Option<&StateFolder>, demo: Option<&Demo>) -> Result<Opened> {
    read(flags, demo).or_else(|failure| {
        match state.filter(|_| failure.kind() != ErrorKind::Usage).and_then(facts_in_force) {
            Some(facts) => Ok(Opened { failure: Some(failure), ..without_files(flags, facts)? }),
            None => Err(failure),
        }
    })
}

pub(super) fn for_reloads(flags: RunFlags, is_demo: bool) -> Files {
    match is_demo {
        true => Files::refusing("the demonstration has no files to read again"),
        false => Files::new(move || flags.options()?.read_facts()),
    }
}

fn read(flags: &RunFlags, demo: Option<&Demo>) -> Result<Opened> {
    let mut options = flags.options()?;
    let mut given = options.read()?;
    if let Some(demo) = demo {
        (given.bonds, given.start.given) = (demo.bonds(), Some(demo.opening_state()));
    }
    let (facts, session) = options.facts_and_session(given, std::iter::empty())?;
    Ok(Opened { options, facts, session, failure: None })
}

fn without_files(flags: &RunFlags, facts: Facts) -> Result<Opened> {
    let mut flags = flags.clone();
    (flags.market.settings.config, flags.market.settings.calendar) = (None, None);
    let mut options = Options { published: Vec::new(), stop_list: None, ..flags.options()? };
    let session = options.session(Given::default(), std::iter::empty())?;
    options.settings = facts.settings.clone();
    Ok(Opened { options, facts, session, failure: None })
}
