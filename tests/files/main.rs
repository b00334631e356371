//! The files that users have, and those that they get back, through the command line.

mod convert;
mod market;
mod packed;
mod tables;

use std::path::{Path, PathBuf};
use std::process::Command;

const BONDS: &str = "symbol,face,coupon_pct,period_days,maturity\nA,1000,7.1,182,2041-05-04\n";
const EVENTS: &str = "\
time,symbol,type,side,order_id,price,qty
2026-06-24T10:00:00+03:00,A,add,buy,1,54.1,1500
2026-06-24T10:00:01+03:00,A,add,sell,2,54.3,800
2026-06-24T10:00:02+03:00,A,trade,,2,54.3,300
2026-06-24T10:00:04+03:00,A,cancel,,1,,500
";

fn in_project(name: &str) -> String {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name).display().to_string()
}

fn shared(name: &str) -> String {
    in_project(&format!("../shared/data/{name}"))
}

/// A folder to run commands in.
struct Desk(tempfile::TempDir);

impl Desk {
    /// It holds `bonds.csv` and `events.csv`.
    fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.write("bonds.csv", BONDS);
        desk.write("events.csv", EVENTS);
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_bondtape"));
        command.args(args).current_dir(self.0.path());
        command
    }

    /// Standard output and standard error, of a run that must end with `status`.
    fn run(&self, args: &[&str], status: i32) -> (String, String) {
        let output = self.command(args).output().unwrap();
        let [out, log] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(status), "{args:?}: {log}");
        (out, log)
    }

    fn output(&self, args: &[&str]) -> String {
        self.run(args, 0).0
    }

    #[track_caller]
    fn refuses(&self, args: &[&str], cause: &str) {
        let (_, log) = self.run(args, 1);
        assert!(log.contains(cause), "{log}");
    }

    /// The curve and the scores of each day that a replay closes.
    fn close(&self, args: &[&str]) -> Vec<String> {
        let out = tempfile::tempdir().unwrap();
        self.output(&[&["replay", "--out", out.path().to_str().unwrap()], args].concat());
        let mut days: Vec<_> = out.path().read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
        days.sort();
        let files = days.iter().flat_map(|day| ["zcyc.json", "liquidity.csv"].map(|name| day.join(name)));
        let close: Vec<_> = files.filter_map(|file| std::fs::read_to_string(file).ok()).collect();
        assert!(!close.is_empty());
        close
    }
}
