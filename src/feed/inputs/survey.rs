//! The first look at a run's files: what each is, and when it starts.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use super::chunks::Chunks;
use super::curves::Curves;
use super::frames::Frames;
use super::input::{Input, place_skipped, skip_left_over};
use super::sections;
use crate::error::{Error, InFile, Result};
use crate::event::Timestamp;
use crate::feed::ReadOptions;
use crate::feed::fast::Templates;
use crate::feed::format::{self, Content, Format};
use crate::feed::output::Output;
use crate::feed::time::{Clock, date_in_name};
use crate::reference::lots::Lots;
use crate::table;

/// How far into a file its first event is looked for.
const MAX_SEARCH_BYTES: usize = 1 << 20;

/// A file of events, or a member of an archive, as it shows before it is read.
#[derive(Clone, Debug)]
pub(crate) struct Surveyed {
    pub(crate) path: PathBuf,
    /// `None` for a pipe.
    pub(crate) size_bytes: Option<u64>,
    pub(crate) first_time: Option<Timestamp>,
    /// Its events depend on the files before it, as those of ISS responses and journals do.
    pub(crate) needs_earlier_files: bool,
}

#[derive(Default)]
pub(super) struct Survey {
    /// In the order in which they were given.
    pub(super) surveyed: Vec<Surveyed>,
    /// In the order of their first events.
    pub(super) inputs: Vec<Input>,
    pub(super) bonds_files: Vec<PathBuf>,
    pub(super) curve_files: Vec<PathBuf>,
    /// Of every `securities` block among the files, whichever is read first.
    pub(super) lots: Lots,
    curves: Curves,
}

impl Survey {
    pub(super) fn of(
        paths: &[PathBuf],
        frames: Vec<Frames>,
        options: &ReadOptions,
        may_start: bool,
    ) -> Result<Self> {
        let (mut survey, mut seen) = (Self::default(), HashSet::new());
        for path in paths {
            let is_folder = path != "-" && path.is_dir();
            let mut files = Vec::new();
            for file in if is_folder { files_in(path).in_file(path)? } else { vec![path.clone()] } {
                files.extend(with_sizes(&file).in_file(&file)?);
            }
            let is_folder = is_folder || files.len() > 1;
            let is_all_new = files.iter().all(|(file, _)| !seen.contains(&identity(file)));
            let inputs_before = survey.inputs.len();
            for (file, size_bytes) in files.iter().filter(|(file, _)| seen.insert(identity(file))) {
                survey.add(file, *size_bytes, is_folder, options).in_file(file)?;
            }
            if is_all_new && survey.inputs.len() == inputs_before {
                return Err(Error::new(format!(
                    "the {} has no file of events",
                    if path.is_dir() { "folder" } else { "archive" }
                ))
                .in_file(path));
            }
        }
        frames.into_iter().try_for_each(|frames| survey.add_frames(frames, options.clock()))?;
        if may_start {
            survey.set_starts_aside();
        }
        survey.skip_left_over();
        place_skipped(&mut survey.inputs)?;
        let skipped = survey.inputs.iter().filter(|input| input.is_skipped());
        let times: HashMap<_, _> = skipped.map(|input| (&input.path, input.first_time)).collect();
        for file in &mut survey.surveyed {
            file.first_time = times.get(&file.path).copied().unwrap_or(file.first_time);
        }
        if survey.inputs.iter().all(|input| matches!(input.format, Format::Journal | Format::Skipped(_))) {
            // Journals are in the order that the service saw, late events too, so they are not merged.
            survey.inputs.sort_by(|a, b| a.path.cmp(&b.path));
            survey.inputs.iter_mut().for_each(|input| input.first_time = Some(Timestamp::MAX));
        }
        survey.inputs.sort_by_key(|input| input.first_time);
        survey.curves.put_terms_first(&mut survey.inputs);
        Ok(survey)
    }

    fn set_starts_aside(&mut self) {
        let starts = self.curves.take_starts(&mut self.inputs);
        let is_start = HashSet::<_>::from_iter(&starts);
        self.surveyed.retain(|file| !is_start.contains(&file.path));
        self.curve_files.extend(starts);
    }

    /// A curve among the first snapshots must not hide that they are the first.
    fn skip_left_over(&mut self) {
        let curves = Vec::from_iter(self.inputs.extract_if(.., |input| self.curves.holds(input)));
        skip_left_over(&mut self.inputs);
        self.inputs.extend(curves);
    }

    fn add(
        &mut self,
        path: &Path,
        size_bytes: Option<u64>,
        is_in_folder: bool,
        options: &ReadOptions,
    ) -> Result<()> {
        let mut chunks = Chunks::open(path)?;
        match recognise(&mut chunks)? {
            Content::Bonds if is_in_folder => {
                self.bonds_files.push(path.to_owned());
                // A file that cannot be read fails where its terms are wanted.
                table::read_text(path).iter().for_each(|text| self.lots.read(text, options.spelling));
            }
            Content::Curve if is_in_folder => self.curve_files.push(path.to_owned()),
            // Rates are taken only from --fx. Where they are missed, the close says so.
            Content::Rates if is_in_folder => {}
            Content::Rates => {
                return Err(Error::new("these are exchange rates, not events; give them with --fx"));
            }
            Content::Bonds => {
                return Err(Error::new("this is a bonds table, not events; give it with --bonds"));
            }
            Content::Curve => {
                return Err(Error::new("this is a curve file, not events; give it with --curve"));
            }
            Content::Events(mut format) => {
                if let Format::Capture(templates) = &mut format {
                    *templates = Templates::load(options.templates.as_deref())?;
                }
                let date =
                    date_in_name(path).or_else(|| date_in_name(table::locate(path).0)).or(options.date);
                self.add_events(path, size_bytes, chunks, format, Clock { date, ..options.clock() })?;
            }
        }
        Ok(())
    }

