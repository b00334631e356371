//! Runs the command in a scratch folder, and reads what it wrote.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;

pub type Record = BTreeMap<String, String>;

pub const BONDS: &str = "symbol,face,coupon_pct,period_days,maturity\n\
                         SU26212RMFS9,1000,7.05,182,2028-01-19\nSU26238RMFS4,1000,7.1,182,2041-05-15\n";

pub fn in_repo(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// Words are split at spaces. `DATA/` stands for the real data, and `REPO/` for the checkout.
    pub fn command(&self, line: &str) -> Command {
        let expand =
            |word: &str| word.replace("DATA/", "REPO/../shared/data/").replace("REPO/", &in_repo(""));
        let mut command = Command::new(env!("CARGO_BIN_EXE_bondtape"));
        command.current_dir(self.0.path()).args(line.split_whitespace().map(expand));
        command
    }

    pub fn run(&self, line: &str) -> Output {
        self.command(line).output().unwrap()
    }

    /// The standard output of a command that must succeed.
    pub fn ok(&self, line: &str) -> String {
        let output = self.run(line);
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// Checks that a command fails with this status, and names the cause.
    pub fn fails(&self, line: &str, status: i32, cause: &str) {
        let output = self.run(line);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(status) && message.contains(cause),
            "{line}: {}: {message}",
            output.status
        );
    }

    /// Every file below a folder, by its path from there.
    pub fn tree(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        fn visit(root: &Path, folder: &Path, files: &mut BTreeMap<String, Vec<u8>>) {
            for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
                if path.is_dir() {
                    visit(root, &path, files);
                } else {
                    files.insert(
                        path.strip_prefix(root).unwrap().display().to_string(),
                        std::fs::read(&path).unwrap(),
                    );
                }
            }
        }
        let mut files = BTreeMap::new();
        visit(&self.path(folder), &self.path(folder), &mut files);
        files
    }

    pub fn assert_same_files(&self, expected: &str, actual: &str) {
        let (expected_files, actual_files) = (self.tree(expected), self.tree(actual));
        assert!(!expected_files.is_empty());
        assert_eq!(Vec::from_iter(actual_files.keys()), Vec::from_iter(expected_files.keys()));
        for (name, bytes) in &expected_files {
            assert!(actual_files[name] == *bytes, "{name} differs between {expected} and {actual}");
        }
    }
}

pub fn records(text: &str) -> Vec<Record> {
    csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect()
}

pub fn number(record: &Record, column: &str) -> f64 {
    record[column].parse().unwrap_or_else(|_| panic!("{column} in {record:?}"))
}

/// The rows of an ISS block, as objects.
pub fn block(reply: &Value, name: &str) -> Vec<Value> {
    let columns =
        reply[name]["columns"].as_array().unwrap().iter().map(|column| column.as_str().unwrap().to_owned());
    let object =
        |row: &Value| Value::Object(columns.clone().zip(row.as_array().unwrap().iter().cloned()).collect());
    reply[name]["data"].as_array().unwrap().iter().map(object).collect()
}

pub fn float(row: &Value, column: &str) -> f64 {
    row[column].as_f64().unwrap_or_else(|| panic!("{column} in {row}"))
}
