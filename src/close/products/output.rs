//! A command's output folder. Its files are written aside, and appear only when all are whole.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use super::tables::Table;
use super::{Desk, ProductState, Products, page};
use crate::close::folder::write_synced;
use crate::error::{Error, InFile, Result};
use crate::reference::Notes;

/// The file from which a later run continues.
#[derive(Debug, Serialize, Deserialize)]
struct Saved {
    state: ProductState,
    /// Each table's length, by which a later run knows that it belongs with this state.
    table_bytes: BTreeMap<String, u64>,
}

/// Each command has its own, so that `quotes` and `index` can share a folder.
fn state_file_name(products: Products) -> &'static str {
    match products {
        Products { ccil: true, .. } => "ccil-state.msgpack",
        Products { cbonds: true, .. } => "cbonds-state.msgpack",
        _ => "quotes-state.msgpack",
    }
}

impl ProductState {
    /// The state that an earlier run of the same command left in `folder`.
    pub(crate) fn read(folder: &Path, products: Products) -> Result<Self> {
        let path = folder.join(state_file_name(products));
        let bytes = fs::read(&path).in_file(&path)?;
        let unusable = |cause| Error::new(format!("cannot continue from this file: {cause}")).in_file(&path);
        let saved: Saved = rmp_serde::from_slice(&bytes).map_err(|error| unusable(error.to_string()))?;
        if saved.state.quotes.is_some() != products.quotes {
            let kind = if products.quotes { "composite" } else { "vendor" };
            return Err(unusable(format!("its run read {kind} quotes; give the same kind")));
        }
        for name in products.tables().into_iter().map(Table::file_name) {
            let table = folder.join(name);
            if saved.table_bytes.get(name) != Some(&fs::metadata(&table).in_file(&table)?.len()) {
                return Err(unusable(format!("{name} has changed since it was written")));
            }
        }
        Ok(saved.state)
    }
}

#[derive(Debug)]
pub(crate) struct Output {
    folder: PathBuf,
    aside: TempDir,
    products: Products,
    tables: Vec<(Table, File)>,
}

impl Output {
    /// Starts each table from the one in `earlier`, or else from its header.
    pub(crate) fn new(
        folder: &Path,
        products: Products,
        earlier: Option<&Path>,
        inputs: &[&Path],
    ) -> Result<Self> {
        file_names(products).try_for_each(|name| check_replaceable(&folder.join(name), inputs))?;
        let cannot_write = |error| Error::new(format!("cannot write here: {error}")).in_file(folder);
        let nearest = folder.ancestors().find(|path| path.exists()).unwrap_or(Path::new("."));
        let aside = tempfile::Builder::new().prefix(".writing-").tempdir_in(nearest).map_err(cannot_write)?;
        let mut output = Self { folder: folder.to_owned(), aside, products, tables: Vec::new() };
        fs::create_dir(output.staged()).map_err(cannot_write)?;
        for table in products.tables() {
            let mut file = File::create(output.staged().join(table.file_name())).map_err(cannot_write)?;
            match earlier.map(|earlier| earlier.join(table.file_name())) {
                Some(path) => std::io::copy(&mut File::open(&path).in_file(&path)?, &mut file).map(drop),
                None => file.write_all(table.header().as_bytes()),
            }
            .map_err(cannot_write)?;
            output.tables.push((table, file));
        }
        Ok(output)
    }

    /// Takes the rows that the desk has made since the last call.
    pub(crate) fn take_rows(output: Option<&mut Self>, desk: &mut Desk) -> Result<()> {
        let pending = &mut desk.results.rows.pending;
        if let Some(Self { folder, tables, .. }) = output {
            for (table, file) in tables {
                file.write_all(&pending[*table as usize]).in_file(folder.join(table.file_name()))?;
            }
        }
        pending.iter_mut().for_each(Vec::clear);
        Ok(())
    }

    pub(crate) fn finish(self, desk: Desk, notes: &mut Notes) -> Result<()> {
        let (chart_page, state) = desk.finish(notes);
        self.stage(chart_page, state).and_then(|()| self.publish()).in_file(&self.folder)
    }

    fn staged(&self) -> PathBuf {
        self.aside.path().join("files")
    }

    fn stage(&self, chart_page: Option<String>, state: ProductState) -> std::io::Result<()> {
        let mut saved = Saved { state, table_bytes: BTreeMap::new() };
        for (table, file) in &self.tables {
            file.sync_data()?;
            saved.table_bytes.insert(table.file_name().to_owned(), file.metadata()?.len());
        }
        if let Some(html) = chart_page {
            write_synced(&self.staged().join(page::FILE_NAME), html.as_bytes())?;
        }
        let bytes = rmp_serde::to_vec_named(&saved).expect("every map's length is known");
        write_synced(&self.staged().join(state_file_name(self.products)), &bytes)
    }

    /// A new folder appears at once. One that exists keeps its other files, and gets the state last.
    fn publish(&self) -> std::io::Result<()> {
        if !self.folder.exists() {
            self.folder.parent().map_or(Ok(()), fs::create_dir_all)?;
            return fs::rename(self.staged(), &self.folder);
        }
        file_names(self.products)
            .try_for_each(|name| fs::rename(self.staged().join(name), self.folder.join(name)))
    }
}

fn file_names(products: Products) -> impl Iterator<Item = &'static str> {
    let tables = products.tables().into_iter().map(Table::file_name);
    tables.chain(products.has_index().then_some(page::FILE_NAME)).chain([state_file_name(products)])
}

fn check_replaceable(target: &Path, inputs: &[&Path]) -> Result<()> {
    let Ok(real) = target.canonicalize() else { return Ok(()) };
    if real.is_dir() {
        return Err(Error::new("a folder is in the way of this file").in_file(target));
    }
    if inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == real)) {
        return Err(Error::new("this input would be overwritten; choose another --out").in_file(target));
    }
    Ok(())
}
