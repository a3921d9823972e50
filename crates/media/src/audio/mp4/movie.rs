//! The index of an MP4 or MOV file: its tracks, and which stretch of each is played when.

use super::boxes::{self, Fields};
use super::samples::{self, Table};
use crate::audio::Decoded;
use crate::audio::demuxer::TrackStarts;
use crate::audio::input::Input;
use crate::audio::track_list::TrackKind;

/// The index of a day of film is smaller than this.
const MAX_INDEX_BYTES: usize = 256 << 20;
const MAX_TRACKS: usize = 256;
const MAX_EDITS: usize = 10_000;
const NORMAL_SPEED: u64 = 0x1_0000;

pub struct Movie {
    input: Input,
    /// The content of the `moov` box.
    index: Vec<u8>,
}

pub struct Track<'a> {
    movie: &'a Movie,
    content: &'a [u8],
    id: u64,
    pub kind: TrackKind,
    pub is_enabled: bool,
    /// Ticks a second.
    pub timescale: u64,
    pub tables: &'a [u8],
}

/// A stretch of a track that is played. All in seconds.
#[derive(Debug, Clone, Copy)]
pub struct Edit {
    /// On the film's clock.
    pub start: f64,
    pub length: f64,
    /// On the track's own.
    pub media_start: f64,
    pub has_normal_speed: bool,
}

impl Movie {
    pub fn read(input: &Input) -> Decoded<Self> {
        let index = boxes::top_level(input)
            .find(|top| &top.name == b"moov" && top.end <= input.len())
            .ok_or(
                "the file is cut short: its index is missing, as when a recording is interrupted",
            )?;
        Ok(Self {
            input: input.clone(),
            index: index.content(input).bytes_at(0, MAX_INDEX_BYTES)?,
        })
    }

    pub fn tracks(&self) -> impl Iterator<Item = Track<'_>> {
        let tracks = boxes::children(&self.index, b"trak").take(MAX_TRACKS);
        tracks.filter_map(|content| Track::parse(self, content))
    }

    pub fn sound_tracks(&self) -> impl Iterator<Item = Track<'_>> {
        self.tracks().filter(|track| track.kind == TrackKind::Sound)
    }

    /// Whether more may follow than the index knows of.
    fn is_fragmented(&self) -> bool {
        boxes::find(&self.index, &[b"mvex"]).is_some()
    }

    fn clock(&self) -> Option<(u64, u64)> {
        timescale_and_duration(boxes::find(&self.index, &[b"mvhd"])?)
    }

    pub fn seconds(&self) -> Option<f64> {
        let (timescale, duration) = self.clock().filter(|_| !self.is_fragmented())?;
        (duration > 0).then(|| duration as f64 / timescale as f64)
    }

    pub fn starts(&self) -> TrackStarts {
        let mut starts = TrackStarts::default();
        for track in self.tracks() {
            match (track.kind, track.start()) {
                (TrackKind::Sound, Some(start)) => starts.add_sound(start),
                (TrackKind::Picture, Some(start)) => starts.add_picture(start),
                _ => {}
            }
        }
        starts
    }

    /// The samples before the sound, by Apple's `iTunSMPB` tag. Its value is text: a zero, then
    /// that number in hexadecimal, then more.
    pub fn apple_priming(&self) -> Option<u64> {
        let meta = boxes::find(&self.index, &[b"udta", b"meta"])?;
        let is_named = |name: &[u8]| name.ends_with(b"iTunSMPB");
        let tag = boxes::children(boxes::find(meta.get(4..)?, &[b"ilst"])?, b"----")
            .find(|tag| boxes::find(tag, &[b"name"]).is_some_and(is_named))?;
        let text = std::str::from_utf8(boxes::find(tag, &[b"data"])?.get(8..)?).ok()?;
        u64::from_str_radix(text.split_whitespace().nth(1)?, 16).ok()
    }
}

