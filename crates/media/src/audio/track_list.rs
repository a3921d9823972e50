//! The tracks of Matroska and Ogg files, in the file's order. Symphonia does not tell what a track
//! is unless it knows the codec, and sorts Ogg's by their random numbers.

use std::io;

use super::input::Input;
use super::ogg::Page;
use super::{big_endian, printable};

const SEGMENT: u64 = 0x1853_8067;
const TRACKS: u64 = 0x1654_ae6b;
pub const CLUSTER: u64 = 0x1f43_b675;
const TRACK_ENTRY: u64 = 0xae;
const TRACK_NUMBER: u64 = 0xd7;
const TRACK_TYPE: u64 = 0x83;
const FLAG_DEFAULT: u64 = 0x88;
const CODEC_ID: u64 = 0x86;
const CONTENT_ENCODINGS: u64 = 0x6d80;
/// Real files have far fewer at any level that we look at.
const MAX_ELEMENTS: usize = 256;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum TrackKind {
    Sound,
    Picture,
    Other,
}

pub struct TrackInfo {
    pub id: u32,
    pub kind: TrackKind,
    pub is_default: bool,
    /// For the user.
    pub codec: String,
    /// Its packets are packed in a way that Symphonia does not undo.
    pub has_content_encoding: bool,
}

/// An element of EBML (RFC 8794).
struct Element {
    id: u64,
    start: u64,
    /// `None` where the writer could not know it.
    length: Option<u64>,
}

impl Element {
    fn at(input: &Input, position: u64) -> Option<Self> {
        let bytes = input.bytes_at(position, 12).ok()?;
        let width =
            |first: &u8| Some(first.leading_zeros() as usize + 1).filter(|&bytes| bytes <= 8);
        let (id, rest) = bytes.split_at_checked(width(bytes.first()?)?)?;
        let length = rest.get(..width(rest.first()?)?)?;
        let all_ones = (1 << (7 * length.len())) - 1;
        Some(Self {
            id: big_endian(id),
            start: position + (id.len() + length.len()) as u64,
            length: Some(big_endian(length) & all_ones).filter(|&length| length != all_ones),
        })
    }

    fn end(&self) -> Option<u64> {
        Some(self.start + self.length?)
    }

    fn content(&self, input: &Input) -> Input {
        input.slice(self.start..self.end().unwrap_or(u64::MAX))
    }
}

fn elements(input: &Input) -> impl Iterator<Item = Element> {
    let next = |last: &Element| Element::at(input, last.end()?);
    let all = std::iter::successors(Element::at(input, 0), next);
    all.take(MAX_ELEMENTS)
        .take_while(|element| element.id != CLUSTER)
}

fn child(parent: &Input, id: u64) -> Option<Input> {
    let element = elements(parent).find(|element| element.id == id)?;
    Some(element.content(parent))
}

/// Where a Matroska file says that it ends.
pub fn matroska_end(input: &Input) -> Option<u64> {
    elements(input).find(|element| element.id == SEGMENT)?.end()
}

/// Where what comes before a Matroska file's first cluster ends.
pub fn matroska_header_end(input: &Input) -> Option<u64> {
    let segment = elements(input).find(|element| element.id == SEGMENT)?;
    Some(segment.start + elements(&segment.content(input)).last()?.end()?)
}

/// `None` if the list is not before the sound, or is damaged.
pub fn matroska(input: &Input) -> Option<Vec<TrackInfo>> {
    let tracks = child(&child(input, SEGMENT)?, TRACKS)?;
    let entries = elements(&tracks).filter(|element| element.id == TRACK_ENTRY);
    let listed = entries.map(|entry| {
        let entry = entry.content(&tracks);
        let field = |id| child(&entry, id)?.bytes_at(0, 32).ok();
        let number = |id| field(id).map(|bytes| big_endian(&bytes));
        let codec = printable(&field(CODEC_ID)?);
        let codec = match codec.trim_start_matches("A_") {
            "AC3" => "AC-3",
            "EAC3" => "E-AC-3",
            "TRUEHD" => "TrueHD",
            "WAVPACK4" => "WavPack",
            "MS/ACM" => "a Windows codec",
            other => other,
        };
        Some(TrackInfo {
            id: number(TRACK_NUMBER)? as u32,
            kind: match number(TRACK_TYPE)? {
                1 => TrackKind::Picture,
                2 => TrackKind::Sound,
                _ => TrackKind::Other,
            },
            is_default: number(FLAG_DEFAULT) != Some(0),
            codec: format!("{codec} in Matroska"),
            has_content_encoding: child(&entry, CONTENT_ENCODINGS).is_some(),
        })
    });
    listed.collect()
}

/// The streams, and where the pages that begin them end.
pub fn ogg(input: &Input) -> io::Result<(Vec<TrackInfo>, u64)> {
    const CODECS: [(&[u8], &str, TrackKind); 8] = [
        (b"\x01vorbis", "Vorbis", TrackKind::Sound),
        (b"OpusHead", "Opus", TrackKind::Sound),
        (b"\x7fFLAC", "FLAC", TrackKind::Sound),
        (b"fLaC", "FLAC", TrackKind::Sound),
        (b"Speex", "Speex", TrackKind::Sound),
        (b"PCM ", "PCM", TrackKind::Sound),
        (b"\x80theora", "Theora", TrackKind::Picture),
        (b"OVP80", "VP8", TrackKind::Picture),
    ];
    let (mut streams, mut position) = (Vec::new(), 0);
    while streams.len() < MAX_ELEMENTS
        && let Some(page) = Page::at(input, position)?.filter(|page| page.is_first)
    {
        let known = CODECS.iter().find(|codec| page.body.starts_with(codec.0));
        let (name, kind) = known.map_or(("", TrackKind::Other), |codec| (codec.1, codec.2));
        streams.push(TrackInfo {
            id: page.serial,
            kind,
            is_default: true,
            codec: format!("{name} in Ogg"),
            has_content_encoding: false,
        });
        position = page.end;
    }
    Ok((streams, position))
}
