//! Compressed files, archives and workbooks.

use std::io::{Cursor, Write};

use crate::harness::Scratch;
use crate::harness::one_bond::{BONDS, EVENTS};

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zip(members: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// One sheet of `rows`. Style 1 is a date, and style 2 a percentage.
fn workbook(rows: &str) -> Vec<u8> {
    let link = |kind: &str, target: &str| {
        let kind = format!("http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}");
        format!(r#"<Relationships><Relationship Id="rId1" Type="{kind}" Target="{target}"/></Relationships>"#)
    };
    let formats = [0, 14, 10].map(|id| format!(r#"<xf numFmtId="{id}"/>"#)).concat();
    zip(&[
        ("_rels/.rels", &link("officeDocument", "xl/workbook.xml")),
        ("xl/workbook.xml", r#"<workbook><sheets><sheet name="Terms" r:id="rId1"/></sheets></workbook>"#),
        ("xl/_rels/workbook.xml.rels", &link("worksheet", "worksheets/sheet1.xml")),
        ("xl/styles.xml", &format!("<styleSheet><cellXfs>{formats}</cellXfs></styleSheet>")),
        ("xl/worksheets/sheet1.xml", &format!("<worksheet><sheetData>{rows}</sheetData></worksheet>")),
    ])
}

#[test]
fn every_wrapper_gives_the_same_close() {
    let scratch = Scratch::with_one_bond();
    let expected = scratch.close("events.csv --bonds bonds.csv");
    let wrappers: [fn(&str) -> Vec<u8>; 4] = [
        |text| [gzip(&text.as_bytes()[..50]), gzip(&text.as_bytes()[50..])].concat(),
        |text| zstd::encode_all(text.as_bytes(), 1).unwrap(),
        |text| zip(&[("folder/data.csv", text), ("__MACOSX/._data.csv", "junk")]),
        |text| gzip(&zip(&[("data.csv", text)])),
    ];
    for wrap in wrappers {
        scratch.write("e", wrap(EVENTS));
        scratch.write("b", wrap(BONDS));
        assert_eq!(scratch.close("e --bonds b"), expected);
        let piped =
            scratch.command("convert -").stdin(std::fs::File::open(scratch.path("e")).unwrap()).output();
        assert_eq!(piped.unwrap().stdout, scratch.ok("convert events.csv").as_bytes());
    }
}

#[test]
fn an_archive_is_a_folder() {
    let scratch = Scratch::with_one_bond();
    scratch.write("day.zip", zip(&[("e.csv", EVENTS), ("b.csv", BONDS), ("README", "About")]));
    assert_eq!(scratch.close("day.zip"), scratch.close("events.csv --bonds bonds.csv"));
    scratch.fails("bonds day.zip", 1, "ARCHIVE.zip/b.csv");
    scratch.fails("convert day.zip --out day.zip", 1, "would be overwritten");
}

#[test]
fn a_workbook_gives_its_dates_and_percentages_as_they_show() {
    let text = |text: &str| format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#);
    let header = ["symbol", "face", "coupon_pct", "period_days", "maturity", "name"].map(text).concat();
    // Day 51,625 of a spreadsheet is 2041-05-04.
    let numbers = r#"<c><v>1000</v></c><c s="2"><v>0.071</v></c><c><v>182</v></c><c s="1"><v>51625</v></c>"#;
    let (title, symbol) = (text("My bonds"), text("A"));
    let scratch = Scratch::with_one_bond();
    scratch.write(
        "b.xlsx",
        workbook(&format!(
            r#"<row r="1">{title}</row><row r="3">{header}</row><row r="4">{symbol}{numbers}</row>"#
        )),
    );
    for name in ["b.xlsx", "b.xlsx/Terms"] {
        assert_eq!(
            scratch.close(&format!("events.csv --bonds {name}")),
            scratch.close("events.csv --bonds bonds.csv")
        );
    }
    scratch.fails("bonds b.xlsx/Other", 1, "no sheet \"Other\"");
}

#[test]
fn damage_and_bombs_are_refused() {
    let scratch = Scratch::with_one_bond();
    let (packed, archive) = (gzip(EVENTS.as_bytes()), zip(&[("e.csv", EVENTS)]));
    let far_cell = r#"<row r="1000000"><c r="XFD1000000"><v>1</v></c></row>"#;
    for (command, content, cause) in [
        ("convert", packed[..packed.len() - 9].to_vec(), "the gzip data is damaged or cut off"),
        ("convert", archive[..archive.len() - 9].to_vec(), "the zip archive is damaged or cut off"),
        ("convert", gzip(&gzip(&gzip(&packed))), "packed more than 3 times"),
        ("bonds", zstd::encode_all(&[b' '; 1 << 20][..], 1).unwrap().repeat(257), "larger than 256 MiB"),
        ("bonds", workbook(far_cell), "larger than 256 MiB"),
    ] {
        scratch.write("bad", content);
        scratch.fails(&format!("{command} bad"), 1, cause);
    }
}