impl<'a> Track<'a> {
    fn parse(movie: &'a Movie, content: &'a [u8]) -> Option<Self> {
        let header = boxes::find(content, &[b"tkhd"])?;
        let mut fields = Fields(header);
        let width = fields.time_width()?;
        fields.take(2 * width)?;
        let media = boxes::find(content, &[b"mdia"])?;
        Some(Self {
            movie,
            content,
            id: fields.number(4)?,
            kind: match boxes::find(media, &[b"hdlr"])?.get(8..12)? {
                b"soun" => TrackKind::Sound,
                b"vide" => TrackKind::Picture,
                _ => TrackKind::Other,
            },
            is_enabled: header[3] & 1 == 1,
            timescale: timescale_and_duration(boxes::find(media, &[b"mdhd"])?)?.0,
            tables: boxes::find(media, &[b"minf", b"stbl"])?,
        })
    }

    /// `frame_bytes` has an entry for each description, which is `None` unless that is PCM.
    pub fn samples(&self, frame_bytes: &[Option<u64>], at_most: Option<usize>) -> Table {
        let (input, index) = (&self.movie.input, &self.movie.index);
        samples::read(input, index, (self.id, self.tables), frame_bytes, at_most)
    }

    /// The edit list without its pauses. Empty if the track is simply played whole.
    pub fn edits(&self) -> Vec<Edit> {
        let list = boxes::find(self.content, &[b"edts", b"elst"]).unwrap_or_default();
        let (Some(width), Some((timescale, _))) = (Fields(list).time_width(), self.movie.clock())
        else {
            return Vec::new();
        };
        let mut end = 0.0;
        let rows = boxes::rows(list, 2 * width + 4).take(MAX_EDITS);
        let edits = rows.map(Fields).filter_map(|mut row| {
            let (start, length) = (end, row.number(width)? as f64 / timescale as f64);
            end += length;
            let media_ticks = row.signed(width).filter(|&ticks| ticks >= 0)?;
            Some(Edit {
                start,
                length,
                media_start: media_ticks as f64 / self.timescale as f64,
                has_normal_speed: row.number(4)? == NORMAL_SPEED,
            })
        });
        let mut edits: Vec<_> = edits.collect();
        if let Some(last) = edits.last_mut()
            && (last.length == 0.0 || self.movie.is_fragmented())
        {
            last.length = f64::INFINITY;
        }
        edits
    }

    /// When it is first heard or seen.
    pub fn start(&self) -> Option<f64> {
        let table = self.samples(&[], Some(1));
        let ticks = table.samples.first()?.time as f64 + table.first_shown_after as f64;
        let first = ticks / self.timescale as f64;
        Some(match self.edits().first() {
            Some(edit) => edit.start + (first - edit.media_start).max(0.0),
            None => first,
        })
    }
}

fn timescale_and_duration(header: &[u8]) -> Option<(u64, u64)> {
    let mut fields = Fields(header);
    let width = fields.time_width()?;
    fields.take(2 * width)?;
    let timescale = fields.number(4).filter(|&timescale| timescale > 0)?;
    Some((timescale, fields.number(width)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn boxed(name: &[u8; 4], content: &[u8]) -> Vec<u8> {
        [&(content.len() as u32 + 8).to_be_bytes(), name, content].concat()
    }

    #[test]
    fn a_voice_memo_starts_after_apples_priming() {
        let tag = [
            boxed(b"mean", b"\0\0\0\0com.apple.iTunes"),
            boxed(b"name", b"\0\0\0\0iTunSMPB"),
            boxed(b"data", b"\0\0\0\x01\0\0\0\0 00000000 00000840 000001CA"),
        ];
        let list = boxed(b"ilst", &boxed(b"----", &tag.concat()));
        let meta = boxed(b"meta", &[&[0; 4], &list[..]].concat());
        let moov = boxed(b"moov", &boxed(b"udta", &meta));
        let file = [boxed(b"ftyp", b"M4A \0\0\0\0"), moov].concat();
        let movie = Movie::read(&Input::from_bytes(file.leak())).unwrap();
        assert_eq!(movie.apple_priming(), Some(2112));
    }
}
