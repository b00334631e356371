//! Runs the command in a scratch folder, and reads what it wrote.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;

pub const BONDTAPE: &str = env!("CARGO_BIN_EXE_bondtape");
pub const BONDS: &str = "symbol,face,coupon_pct,period_days,maturity\n\
                         SU26212RMFS9,1000,7.05,182,2028-01-19\nSU26238RMFS4,1000,7.1,182,2041-05-15\n";

pub fn in_repo(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

pub struct Scratch(tempfile::TempDir);

pub struct Printed {
    pub stdout: String,
    pub stderr: String,
}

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
        let mut command = Command::new(std::env::var_os("BENCH_BINARY").unwrap_or(BONDTAPE.into()));
        command.current_dir(self.0.path()).args(line.split_whitespace().map(expand));
        command
    }

    pub fn run(&self, line: &str) -> Output {
        self.command(line).output().unwrap()
    }

    /// Runs a command that must end with this status.
    #[track_caller]
    pub fn exits(&self, line: &str, status: i32) -> Printed {
        let output = self.run(line);
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(status), "{line}: {stderr}");
        Printed { stdout, stderr }
    }

    /// The standard output of a command that must succeed.
    #[track_caller]
    pub fn ok(&self, line: &str) -> String {
        self.exits(line, 0).stdout
    }

    /// Checks that a command fails with this status, and names the cause.
    #[track_caller]
    pub fn fails(&self, line: &str, status: i32, cause: &str) {
        let message = self.exits(line, status).stderr;
        assert!(message.contains(cause), "{line}: {message}");
    }

    /// The files and folders right inside a folder, in order.
    pub fn names(&self, folder: &str) -> Vec<String> {
        let entries = std::fs::read_dir(self.path(folder)).unwrap();
        let mut names =
            Vec::from_iter(entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()));
        names.sort();
        names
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
