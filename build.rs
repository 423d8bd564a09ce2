//! Tells Cargo of the files that are compiled in, and asks the linker for a smaller start-up table.

#![allow(clippy::print_stdout, reason = "it is how a build script speaks")]

use std::env;
use std::process::Command;

fn main() {
    println!("cargo::rerun-if-changed=commands");
    println!("cargo::rerun-if-changed=skills");
    // Unpacked, the relocations are a megabyte that every run reads into memory.
    if env::var("HOST") == env::var("TARGET") && glibc_version() >= Some((2, 36)) {
        println!("cargo::rustc-link-arg-bins=-Wl,-z,pack-relative-relocs");
    }
}

/// An older loader would pass packed relocations over, and the program would crash.
fn glibc_version() -> Option<(u32, u32)> {
    let output = Command::new("getconf").arg("GNU_LIBC_VERSION").output().ok()?;
    let version = str::from_utf8(&output.stdout).ok()?.trim().strip_prefix("glibc ")?;
    let mut numbers = version.split('.').map(|number| number.parse().ok());
    numbers.next()?.zip(numbers.next()?)
}
