//! A stretch of bytes in a file or in memory, with every read checked against its end.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::rc::Rc;

use crate::io::fault::{Outcome, refuse_damaged};
use crate::io::limits::{BYTES_AT_ONCE, reserved};

#[derive(Clone)]
enum Store {
    File(Rc<File>),
    Memory(Rc<Vec<u8>>),
    /// Pieces end to end, each with the place at which it starts.
    Joined(Rc<Vec<(u64, Bytes)>>),
}

/// Cheap to clone and to cut.
#[derive(Clone)]
pub(super) struct Bytes {
    store: Store,
    start: u64,
    len: u64,
}

impl From<Vec<u8>> for Bytes {
    fn from(bytes: Vec<u8>) -> Self {
        Self { start: 0, len: bytes.len() as u64, store: Store::Memory(Rc::new(bytes)) }
    }
}

impl Bytes {
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        // Asked first, because opening a pipe that nobody writes to never returns.
        let metadata = path.metadata()?;
        if !metadata.is_file() {
            return Err(io::Error::other(if metadata.is_dir() {
                "it is a folder. Name one file; `bladefit batch` fits each file of a folder by itself"
            } else {
                "it is not an ordinary file"
            }));
        }
        Ok(Self { store: Store::File(Rc::new(File::open(path)?)), start: 0, len: metadata.len() })
    }

    pub(super) fn joined(mut pieces: Vec<Self>) -> Self {
        if pieces.len() == 1 {
            return pieces.remove(0);
        }
        let mut len = 0;
        let placed = pieces.into_iter().map(|piece| {
            len += piece.len;
            (len - piece.len, piece)
        });
        Self { store: Store::Joined(Rc::new(placed.collect())), start: 0, len }
    }

    pub(super) fn reader(&self) -> Reader<'_> {
        Reader { bytes: self, position: 0 }
    }

    pub(super) fn len(&self) -> u64 {
        self.len
    }

    pub(super) fn part(&self, offset: u64, len: u64) -> Outcome<Self> {
        match offset.checked_add(len) {
            Some(end) if end <= self.len => {
                Ok(Self { store: self.store.clone(), start: self.start + offset, len })
            }
            _ => refuse_damaged(format!(
                "{len} bytes should follow byte {offset}, but only {} do",
                self.len.saturating_sub(offset)
            )),
        }
    }

    pub(super) fn after(&self, offset: u64) -> Outcome<Self> {
        self.part(offset, self.len.saturating_sub(offset))
    }

    pub(super) fn has_at(&self, offset: u64, mark: &[u8]) -> bool {
        self.read(offset, mark.len() as u64).is_ok_and(|found| *found == *mark)
    }

    /// Removes the first `len` bytes and returns them.
    pub(super) fn take(&mut self, len: u64) -> Outcome<Self> {
        let taken = self.part(0, len)?;
        *self = self.after(len)?;
        Ok(taken)
    }

    /// Passes over padding, which the last item of a file often lacks.
    pub(super) fn skip_padding(&mut self, item_len: u64, multiple: u64) {
        let padding = ((multiple - item_len % multiple) % multiple).min(self.len);
        (self.start, self.len) = (self.start + padding, self.len - padding);
    }

    /// Removes an unsigned integer of `width` bytes and returns it.
    pub(super) fn take_number(&mut self, width: u64, big_endian: bool) -> Outcome<u64> {
        Ok(unsigned(&self.take(width)?.whole()?, big_endian))
    }

    pub(super) fn whole(&self) -> Outcome<Cow<'_, [u8]>> {
        self.read(0, self.len)
    }

    pub(super) fn text(&self) -> Outcome<String> {
        Ok(String::from_utf8_lossy(&self.whole()?).into_owned())
    }

    pub(super) fn read(&self, offset: u64, len: u64) -> Outcome<Cow<'_, [u8]>> {
        let start = self.part(offset, len)?.start;
        let count = BYTES_AT_ONCE.check(len)?;
        match &self.store {
            Store::Memory(bytes) => Ok(Cow::Borrowed(&bytes[start as usize..][..count])),
            Store::Joined(pieces) => {
                let mut bytes = reserved(count)?;
                let first = pieces.partition_point(|(from, _)| *from <= start).saturating_sub(1);
                for (from, piece) in pieces[first..].iter().take_while(|(from, _)| *from < start + len) {
                    let skipped = start.saturating_sub(*from);
                    bytes.extend(
                        piece.read(skipped, (piece.len - skipped).min(len - bytes.len() as u64))?.iter(),
                    );
                }
                Ok(Cow::Owned(bytes))
            }
            Store::File(file) => {
                let mut bytes = reserved(count)?;
                bytes.resize(count, 0);
                let mut file = file.as_ref();
                file.seek(SeekFrom::Start(start))?;
                file.read_exact(&mut bytes)?;
                Ok(Cow::Owned(bytes))
            }
        }
    }
}

#[inline]
pub(super) fn unsigned(bytes: &[u8], big_endian: bool) -> u64 {
    let push = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
    if big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) }
}

/// For crates that want a stream.
pub(super) struct Reader<'a> {
    bytes: &'a Bytes,
    position: u64,
}

impl Read for Reader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let start = self.position.min(self.bytes.len);
        let read = self.bytes.read(start, (buffer.len() as u64).min(self.bytes.len - start));
        let read = read.map_err(|_| io::Error::other("it cannot be read"))?;
        buffer[..read.len()].copy_from_slice(&read);
        self.position += read.len() as u64;
        Ok(read.len())
    }
}

impl Seek for Reader<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.bytes.len.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

/// Reads a decompressor to its end, which also makes it check its checksum.
pub(super) fn inflate(decoder: impl Read) -> Outcome<Vec<u8>> {
    let mut bytes = Vec::new();
    decoder.take(BYTES_AT_ONCE.most + 1).read_to_end(&mut bytes)?;
    BYTES_AT_ONCE.check(bytes.len())?;
    Ok(bytes)
}
