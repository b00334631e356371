//! Output folders of each stored version still continue.
//!
//! Each holds the made-up bonds X and Y at 100 on 2024-04-15 and 04-16, both of a billion.

use std::fs;

use crate::harness::products::*;
use crate::harness::{Scratch, in_repo};

#[test]
fn a_stored_run_continues_with_the_amounts_of_its_review() {
    for version in ["v1", "v2"] {
        for (command, family, index, base) in
            [(CBONDS, "cbonds", "sovereign", 100.0), (CCIL, "ccil", "broad", 1000.0)]
        {
            let tapped = "X outstanding=5e9 valid_from=2024-04-16";
            let scratch =
                Scratch::with_bonds(&["X", tapped, "Y", "Y status=defaulted valid_from=2024-04-17"]);
            fs::create_dir(scratch.path("out")).unwrap();
            for entry in fs::read_dir(in_repo(&format!("tests/fixtures/desk/{family}-{version}"))).unwrap() {
                let entry = entry.unwrap();
                fs::copy(entry.path(), scratch.path("out").join(entry.file_name())).unwrap();
            }
            scratch.table("q.csv", QUOTES_HEADER, [mid("2024-04-17", "X", 90.0)]);
            scratch.table("t.csv", TRADES_HEADER, ["2024-04-17,X,90,1e8"]);
            scratch.produce(command, "--from out");
            let row = scratch.row("out/indices.csv", "2024-04-17", &[index]);
            assert_near(&row, "price", base * 0.95);
            assert_near(&row, "total_return", base * (190.0 + 6.0 * 122.0 / 360.0) / 204.0);
        }
    }
}
