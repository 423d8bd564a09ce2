//! The sockets that a confined command may open.

use std::collections::BTreeMap;
use std::io;

use seccompiler::{
    BackendError, BpfProgram, SeccompAction, SeccompCmpArgLen, SeccompCmpOp, SeccompCondition,
    SeccompFilter, SeccompRule,
};

/// With this bit set, x86-64 takes the same calls under other numbers.
const X32: i64 = 0x4000_0000;

pub fn filter(internet: bool, unix_sockets: bool) -> io::Result<BpfProgram> {
    build(internet, unix_sockets).map_err(io::Error::other)
}

fn build(internet: bool, unix_sockets: bool) -> Result<BpfProgram, BackendError> {
    let argument = |index, test, value: i32| {
        SeccompCondition::new(index, SeccompCmpArgLen::Dword, test, value as u64)
    };
    // Netlink only tells of interfaces, which many runtimes ask about as they start.
    let mut families = vec![libc::AF_NETLINK];
    families.extend([libc::AF_INET, libc::AF_INET6].into_iter().filter(|_| internet));
    families.extend(unix_sockets.then_some(libc::AF_UNIX));
    let is_none_of = |index, values: Vec<i32>| {
        let tests = values.into_iter().map(|value| argument(index, SeccompCmpOp::Ne, value));
        SeccompRule::new(tests.collect::<Result<_, _>>()?)
    };

    // io_uring opens sockets with no system call for a filter to see.
    let mut refused = BTreeMap::from([
        (libc::SYS_socket, vec![is_none_of(0, families)?]),
        (libc::SYS_io_uring_setup, Vec::new()),
    ]);
    if !unix_sockets {
        // A pair of streams is a pipe, but a datagram socket can send to any name.
        let is_kind =
            |kind| SeccompRule::new(vec![argument(1, SeccompCmpOp::MaskedEq(0xf), kind)?]);
        let rules = vec![is_kind(libc::SOCK_DGRAM)?, is_kind(libc::SOCK_RAW)?];
        refused.insert(libc::SYS_socketpair, rules);
    }
    if cfg!(target_arch = "x86_64") {
        refused.extend(refused.clone().into_iter().map(|(call, rules)| (call | X32, rules)));
    }
    let refusal = SeccompAction::Errno(libc::EPERM as u32);
    let machine = std::env::consts::ARCH.try_into()?;
    SeccompFilter::new(refused, SeccompAction::Allow, refusal, machine)?.try_into()
}

/// The program as the kernel lays it out.
pub fn bytes(program: &BpfProgram) -> Vec<u8> {
    let mut bytes = Vec::new();
    for step in program {
        bytes.extend(step.code.to_ne_bytes());
        bytes.extend([step.jt, step.jf]);
        bytes.extend(step.k.to_ne_bytes());
    }
    bytes
}
