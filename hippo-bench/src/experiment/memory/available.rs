//! How much memory the system would give.

use std::fs;
use std::path::Path;

/// The bytes that this process may still take, if it shares the machine equally with others to make `processes`.
pub(super) fn available(processes: u64) -> u64 {
    available_from(processes, |path| fs::read_to_string(path).unwrap_or_default())
}

/// The least of what Linux reports. Elsewhere only the absurd is refused.
fn available_from(processes: u64, read: impl Fn(&Path) -> String) -> u64 {
    const UNKNOWN: u64 = 1 << 40;
    let [machine, limits, status, groups] =
        ["/proc/meminfo", "/proc/self/limits", "/proc/self/status", "/proc/self/cgroup"]
            .map(|path| read(Path::new(path)));
    let left = |limit: Option<u64>, used| {
        Some(limit?.saturating_sub(1024 * field(&status, used).unwrap_or(0)))
    };
    let of_groups = groups.lines().filter_map(|group| cgroup_limit(group, &read)).min();
    let bounds = [
        field(&machine, "MemAvailable:").map(|kib| 1024 * kib / processes),
        left(field(&limits, "Max address space"), "VmSize:"),
        left(field(&limits, "Max data size"), "VmData:"),
        left(of_groups.map(|limit| limit / processes), "VmRSS:"),
    ];
    bounds.into_iter().flatten().min().unwrap_or(UNKNOWN)
}

/// The tightest limit on a control group, of either version, and on those above it.
fn cgroup_limit(line: &str, read: impl Fn(&Path) -> String) -> Option<u64> {
    let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
    let (root, file) = match controllers {
        "" => ("/sys/fs/cgroup", "memory.max"),
        "memory" => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
        _ => return None,
    };
    let limit = |group| read(&Path::new(root).join(group).join(file)).trim().parse().ok();
    Path::new(group).ancestors().filter_map(limit).min()
}

/// The number that follows `name` at the start of a line.
fn field(text: &str, name: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn available_with(extra: &[(&str, &str)]) -> u64 {
        among(1, extra)
    }

    fn among(processes: u64, extra: &[(&str, &str)]) -> u64 {
        let base = [
            ("/proc/meminfo", "MemTotal: 9000 kB\nMemAvailable: 8000 kB"),
            ("/proc/self/status", "VmSize: 100 kB\nVmData: 50 kB\nVmRSS: 10 kB"),
            ("/proc/self/limits", "Max address space  unlimited  unlimited  bytes"),
        ];
        available_from(processes, |path| {
            let file = extra.iter().chain(&base).find(|(name, _)| Path::new(name) == path);
            file.map_or("", |file| file.1).into()
        })
    }

    #[test]
    fn the_tightest_limit_wins() {
        assert_eq!(available_with(&[]), 8000 * 1024);
        let ulimit = ("/proc/self/limits", "Max address space  1024000  unlimited  bytes");
        assert_eq!(available_with(&[ulimit]), 900 * 1024);
        assert_eq!((among(4, &[]), among(4, &[ulimit])), (2000 * 1024, 900 * 1024));
        let version_2 = [
            ("/proc/self/cgroup", "0::/jobs/7"),
            ("/sys/fs/cgroup/jobs/7/memory.max", "max\n"),
            ("/sys/fs/cgroup/jobs/memory.max", "512000\n"),
        ];
        assert_eq!(available_with(&version_2), 490 * 1024);
        let version_1 = [
            ("/proc/self/cgroup", "5:cpu:/box\n4:memory:/box"),
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "204800\n"),
        ];
        assert_eq!(available_with(&version_1), 190 * 1024);
    }
}
