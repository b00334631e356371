//! ISS responses as CSV: each block is a title, a header and rows. Client libraries save one block
//! with no title, so a block is told by its columns.

use crate::error::Result;
use crate::table::{Header, Row, Spelling, Table};

/// Each block, with columns that no other has together.
const BLOCKS: [(&str, &[&str]); 10] = [
    ("trades", &["TRADENO", "TRADETIME", "QUANTITY"]),
    ("orderbook", &["BUYSELL", "QUANTITY", "UPDATETIME"]),
    ("coupons", &["coupondate", "startdate"]),
    ("amortizations", &["amortdate"]),
    ("offers", &["offerdate", "offertype"]),
    ("marketdata_yields", &["EFFECTIVEYIELD", "YIELDDATE"]),
    ("securities", &["COUPONPERIOD", "MATDATE"]),
    ("securities", &["COUPONVALUE", "NEXTCOUPON"]),
    ("marketdata", &["BID", "OFFER", "SYSTIME"]),
    ("dataversion", &["data_version"]),
];

/// The name of the block that has this header.
pub(crate) fn block_name(header: &Header) -> Option<&'static str> {
    BLOCKS.iter().find(|(_, columns)| header.count(columns) == columns.len()).map(|&(name, _)| name)
}

/// The block's name, if `row` is a title such as `trades` or `trades.cursor`.
pub(crate) fn title(row: &Row) -> Option<&str> {
    let mut texts = row.texts();
    let title = texts.next().filter(|_| texts.all(str::is_empty))?;
    BLOCKS.iter().any(|(name, _)| title.starts_with(name)).then_some(title)
}

/// The blocks of `text`. Pages of one block are joined.
pub(super) fn blocks(text: &str, spelling: Spelling) -> Result<Vec<(&'static str, Table)>> {
    let Table { header, rows } =
        Table::parse(text, spelling, "an ISS response", |header| block_name(header).is_some())?;
    let mut blocks = Vec::new();
    let mut current = begin(&mut blocks, header);
    let mut rows = rows.into_iter();
    while let Some(mut row) = rows.next() {
        if title(&row).is_some() {
            current =
                rows.next().and_then(|names| begin(&mut blocks, Header::new(names.line, names.texts())));
        } else if let Some((_, table)) = current.map(|index| &mut blocks[index])
            && !table.header.is_repeated_by(&row)
        {
            // This is how pandas prints an absent value.
            let absent = row.texts().enumerate().filter(|(_, text)| matches!(*text, "NaN" | "None"));
            absent
                .map(|(index, _)| index)
                .collect::<Vec<_>>()
                .into_iter()
                .for_each(|index| row.set(index, ""));
            table.rows.push(row);
        }
    }
    Ok(blocks)
}

/// The place of the block that `header` starts or continues. `None` if it is of no use to us.
fn begin(blocks: &mut Vec<(&'static str, Table)>, header: Header) -> Option<usize> {
    let name = block_name(&header)?;
    blocks.iter().position(|&(other, _)| other == name).or_else(|| {
        blocks.push((name, Table { header, rows: Vec::new() }));
        Some(blocks.len() - 1)
    })
}
