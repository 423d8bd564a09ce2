//! Confinement on macOS, by a profile for `sandbox-exec`.

use std::ffi::OsString;
use std::path::Path;

use super::{Access, Confinement};
use crate::process::spawn::Launch;

const PROGRAM: &str = "/usr/bin/sandbox-exec";

/// Everything is refused but running programs, reading, and the services that name users.
const BASE: &str = r#"(version 1)
(deny default)
(allow process-exec process-fork sysctl-read file-read* ipc-posix-sem ipc-posix-shm pseudo-tty)
(allow signal process-info* (target same-sandbox))
(allow file-write-data file-ioctl (literal "/dev/null" "/dev/zero" "/dev/ptmx") (subpath "/dev/fd"))
(allow mach-lookup (global-name "com.apple.system.opendirectoryd.libinfo"))
"#;

const NETWORK: &str = r#"(allow system-socket)
(allow network-bind network-inbound (local ip))
(allow network-outbound (remote ip) (literal "/private/var/run/mDNSResponder"))
(allow mach-lookup (global-name "com.apple.trustd.agent" "com.apple.SecurityServer"
  "com.apple.SystemConfiguration.configd" "com.apple.SystemConfiguration.DNSConfiguration"))
"#;

const UNIX_SOCKETS: &str = "(allow system-socket (socket-domain AF_UNIX))
(allow network* (local unix-socket) (remote unix-socket))
";

/// The last rule that matches counts. Paths go as parameters, so that none is read as a rule.
pub fn wrap(mut launch: Launch, confinement: &Confinement) -> Launch {
    let mut profile = String::from(BASE);
    profile.extend(confinement.network.is_open().then_some(NETWORK));
    profile.extend(confinement.unix_sockets.then_some(UNIX_SOCKETS));
    let mut words: Vec<OsString> = vec![PROGRAM.into()];
    let mut add = |rule: &str, filter: &str, path: &Path| {
        let name = format!("P{}", words.len());
        profile += &format!("({rule} ({filter} (param \"{name}\")))\n");
        words.push([format!("-D{name}=").as_ref(), path.as_os_str()].into_iter().collect());
    };
    for (path, access) in confinement.layout.changes() {
        let [read, write] = match access {
            Access::Hidden => ["deny file-read*", "deny file-write*"],
            Access::Read => ["allow file-read*", "deny file-write*"],
            Access::Write => ["allow file-read*", "allow file-write*"],
        };
        add(read, "subpath", path);
        add(write, "subpath", path);
    }
    for folder in confinement.layout.anchors() {
        add("deny file-write-unlink", "literal", folder);
    }
    words.extend(["-p".into(), profile.into(), launch.program.into()]);
    words.extend(launch.words.drain(1..));
    Launch { program: PROGRAM.into(), words, ..launch }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn inner_rules_come_later_and_paths_stay_out_of_the_profile() {
        let layout = [("/w\")/.git", Access::Read), ("/w\")", Access::Write)].into_iter().collect();
        let launch = Launch {
            program: "/bin/ls".into(),
            words: vec!["ls".into(), "-l".into()],
            variables: Vec::new(),
            cwd: "/".into(),
            files: Vec::new(),
        };

        let words = wrap(launch, &Confinement { layout, ..Confinement::default() }).words;

        let rules = r#"(allow file-read* (subpath (param "P1")))
(allow file-write* (subpath (param "P2")))
(allow file-read* (subpath (param "P3")))
(deny file-write* (subpath (param "P4")))
"#;
        assert_eq!(words[4], "-DP4=/w\")/.git");
        assert_eq!(words[5..], ["-p", &format!("{BASE}{rules}"), "/bin/ls", "-l"]);
    }
}
