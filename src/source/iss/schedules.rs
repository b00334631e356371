//! Pages of `bondization`, joined into one response.

use std::collections::BTreeSet;

use serde::Deserialize;
use serde_json::{Map, Value, json};

use crate::error::{Error, Result};
use crate::reference::iss::{Document, SCHEDULE_BLOCKS, Schedule, json_cause};
use crate::table::Spelling;

type Row = Map<String, Value>;

/// The rows of each of [`SCHEDULE_BLOCKS`].
#[derive(Default, PartialEq)]
pub(super) struct Page {
    blocks: [Vec<Row>; 3],
    /// The rows of the longest block on all pages, if the cursors say.
    pub(super) total: Option<usize>,
}

#[derive(Deserialize)]
struct Block {
    columns: Vec<String>,
    data: Vec<Vec<Value>>,
}

impl Page {
    pub(super) fn parse(text: &str) -> Result<Self> {
        // A row that `--bonds` would refuse is best found while the bond is known.
        Schedule::gather(&Document::parse(text, Spelling::default())?, &mut Default::default())?;
        let reply: Row = serde_json::from_str(text).map_err(|error| Error::new(json_cause(&error)))?;
        if !SCHEDULE_BLOCKS.iter().any(|&name| reply.contains_key(name)) {
            return Err(Error::new("the reply has no coupons block"));
        }
        let (mut page, mut totals) = (Self::default(), Vec::new());
        for (name, rows) in SCHEDULE_BLOCKS.into_iter().zip(&mut page.blocks) {
            *rows = rows_of(&reply, name)?;
            let total =
                rows_of(&reply, &format!("{name}.cursor"))?.first().and_then(|it| it.get("TOTAL")?.as_u64());
            if total.is_some() || !rows.is_empty() {
                totals.push(total.map(|total| total as usize));
            }
        }
        page.total = totals.into_iter().collect::<Option<Vec<_>>>().and_then(|all| all.into_iter().max());
        Ok(page)
    }

    /// The rows of its longest block.
    pub(super) fn length(&self) -> usize {
        self.blocks.iter().map(Vec::len).max().unwrap_or(0)
    }
}

fn rows_of(reply: &Row, name: &str) -> Result<Vec<Row>> {
    let Some(block) = reply.get(name) else { return Ok(Vec::new()) };
    let Block { columns, data } = Block::deserialize(block)
        .map_err(|error| Error::new(format!("the {name} block is not a table: {error}")))?;
    Ok(data.into_iter().map(|cells| columns.iter().cloned().zip(cells).collect()).collect())
}

/// One response with the rows of all `pages`, each on a line.
pub(super) fn join(pages: &[Page]) -> String {
    let block = |(at, name): (usize, &str)| {
        let rows = || pages.iter().flat_map(|page| &page.blocks[at]);
        let columns = BTreeSet::from_iter(rows().flat_map(Row::keys));
        let line = |row: &Row| format!("\n{}", json!(Vec::from_iter(columns.iter().map(|&it| row.get(it)))));
        let data = Vec::from_iter(rows().map(line)).join(",");
        format!("\"{name}\": {{\"columns\": {}, \"data\": [{data}\n]}}", json!(columns))
    };
    format!("{{\n{}\n}}\n", Vec::from_iter(SCHEDULE_BLOCKS.into_iter().enumerate().map(block)).join(",\n"))
}
