//! The text at the end of a result, by which Tasto knows that it could make the file again:
//! `@tasto recording 1a2b3c4d, checksum 5e6f7a8b`.

use std::fmt;
use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek, SeekFrom, Write};
use std::path::Path;

use midly::{MetaMessage, Smf, TrackEvent, TrackEventKind};
use serde::{Deserialize, Serialize};

use crate::error::{Cause, Result};

/// Without the `@`, MuseScore would take a MIDI file's text for a lyric.
const OPENING: &str = "@tasto ";
const CHECKSUM: &str = "checksum ";
const BLANK: &str = "00000000";
/// A seal lies within this many bytes of the end.
const TAIL_BYTES: u64 = 128;

/// The CRC-32 of a file.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Fingerprint(u32);

impl Fingerprint {
    /// Of a file in memory.
    pub fn of(bytes: &[u8]) -> Self {
        Self::default().extended(bytes)
    }

    /// Reads the whole file.
    pub fn of_file(path: &Path) -> Result<Self> {
        let sum = File::open(path).and_then(Self::of_stream);
        sum.map_err(|error| Cause::from(error).at(path))
    }

    /// Passes a stream on, and becomes the fingerprint of what was read from it.
    pub fn follow(&mut self, stream: impl Read) -> impl Read {
        Followed(self, stream)
    }

    fn of_stream(stream: impl Read) -> io::Result<Self> {
        let mut sum = Self::default();
        let mut stream = BufReader::with_capacity(1 << 16, sum.follow(stream));
        io::copy(&mut stream, &mut io::sink())?;
        drop(stream);
        Ok(sum)
    }

    fn extended(self, bytes: &[u8]) -> Self {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.0);
        hasher.update(bytes);
        Self(hasher.finalize())
    }
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:08x}", self.0)
    }
}

struct Followed<'a, R>(&'a mut Fingerprint, R);

impl<R: Read> Read for Followed<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.1.read(buffer)?;
        *self.0 = self.0.extended(&buffer[..count]);
        Ok(count)
    }
}

/// Says that a file was made from a recording and options alone. A later result of that recording
/// replaces it, so a file that holds the user's corrections must never bear one.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Seal {
    /// Of the recording's file.
    pub recording: Fingerprint,
    /// Of the options, where they are known. It tells whether the same work would be done again.
    pub options: Option<Fingerprint>,
    /// Of a table that was written with this file, and has no room for a seal.
    pub table: Option<Fingerprint>,
}

impl Seal {
    /// With no options and no table.
    pub fn new(recording: Fingerprint) -> Self {
        Self {
            recording,
            options: None,
            table: None,
        }
    }

    /// A MIDI file with this seal as its last text event, or a ZIP, PDF or XML file with it as a comment.
    pub fn apply(self, file: &[u8]) -> Vec<u8> {
        let (text, mut sealed) = (self.blank_text(), Vec::new());
        if let Ok(mut midi) = Smf::parse(file)
            && let Some(track) = midi.tracks.last_mut()
        {
            let (delta, text) = (0.into(), MetaMessage::Text(text.as_bytes()));
            let kind = TrackEventKind::Meta(text);
            track.insert(track.len().saturating_sub(1), TrackEvent { delta, kind });
            midi.write(&mut sealed).expect("it was a valid file");
            return with_checksum(sealed);
        }
        match file {
            // An archive ends with the length of its comment.
            [archive @ .., 0, 0] if archive.starts_with(b"PK") => {
                self.between(&[archive, &(text.len() as u16).to_le_bytes()].concat(), "")
            }
            _ if file.starts_with(b"%PDF") => self.between(&[file, b"% "].concat(), "\n"),
            _ => self.between(&[file, b"<!-- "].concat(), " -->\n"),
        }
    }

    /// A text file of any kind: nearly all of it, this seal, and the few letters that end it.
    pub fn between(self, body: &[u8], end: &str) -> Vec<u8> {
        with_checksum([body, self.blank_text().as_bytes(), end.as_bytes()].concat())
    }

    /// `None` if the file has no seal, or has changed since it was sealed.
    pub fn of_file(path: &Path) -> Option<Self> {
        // Opening a pipe would wait.
        let file = path.is_file().then(|| File::open(path).ok());
        Self::read(&mut file??)
    }

    pub(crate) fn of_bytes(bytes: &[u8]) -> Option<Self> {
        Self::read(&mut Cursor::new(bytes))
    }

    /// What goes at the end of a file, for [`fill_in_checksum`].
    pub(crate) fn blank_text(self) -> String {
        let fields = [
            ("recording", Some(self.recording)),
            ("options", self.options),
            ("table", self.table),
        ];
        let fields = fields.map(|(name, sum)| sum.map(|sum| format!("{name} {sum}, ")));
        let fields = String::from_iter(fields.into_iter().flatten());
        format!("{OPENING}{fields}{CHECKSUM}{BLANK}")
    }

    fn read(file: &mut (impl Read + Seek)) -> Option<Self> {
        let (text, digits_at) = find(file).ok()??;
        let field = |name: &str| {
            let digits = text.split_once(name)?.1.get(..BLANK.len())?;
            u32::from_str_radix(digits, 16).ok().map(Fingerprint)
        };
        (field(CHECKSUM)? == checksum(file, digits_at).ok()?).then_some(Self {
            recording: field("recording ")?,
            options: field("options "),
            table: field("table "),
        })
    }
}

fn with_checksum(mut file: Vec<u8>) -> Vec<u8> {
    fill_in_checksum(&mut Cursor::new(&mut file)).expect("it ends in a seal");
    file
}

pub(crate) fn fill_in_checksum(file: &mut (impl Read + Write + Seek)) -> io::Result<()> {
    let (_, digits_at) = find(file)?.ok_or(io::ErrorKind::InvalidData)?;
    let sum = checksum(file, digits_at)?;
    file.seek(SeekFrom::Start(digits_at))?;
    write!(file, "{sum}")
}

/// The text from the seal on, and where its checksum's digits are in the file.
fn find(file: &mut (impl Read + Seek)) -> io::Result<Option<(String, u64)>> {
    let start = file.seek(SeekFrom::End(0))?.saturating_sub(TAIL_BYTES);
    file.seek(SeekFrom::Start(start))?;
    let mut tail = Vec::new();
    file.read_to_end(&mut tail)?;
    let place = |words: &str| memchr::memmem::rfind(&tail, words.as_bytes());
    Ok(place(OPENING).zip(place(CHECKSUM)).map(|(seal, sum)| {
        let text = String::from_utf8_lossy(&tail[seal..]).into_owned();
        (text, start + (sum + CHECKSUM.len()) as u64)
    }))
}

/// Of the whole file, with zeros for the checksum's own digits.
fn checksum(file: &mut (impl Read + Seek), digits_at: u64) -> io::Result<Fingerprint> {
    file.rewind()?;
    let before = Fingerprint::of_stream(file.take(digits_at))?;
    file.seek_relative(BLANK.len() as i64)?;
    let mut after = Vec::new();
    file.read_to_end(&mut after)?;
    Ok(before.extended(BLANK.as_bytes()).extended(&after))
}
