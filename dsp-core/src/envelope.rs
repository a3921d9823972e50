//! The wrapping of everything that users store: an 8-byte signature, a `u16` version, the body,
//! and a CRC-32 of all that. Numbers are little-endian.

use crate::{Error, Result};

/// One kind of stored thing.
pub struct Format {
    /// What messages call it.
    pub name: &'static str,
    /// Its first bytes.
    pub signature: &'static [u8; 8],
    /// The one that is written, and the newest that is read.
    pub version: u16,
}

impl Format {
    /// Wraps a body.
    pub fn seal(&self, body: &[u8]) -> Vec<u8> {
        let mut bytes = [self.signature, &self.version.to_le_bytes()[..], body].concat();
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    /// The version and the body, if the bytes are whole and no newer than this.
    pub fn open<'a>(&self, bytes: &'a [u8]) -> Result<(u16, &'a [u8])> {
        let rest = bytes
            .strip_prefix(self.signature)
            .ok_or(Error::WrongFormat { format: self.name })?;
        let cut_short = || self.damaged("it is cut short");
        let (version, rest) = rest.split_first_chunk().ok_or_else(cut_short)?;
        // Before the checksum, which a later version may place elsewhere.
        let version = u16::from_le_bytes(*version);
        if version > self.version {
            return Err(Error::Newer {
                format: self.name,
                version,
            });
        }
        let (body, checksum) = rest.split_last_chunk::<4>().ok_or_else(cut_short)?;
        if version == 0
            || crc32fast::hash(&bytes[..bytes.len() - 4]) != u32::from_le_bytes(*checksum)
        {
            return Err(self.damaged("it was cut short or changed"));
        }
        Ok((version, body))
    }

    /// The error for a body that cannot be used.
    pub fn damaged(&self, cause: &'static str) -> Error {
        Error::Damaged {
            format: self.name,
            cause,
        }
    }
}