    fn add_frames(&mut self, mut frames: Frames, clock: Clock) -> Result<()> {
        let (path, first_time) = (frames.name.clone(), frames.first_time(clock)?);
        self.surveyed.push(Surveyed {
            path: path.clone(),
            size_bytes: None,
            first_time,
            needs_earlier_files: false,
        });
        self.inputs.push(Input {
            path,
            // The format whose rows they have.
            format: Format::Msgpack,
            clock,
            size_bytes: frames.size_bytes(),
            pipe: None,
            frames: Some(frames),
            section: None,
            first_time,
            is_snapshot: false,
            left_over_on: None,
        });
        Ok(())
    }

    fn add_events(
        &mut self,
        path: &Path,
        size_bytes: Option<u64>,
        mut chunks: Chunks,
        format: Format,
        clock: Clock,
    ) -> Result<()> {
        let start = decode_start(&mut chunks, &format, clock)?;
        // Once the whole file is read, a warning with no event is all that it holds.
        let format = match start.lone_warning().filter(|_| chunks.at_end()) {
            Some(cause) if !matches!(format, Format::Skipped(_) | Format::Journal) => {
                Format::Skipped(cause.to_owned())
            }
            _ => format,
        };
        let (curve_time, left_over_on) = (start.board.curve_time, start.board.left_over_on);
        let first_time = start.first_time(clock.zone).or(curve_time);
        self.curves.0.extend(curve_time.map(|time| (path.to_owned(), time)));
        let is_snapshot = start.board.totals.has_snapshot();
        self.lots.complete(start.lots);
        let input = |first_time, size_bytes| {
            let (path, format) = (path.to_owned(), format.clone());
            Input {
                path,
                format,
                clock,
                size_bytes,
                pipe: None,
                frames: None,
                section: None,
                first_time,
                is_snapshot,
                left_over_on,
            }
        };
        let inputs_before = self.inputs.len();
        match (size_bytes, &format) {
            (None, _) => self.inputs.push(Input { pipe: Some(chunks), ..input(first_time, 0) }),
            (Some(_), Format::Refinitiv(header)) => {
                self.inputs.extend(sections::find(chunks, header, clock)?.into_iter().map(|section| Input {
                    section: Some(section.clone()),
                    ..input(section.first_time, section.stored_bytes)
                }));
            }
            (Some(size_bytes), _) => self.inputs.push(input(first_time, size_bytes)),
        }
        self.surveyed.push(Surveyed {
            path: path.to_owned(),
            size_bytes,
            first_time: self.inputs[inputs_before..].iter().filter_map(|input| input.first_time).min(),
            needs_earlier_files: curve_time.is_none()
                && matches!(
                    format,
                    Format::Iss | Format::IssTrades(_) | Format::IssBooks(_) | Format::Journal
                ),
        });
        Ok(())
    }
}

/// A folder's own files in order of name, without hidden ones or a README.
fn files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if !table::is_clutter(&entry.file_name().to_string_lossy()) && !entry.path().is_dir() {
            files.push(entry.path());
        }
    }
    files.sort();
    Ok(files)
}

/// What is the same for every way of naming one file.
pub(super) fn identity(path: &Path) -> PathBuf {
    let (stored, part) = table::locate(path);
    fs::canonicalize(stored).map_or_else(|_| path.to_owned(), |stored| stored.join(part.unwrap_or_default()))
}

/// The file with its size, or each of its members if it is a zip archive. A pipe has no size.
fn with_sizes(path: &Path) -> Result<Vec<(PathBuf, Option<u64>)>> {
    let (stored, part) = table::locate(path);
    if let Some(members) = table::members(stored)? {
        let named = members.into_iter().filter(|(member, _)| part.is_none() || member.starts_with(path));
        let named: Vec<_> = named.map(|(member, size_bytes)| (member, Some(size_bytes))).collect();
        if !named.is_empty() {
            return Ok(named);
        }
    }
    let size_bytes = table::is_ordinary_file(stored).then(|| fs::metadata(stored)).transpose()?;
    Ok(vec![(path.to_owned(), size_bytes.map(|file| file.len()))])
}

fn recognise(chunks: &mut Chunks) -> Result<Content> {
    loop {
        chunks.read_more()?;
        if let Some(content) = format::recognise(chunks.bytes(), chunks.at_end())? {
            return Ok(content);
        }
    }
}

/// Decodes the start of the file on the side, consuming none of it.
fn decode_start(chunks: &mut Chunks, format: &Format, clock: Clock) -> Result<Output> {
    let (mut decoder, mut out) = (format.decoder(clock)?, Output::for_survey());
    let mut used = 0;
    loop {
        used += decoder.decode(&chunks.bytes()[used..], chunks.at_end(), &mut out)?;
        if out.first_time(clock.zone).is_some() || chunks.at_end() || used > MAX_SEARCH_BYTES {
            return Ok(out);
        }
        chunks.read_more().map_err(|error| decoder.place_error(error))?;
    }
}
