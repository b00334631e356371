//! The first look at a run's files: what each is, and when it starts.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use super::ReadOptions;
use crate::error::{Error, InFile, Result};
use crate::event::Timestamp;
use crate::feed::format::{self, Content, Format};
use crate::feed::output::Output;
use crate::feed::source::Source;
use crate::feed::time::{Clock, date_in_name};

/// How far into a file its first event is looked for.
const MAX_SEARCH_BYTES: usize = 1 << 20;

/// A file of events that is ready to be read.
pub(super) struct Input {
    pub(super) path: PathBuf,
    pub(super) format: Format,
    pub(super) clock: Clock,
    pub(super) size_bytes: u64,
    /// A pipe cannot be opened again, so it stays open with what has been read of it.
    pub(super) pipe: Option<Source>,
    first_time: Option<Timestamp>,
}

#[derive(Default)]
pub(super) struct Survey {
    /// In the order of their first events.
    pub(super) inputs: Vec<Input>,
    pub(super) bonds_files: Vec<PathBuf>,
    pub(super) curve_files: Vec<PathBuf>,
}

impl Survey {
    pub(super) fn of(paths: &[PathBuf], options: &ReadOptions) -> Result<Self> {
        let (mut survey, mut seen) = (Self::default(), HashSet::new());
        for path in paths {
            let is_folder = path != "-" && path.is_dir();
            let files = if is_folder { files_in(path).in_file(path)? } else { vec![path.clone()] };
            let is_all_new = files.iter().all(|file| !seen.contains(&identity(file)));
            let inputs_before = survey.inputs.len();
            for file in files.iter().filter(|file| seen.insert(identity(file))) {
                survey.add(file, is_folder, options).in_file(file)?;
            }
            if is_all_new && survey.inputs.len() == inputs_before {
                return Err(Error::new("the folder has no file of events").in_file(path));
            }
        }
        survey.inputs.sort_by_key(|input| input.first_time);
        Ok(survey)
    }

    fn add(&mut self, path: &Path, is_in_folder: bool, options: &ReadOptions) -> Result<()> {
        let mut source = Source::open(path)?;
        match recognise(&mut source)? {
            Content::Bonds if is_in_folder => self.bonds_files.push(path.to_owned()),
            Content::Curve if is_in_folder => self.curve_files.push(path.to_owned()),
            Content::Bonds => {
                return Err(Error::new("this is a bonds table, not events; give it with --bonds"));
            }
            Content::Curve => {
                return Err(Error::new("this is a curve file, not events; give it with --curve"));
            }
            Content::Events(format) => {
                let clock = Clock { zone: options.zone, date: date_in_name(path).or(options.date) };
                let first_time = first_time(&mut source, &format, clock)?;
                let size_bytes = reopenable_size(path);
                let pipe = size_bytes.is_none().then_some(source);
                let (path, size_bytes) = (path.to_owned(), size_bytes.unwrap_or(0));
                self.inputs.push(Input { path, format, clock, size_bytes, pipe, first_time });
            }
        }
        Ok(())
    }
}

/// A folder's own files in order of name, without hidden ones or a README.
fn files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().to_lowercase();
        if !name.starts_with('.') && !name.starts_with("readme") && !entry.path().is_dir() {
            files.push(entry.path());
        }
    }
    files.sort();
    Ok(files)
}

/// What is the same for every way of naming one file.
fn identity(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| path.to_owned())
}

/// The size of an ordinary file. Some systems share one position between all opens of `/dev/stdin`.
fn reopenable_size(path: &Path) -> Option<u64> {
    let is_stream = path == "-" || path == "/dev/stdin" || path.starts_with("/dev/fd");
    fs::metadata(path).ok().filter(|file| file.is_file() && !is_stream).map(|file| file.len())
}

fn recognise(source: &mut Source) -> Result<Content> {
    loop {
        source.read_more()?;
        if let Some(content) = format::recognise(source.bytes(), source.at_end())? {
            return Ok(content);
        }
    }
}

/// Decodes the start of the file on the side, consuming none of it.
fn first_time(source: &mut Source, format: &Format, clock: Clock) -> Result<Option<Timestamp>> {
    let (mut decoder, mut out) = (format.decoder(clock)?, Output::new(None));
    let mut used = 0;
    loop {
        used += decoder.decode(&source.bytes()[used..], source.at_end(), &mut out)?;
        if out.first_time().is_some() || source.at_end() || used > MAX_SEARCH_BYTES {
            return Ok(out.first_time());
        }
        source.read_more()?;
    }
}
