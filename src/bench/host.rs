//! The machine and the build. What only Linux tells is absent elsewhere.

use std::path::Path;

use fearless_simd::Level;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Hardware {
    pub(super) processor: Option<String>,
    /// Those that this process may use.
    pub(super) cores: usize,
    /// The instructions that the curve runs on.
    pub(super) vector_path: String,
    pub(super) memory_bytes: Option<u64>,
    pub(super) is_virtual: bool,
    pub(super) system: String,
    pub(super) governor: Option<String>,
    /// Of the temporary folder, where the service's journal goes.
    pub(super) file_system: Option<String>,
    /// Other threads that were running or ready to, just before the measurement.
    pub(super) busy_threads: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Build {
    pub(super) version: String,
    pub(super) is_debug: bool,
    /// Of the executable, which tells two builds of one version apart.
    pub(super) checksum: Option<String>,
}

impl Hardware {
    pub(super) fn of_this_machine(scratch: &Path) -> Self {
        let (processors, memory) = (read("/proc/cpuinfo"), read("/proc/meminfo"));
        let kib =
            field(&memory, "MemTotal").and_then(|size| size.trim_end_matches(" kB").parse::<u64>().ok());
        let system = [std::env::consts::OS, &read("/proc/sys/kernel/osrelease"), std::env::consts::ARCH];
        let governor = read("/sys/devices/system/cpu/cpu0/cpufreq/scaling_governor");
        Self {
            processor: field(&processors, "model name").map(|name| {
                let model = field(&processors, "cpu family").zip(field(&processors, "model"));
                model.map_or(name.to_owned(), |(family, model)| {
                    format!("{name} (family {family}, model {model})")
                })
            }),
            cores: std::thread::available_parallelism().map_or(1, usize::from),
            vector_path: vector_path(Level::new()).to_owned(),
            memory_bytes: kib.map(|kib| kib * 1024),
            is_virtual: field(&processors, "flags").is_some_and(|flags| flags.contains("hypervisor")),
            system: system.join(" ").replace("  ", " "),
            governor: Some(governor).filter(|name| !name.is_empty()),
            file_system: scratch
                .canonicalize()
                .ok()
                .and_then(|path| file_system(&read("/proc/mounts"), &path)),
            busy_threads: busy_threads(),
        }
    }

    /// All that stays the same from run to run.
    pub(super) fn describe(&self) -> String {
        let parts = [
            self.processor.clone(),
            Some(format!("{} core{}", self.cores, if self.cores == 1 { "" } else { "s" })),
            Some(self.vector_path.clone()),
            self.memory_bytes.map(|bytes| format!("{:.0} GB", bytes as f64 / 1e9)),
            self.is_virtual.then(|| "virtual".to_owned()),
            self.governor.as_ref().map(|name| format!("governor {name}")),
            Some(self.system.clone()),
            self.file_system.clone(),
        ];
        Vec::from_iter(parts.into_iter().flatten()).join(", ")
    }
}

impl Build {
    pub(super) fn of_this_program() -> Self {
        let checksum = super::program::code().ok().and_then(|path| super::check::checksum_of(&path).ok());
        Self {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            is_debug: cfg!(debug_assertions),
            checksum: checksum.map(|checksum| format!("{checksum:08x}")),
        }
    }

    pub(super) fn describe(&self) -> String {
        let checksum = self.checksum.as_ref().map(|checksum| format!(" {checksum}")).unwrap_or_default();
        format!(
            "bondtape {}, {} build{checksum}",
            self.version,
            if self.is_debug { "debug" } else { "release" }
        )
    }
}

fn vector_path(level: Level) -> &'static str {
    match level {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        _ if level.as_avx512().is_some() => "AVX-512",
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        _ if level.as_avx2().is_some() => "AVX2",
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        _ if level.as_sse4_2().is_some() => "SSE4.2",
        #[cfg(target_arch = "aarch64")]
        _ if level.as_neon().is_some() => "Neon",
        _ => "portable",
    }
}

/// The least of a few looks, so that a thread which only just woke does not count. The load average
/// would count this benchmark's own last run.
fn busy_threads() -> Option<u64> {
    let look = |_| {
        std::thread::sleep(std::time::Duration::from_millis(5));
        read("/proc/loadavg").split([' ', '/']).nth(3)?.parse::<u64>().ok()?.checked_sub(1)
    };
    (0..5).map(look).min().flatten()
}

fn read(path: &str) -> String {
    std::fs::read_to_string(path).unwrap_or_default().trim().to_owned()
}

fn field<'a>(text: &'a str, name: &str) -> Option<&'a str> {
    let mut fields = text.lines().filter_map(|line| line.split_once(':'));
    fields.find(|(key, _)| key.trim() == name).map(|(_, value)| value.trim())
}

/// The type of the innermost of `mounts` that holds `path`.
pub(super) fn file_system(mounts: &str, path: &Path) -> Option<String> {
    let mounts = mounts.lines().filter_map(|line| line.split(' ').nth(1).zip(line.split(' ').nth(2)));
    let holders = mounts.filter(|(folder, _)| path.starts_with(folder.replace("\\040", " ")));
    holders.max_by_key(|(folder, _)| folder.len()).map(|(_, kind)| kind.to_owned())
}
