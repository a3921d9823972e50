//! Whole files that were joined end to end, as the links of an Ogg stream are, read as one.

use std::io;
use std::mem::take;

use super::format::{Format, MATROSKA};
use super::input::Input;
use super::mp4::boxes;
use super::part::Part;
use super::{
    Decoded, Faults, Layout, ReadOptions, Source, big_endian, listing, little_endian, ogg,
};

/// The marker, and the header of the block that must come first, if it is not also the last.
const FLAC_START: &[u8] = b"fLaC\0\0\0\x22";
/// How the formats start whose end is found only as the start of another file of their kind.
const REPEATED_STARTS: [&[u8]; 5] = [
    b"caff\0\x01\0\0desc",
    b"\x30\x26\xb2\x75\x8e\x66\xcf\x11\xa6\xd9\0\xaa\0\x62\xce\x6c",
    b"FLV\x01\x04\0\0\0\x09",
    b"FLV\x01\x05\0\0\0\x09",
    b"#!AMR\n",
];

/// Where a second file starts, or else the length of the input.
pub fn first_length(input: &Input, format: Format) -> io::Result<u64> {
    let head = input.bytes_at(0, 28)?;
    if let Some(start) = REPEATED_STARTS.iter().find(|start| head.starts_with(start)) {
        return Ok(input.find(1, start)?.unwrap_or(input.len()));
    }
    let field = |range, read: fn(&[u8]) -> u64| head.get(range).map(read);
    let stated_end = match format {
        Format::Wav if head.starts_with(b"riff") => field(16..24, little_endian),
        Format::Wav if head.starts_with(b"RIFF") => field(4..8, little_endian).map(|size| size + 8),
        Format::Wav => field(20..28, little_endian).map(|size| size.saturating_add(8)),
        Format::Aiff => field(4..8, big_endian).map(|size| size + 8),
        Format::Mp4 => {
            // The pieces of a stream repeat the file's type, but have no index of their own.
            let mut later = boxes::top_level(input).skip_while(|top| &top.name != b"moov");
            let next = later.find(|top| &top.name == b"ftyp");
            next.filter(|_| later.any(|top| &top.name == b"moov"))
                .map(|top| top.start)
        }
        Format::Ogg => ogg_end(input)?,
        Format::Flac => input.find(1, FLAC_START)?,
        Format::Matroska => match listing::matroska_end(input) {
            None => next_matroska(input)?,
            end => end,
        },
        _ => None,
    };
    let Some(end @ 1..) = stated_end else {
        return Ok(input.len());
    };
    Ok(match Format::of(&input.after(end))?.0 {
        Format::Unknown | Format::Other(_) | Format::Foreign(_) => input.len(),
        _ => end,
    })
}

/// The next link of the chain, or else the end of the last page.
fn ogg_end(input: &Input) -> io::Result<Option<u64>> {
    let headers_end = listing::ogg(input)?.1;
    if let Some(next) = input.find(headers_end.max(1), ogg::FIRST_PAGE)? {
        return Ok(Some(next));
    }
    let mut end = headers_end;
    while let Some(page) = ogg::Page::at(input, end)? {
        end = page.end;
    }
    // A page that is damaged or cut short is still one of this file's.
    Ok((input.bytes_at(end, 4)? != b"OggS").then_some(end))
}

/// A browser's recording does not state its length.
fn next_matroska(input: &Input) -> io::Result<Option<u64>> {
    let mut start = 0;
    while let Some(found) = input.find(start + 1, MATROSKA)? {
        if listing::matroska(&input.after(found)).is_some() {
            return Ok(Some(found));
        }
        start = found;
    }
    Ok(None)
}

pub struct Joined {
    source: Box<dyn Source>,
    rest: Input,
    track: usize,
    options: ReadOptions,
    seconds: Option<f64>,
    /// Of the parts before this one.
    faults: Faults,
}

impl Joined {
    /// For sound track `track` of each part.
    pub fn open(first: &mut Part, track: usize, options: &ReadOptions) -> Decoded<Self> {
        let source = first.open(track)?;
        // A guess, which must not be what a file is refused for.
        let whole = |seconds: f64| {
            let share = 1.0 + first.rest.len() as f64 / first.bytes() as f64;
            (seconds * share).min(super::MAX_SECONDS).max(seconds)
        };
        Ok(Self {
            seconds: source.seconds().map(whole),
            source,
            rest: first.rest.clone(),
            track,
            options: options.clone(),
            faults: Faults::default(),
        })
    }

    /// Returns whether there was another part with sound.
    fn open_next(&mut self) -> Decoded<bool> {
        while self.rest.len() > 0 {
            let mut part = Part::new(&self.rest, &self.options)?;
            self.rest = part.rest.clone();
            match part.open(self.track) {
                Ok(next) => {
                    let mut ended = std::mem::replace(&mut self.source, next).faults();
                    // What it lacks is not the end of the whole, and is of unknown length.
                    ended.concealed |=
                        take(&mut ended.cut_short) | take(&mut ended.unread_rest).is_some();
                    self.faults = take(&mut self.faults).and(ended);
                    return Ok(true);
                }
                Err(cause) if cause.0 == super::NO_AUDIO => {}
                Err(cause) => {
                    self.options.check_cancelled()?;
                    self.faults.unread_rest = Some(cause);
                    break;
                }
            }
        }
        Ok(false)
    }
}

impl Source for Joined {
    fn read(&mut self, samples: &mut Vec<f32>) -> Decoded<Option<Layout>> {
        loop {
            let layout = self.source.read(samples)?;
            if layout.is_some() || !self.open_next()? {
                return Ok(layout);
            }
        }
    }

    fn seconds(&self) -> Option<f64> {
        self.seconds
    }

    fn faults(&self) -> Faults {
        self.faults.clone().and(self.source.faults())
    }
}
