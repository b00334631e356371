//! A calculation's output folder. Its files are written aside, and appear only when all are whole.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::calculator::Products;
use super::tables::{Rows, Table};
use super::{ProductState, page};
use crate::error::{ErrorKind, InFile, Result};
use crate::store::{self, Aside};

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
    pub(super) fn read(folder: &Path, products: Products) -> Result<Self> {
        let path = folder.join(state_file_name(products));
        let bytes = fs::read(&path).in_file(&path)?;
        let unusable = |kind: ErrorKind, cause| {
            kind.because(format!("cannot continue from this file: {cause}")).in_file(&path)
        };
        let saved: Saved =
            rmp_serde::from_slice(&bytes).map_err(|error| unusable(ErrorKind::Stored, error.to_string()))?;
        if saved.state.quotes.is_some() != products.quotes {
            let kind = if products.quotes { "composite" } else { "vendor" };
            return Err(unusable(
                ErrorKind::Input,
                format!("its run read {kind} quotes; give the same kind"),
            ));
        }
        for name in products.tables().into_iter().map(Table::file_name) {
            let table = folder.join(name);
            if saved.table_bytes.get(name) != Some(&fs::metadata(&table).in_file(&table)?.len()) {
                return Err(unusable(ErrorKind::Stored, format!("{name} has changed since it was written")));
            }
        }
        Ok(saved.state)
    }
}

#[derive(Debug)]
pub(super) struct Output {
    folder: PathBuf,
    aside: Aside,
    products: Products,
    tables: Vec<(Table, File)>,
}

impl Output {
    /// Starts each table from the one in `earlier`, or else from its header.
    pub(super) fn new(
        folder: &Path,
        products: Products,
        earlier: Option<&Path>,
        inputs: impl Iterator<Item = impl AsRef<Path>>,
    ) -> Result<Self> {
        let targets: Vec<_> = file_names(products).map(|name| folder.join(name)).collect();
        store::refuse_overwrite(&targets, inputs, "--out")?;
        if let Some(target) = targets.iter().find(|target| target.is_dir()) {
            return Err(ErrorKind::Io.because("a folder is in the way of this file").in_file(target));
        }
        let cannot_write =
            |error| ErrorKind::Io.because(format!("cannot write here: {error}")).in_file(folder);
        let aside = Aside::new(folder, ".writing-").map_err(cannot_write)?;
        let mut output = Self { folder: folder.to_owned(), aside, products, tables: Vec::new() };
        for table in products.tables() {
            let mut file = output.aside.create(table.file_name()).map_err(cannot_write)?;
            match earlier.map(|earlier| earlier.join(table.file_name())) {
                Some(path) => std::io::copy(&mut File::open(&path).in_file(&path)?, &mut file).map(drop),
                None => file.write_all(table.header().as_bytes()),
            }
            .map_err(cannot_write)?;
            output.tables.push((table, file));
        }
        Ok(output)
    }

    pub(super) fn add(&mut self, rows: &Rows) -> Result<()> {
        self.tables.iter_mut().try_for_each(|(table, file)| {
            file.write_all(&rows.pending[*table as usize]).in_file(self.folder.join(table.file_name()))
        })
    }

    pub(super) fn finish(self, chart_page: Option<String>, state: ProductState) -> Result<()> {
        let mut saved = Saved { state, table_bytes: BTreeMap::new() };
        for (table, file) in self.tables {
            let bytes = file.metadata().in_file(&self.folder)?.len();
            saved.table_bytes.insert(table.file_name().to_owned(), bytes);
        }
        chart_page.into_iter().try_for_each(|html| self.aside.write(page::FILE_NAME, html))?;
        let bytes = rmp_serde::to_vec_named(&saved).expect("every map's length is known");
        self.aside.write(state_file_name(self.products), bytes)?;
        self.aside.publish(file_names(self.products))
    }
}

/// The state is last, so that it never stands for tables that are not there yet.
fn file_names(products: Products) -> impl Iterator<Item = &'static str> {
    let tables = products.tables().into_iter().map(Table::file_name);
    tables.chain(products.has_index().then_some(page::FILE_NAME)).chain([state_file_name(products)])
}
