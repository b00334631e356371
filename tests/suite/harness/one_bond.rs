//! One made-up bond with four events, for tests of the forms that files take.

use super::Scratch;

pub const BONDS: &str = "symbol,face,coupon_pct,period_days,maturity\nA,1000,7.1,182,2041-05-04\n";
pub const EVENTS: &str = "\
time,symbol,type,side,order_id,price,qty
2026-06-24T10:00:00+03:00,A,add,buy,1,54.1,1500
2026-06-24T10:00:01+03:00,A,add,sell,2,54.3,800
2026-06-24T10:00:02+03:00,A,trade,,2,54.3,300
2026-06-24T10:00:04+03:00,A,cancel,,1,,500
";

impl Scratch {
    /// It holds `bonds.csv` and `events.csv`.
    pub fn with_one_bond() -> Self {
        let scratch = Self::new();
        scratch.write("bonds.csv", BONDS).write("events.csv", EVENTS);
        scratch
    }

    /// The curve and the scores of each day that a replay closes.
    #[track_caller]
    pub fn close(&self, arguments: &str) -> Vec<String> {
        self.ok(&format!("replay --out closes {arguments}"));
        let days = self.names("closes").into_iter().map(|day| self.path("closes").join(day));
        let files = days.flat_map(|day| ["zcyc.json", "liquidity.csv"].map(|name| day.join(name)));
        let close: Vec<_> = files.filter_map(|file| std::fs::read_to_string(file).ok()).collect();
        assert!(!close.is_empty());
        std::fs::remove_dir_all(self.path("closes")).unwrap();
        close
    }
}
