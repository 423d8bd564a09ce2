//! The one way out of a sandbox's own network: a port inside it, on which we listen from outside.
//!
//! A socket belongs to the network in which it was made. So a copy of this program starts inside
//! the sandbox, hands us a listening socket, and then becomes the command.

use std::ffi::OsString;
use std::io::{self, IoSlice, IoSliceMut};
use std::mem::MaybeUninit;
use std::net::{Ipv4Addr, SocketAddrV4};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::process::Stdio;
use std::sync::Arc;

use rustix::net::{
    RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer,
    SendAncillaryMessage, SendFlags, recvmsg, sendmsg,
};
use tokio::io::{AsyncReadExt, Interest};
use tokio::net::{TcpListener, TcpStream, UnixStream};

pub(super) const FLAG: &str = "--sandbox-gateway";
const ONE_FILE: usize = rustix::cmsg_space!(ScmRights(1));

/// Our end of the line over which the socket comes. It closes when the sandbox is empty.
pub struct Gateway(UnixStream);

impl Gateway {
    /// Where commands find it.
    pub const ADDRESS: SocketAddrV4 = SocketAddrV4::new(Ipv4Addr::LOCALHOST, 63128);

    /// Also gives the sandbox's end.
    pub fn open() -> io::Result<(Self, Arc<OwnedFd>)> {
        let (ours, theirs) = std::os::unix::net::UnixStream::pair()?;
        ours.set_nonblocking(true)?;
        Ok((Self(UnixStream::from_std(ours)?), Arc::new(theirs.into())))
    }

    /// Passes each connection to `handle`, for as long as anything runs in the sandbox.
    pub async fn serve(mut self, mut handle: impl FnMut(TcpStream)) -> io::Result<()> {
        let listener = self.0.async_io(Interest::READABLE, || receive(&self.0)).await?;
        loop {
            tokio::select! {
                accepted = listener.accept() => handle(accepted?.0),
                _ = self.0.read_u8() => return Ok(()),
            }
        }
    }

    /// The part that runs inside the sandbox. It returns only on failure, or with `None` at once if
    /// the program's `arguments` do not ask for it.
    pub fn enter(mut arguments: impl Iterator<Item = OsString>) -> Option<io::Error> {
        arguments.next().filter(|flag| flag == FLAG)?;
        let mut command = std::process::Command::new(arguments.next()?);
        command.args(arguments).stdin(Stdio::null());
        Some(send_listener().err().unwrap_or_else(|| command.exec()))
    }
}

fn send_listener() -> io::Result<()> {
    let listener = std::net::TcpListener::bind(Gateway::ADDRESS)?;
    listener.set_nonblocking(true)?;
    let (files, mut space) = ([listener.as_fd()], [MaybeUninit::uninit(); ONE_FILE]);
    let mut attached = SendAncillaryBuffer::new(&mut space);
    attached.push(SendAncillaryMessage::ScmRights(&files));
    sendmsg(io::stdin(), &[IoSlice::new(b".")], &mut attached, SendFlags::empty())?;
    Ok(())
}

fn receive(line: &UnixStream) -> io::Result<TcpListener> {
    let mut space = [MaybeUninit::uninit(); ONE_FILE];
    let mut attached = RecvAncillaryBuffer::new(&mut space);
    #[cfg(target_os = "linux")]
    let flags = RecvFlags::CMSG_CLOEXEC;
    #[cfg(not(target_os = "linux"))]
    let flags = RecvFlags::empty();
    recvmsg(line, &mut [IoSliceMut::new(&mut [0])], &mut attached, flags)?;
    let file = attached.drain().find_map(|message| match message {
        RecvAncillaryMessage::ScmRights(mut files) => files.next(),
        _ => None,
    });
    TcpListener::from_std(file.ok_or(io::ErrorKind::UnexpectedEof)?.into())
}
