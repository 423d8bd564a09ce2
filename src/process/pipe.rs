//! A child's output, read as text.

use std::io;
use std::os::fd::OwnedFd;

use encoding_rs::{Decoder, UTF_8};
use tokio::io::AsyncReadExt;
use tokio::net::unix::pipe::{Receiver, Sender};

const CHUNK: usize = 16 << 10;

pub struct Pipe {
    /// `None` once every writer has closed it.
    receiver: Option<Receiver>,
    /// Holds the start of a character that a read has cut in two.
    decoder: Decoder,
}

impl Pipe {
    /// Also gives the end for the child to write to.
    pub fn open() -> io::Result<(Self, OwnedFd)> {
        let (receiver, writer) = receiver()?;
        let decoder = UTF_8.new_decoder_without_bom_handling();
        Ok((Self { receiver: Some(receiver), decoder }, writer))
    }

    /// Passes text on until the pipe is closed. Dropping the future loses nothing.
    pub async fn pump(&mut self, mut sink: impl FnMut(&str)) {
        let mut bytes = Vec::with_capacity(CHUNK);
        while let Some(receiver) = &mut self.receiver {
            bytes.clear();
            if receiver.read_buf(&mut bytes).await.unwrap_or(0) == 0 {
                self.receiver = None;
            }
            self.decode(&bytes, &mut sink);
        }
    }

    /// Passes on what has been written so far, and waits for no more.
    pub fn drain(&mut self, mut sink: impl FnMut(&str)) {
        let Some(receiver) = &self.receiver else { return };
        let waiting = rustix::io::ioctl_fionread(receiver).unwrap_or(0) as usize;
        let mut bytes = vec![0; waiting];
        let count = rustix::io::read(receiver, &mut bytes[..]).unwrap_or(0);
        self.decode(&bytes[..count], &mut sink);
    }

    fn decode(&mut self, bytes: &[u8], sink: &mut impl FnMut(&str)) {
        let room = self.decoder.max_utf8_buffer_length(bytes.len()).unwrap_or_default();
        let mut text = String::with_capacity(room);
        let _ = self.decoder.decode_to_string(bytes, &mut text, self.receiver.is_none());
        if !text.is_empty() {
            sink(&text);
        }
    }
}

impl Drop for Pipe {
    /// A server started with `&` would die of SIGPIPE at its next log line if nobody were reading.
    fn drop(&mut self) {
        if let Some(mut receiver) = self.receiver.take()
            && let Ok(runtime) = tokio::runtime::Handle::try_current()
        {
            runtime
                .spawn(async move { tokio::io::copy(&mut receiver, &mut tokio::io::sink()).await });
        }
    }
}

/// A pipe whose reading end is ours, and whose writing end blocks as programs expect.
pub fn receiver() -> io::Result<(Receiver, OwnedFd)> {
    let (reader, writer) = io::pipe()?;
    rustix::io::ioctl_fionbio(&reader, true)?;
    Ok((Receiver::from_owned_fd_unchecked(reader.into())?, writer.into()))
}

/// A pipe whose writing end is ours.
pub fn sender() -> io::Result<(Sender, OwnedFd)> {
    let (reader, writer) = io::pipe()?;
    Ok((Sender::from_owned_fd(writer.into())?, reader.into()))
}
