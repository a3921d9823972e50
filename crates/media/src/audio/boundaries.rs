//! Where a recording starts and ends among other bytes: tags, junk, and files that were joined to it.

use std::io;

use memchr::{memchr_iter, memmem};

use super::format::{Format, fits};
use super::input::Input;
use super::mp4::boxes;
use super::{
    Decoded, ReadOptions, big_endian, frames, little_endian, ogg, tags, track_list, truncated,
};

/// Starts of files that are too long to turn up in another file's sound by chance.
const STARTS: &[&[u8]] = &[
    b"RIFF????WAVE",
    b"RF64????WAVE",
    b"BW64????WAVE",
    b"RIFF????AVI ",
    b"riff\x2e\x91\xcf\x11",
    b"FORM????AIF",
    b"caff\0\x01\0\0",
    b"fLaC?\0\0\x22",
    b"OggS\0\x02\0\0",
    b"\x1a\x45\xdf\xa3?\x42\x86\x81",
    b"\x1a\x45\xdf\xa3?\x42\x82?matroska",
    b"\x1a\x45\xdf\xa3\x01\0\0\0",
    b"\0\0\0?ftyp",
    ASF,
    b"FLV\x01?\0\0\0\x09",
    b"#!AMR\n",
    b"#!AMR-WB\n",
    b"wvpk?????\x04??????\0\0\0\0",
    b"TTA1\x01\0?\0",
    b"MAC ?\x0f\0\0\x34\0",
    b".snd\0\0\0",
];
const ASF: &[u8] = b"\x30\x26\xb2\x75\x8e\x66\xcf\x11";
/// How much may come before the first sign of a format.
const MAX_LEADING_BYTES: u64 = 1 << 20;
/// A stated length of less is a placeholder.
const MIN_FILE_BYTES: u64 = 100;
const SEARCH_BYTES: usize = 1 << 20;
/// MP3 or AAC frames are a file of their own if so many bytes of them follow each other, or the
/// smaller number up to the end. Films and broadcasts hold them in shorter pieces.
const BARE_FRAMES_BYTES: (usize, usize) = (1 << 16, 4096);

/// Looks for a format that starts late, as after a broken tag or in a capture of a radio stream.
pub fn late_start(input: &Input, from: u64, options: &ReadOptions) -> Decoded<(Format, u64)> {
    if frames::start_within(&input.after(from), MAX_LEADING_BYTES as usize)? {
        return Ok((Format::Frames, 0));
    }
    let head = input.slice(0..from + MAX_LEADING_BYTES);
    Ok(match search(&head, from, false, options)? {
        // ffmpeg is given the whole file, and does its own search.
        None | Some((Format::ForFfmpeg(_), _)) => (Format::Unknown, 0),
        Some(found) => found,
    })
}

/// The first file, without the tags after it, and the files that follow.
pub fn split(input: &Input, format: Format, options: &ReadOptions) -> Decoded<(Input, Input)> {
    let is_plausible = |end: &u64| (MIN_FILE_BYTES..=input.len()).contains(end);
    let stated_end = stated_end(input, format)?.filter(is_plausible);
    let own_bytes = stated_end.map_or_else(|| header_end(input, format), Ok)?;
    let mut next = tags::skip(input, own_bytes)?;
    // Straight after a stated end, a short signature will do. A damaged Ogg page has one too.
    let after = Format::of(&input.after(next))?.0;
    if stated_end.is_none() || !after.is_known_recording() || after == Format::Ogg {
        let holds_frames = match format {
            Format::Frames | Format::ForFfmpeg("ATRAC" | "big-endian WAV") => true,
            Format::Wav | Format::Caf => stated_end.is_none(),
            _ => false,
        };
        let found = search(input, own_bytes, !holds_frames, options)?;
        next = found.map_or(input.len(), |(_, start)| start);
    }
    let end = match format {
        // ffmpeg knows about tags, and a piece of a file would have to be copied for it.
        Format::ForFfmpeg(_) | Format::Unknown if next == input.len() => next,
        _ => own_bytes + tags::untagged_length(&input.slice(own_bytes..next))?,
    };
    Ok((input.slice(0..end), input.after(next)))
}

/// Where the file's own structure says that it ends, or where that structure breaks off.
fn stated_end(input: &Input, format: Format) -> io::Result<Option<u64>> {
    let head = input.bytes_at(0, 28)?;
    let field = |range, read: fn(&[u8]) -> u64| head.get(range).map(read);
    Ok(match format {
        _ if head.starts_with(b"RIFF") => field(4..8, little_endian).map(|size| size + 8),
        Format::Wav if head.starts_with(b"riff") => field(16..24, little_endian),
        Format::Wav => field(20..28, little_endian).map(|size| size.saturating_add(8)),
        Format::Aiff => field(4..8, big_endian).map(|size| size + 8),
        Format::Caf => {
            truncated::caf_data_size(input).and_then(|(at, size)| size.checked_add(at + 8))
        }
        Format::Mp4 => mp4_end(input),
        Format::Matroska => track_list::matroska_end(input),
        Format::Ogg => {
            let mut end = track_list::ogg(input)?.1;
            while let Some(page) = ogg::Page::at(input, end)?.filter(|page| !page.is_first) {
                end = page.end;
            }
            Some(end)
        }
        _ if head.starts_with(b"wvpk") => Some(wavpack_end(input)?),
        _ => None,
    })
}

fn mp4_end(input: &Input) -> Option<u64> {
    let later = || boxes::top_level(input).skip_while(|top| &top.name != b"moov");
    // The pieces of a stream repeat the file's type, but have no index of their own.
    let last_index = later().filter(|top| &top.name == b"moov").last()?.start;
    let own = later().take_while(|top| match &top.name {
        b"ftyp" => top.start > last_index,
        b"mdat" => true,
        _ => top.end <= input.len(),
    });
    Some(own.last()?.end)
}

/// Each block states its size, and the number of its first sample.
fn wavpack_end(input: &Input) -> io::Result<u64> {
    const FIRST_OF_ITS_CHANNELS: u64 = 0x800;
    let (mut end, mut has_sound) = (0, false);
    while let block = input.bytes_at(end, 28)?
        && block.len() == 28
        && block.starts_with(b"wvpk")
    {
        let [size, first_sample, samples, flags] =
            [4, 16, 20, 24].map(|at| little_endian(&block[at..][..4]));
        if has_sound && first_sample == 0 && samples > 0 && flags & FIRST_OF_ITS_CHANNELS != 0 {
            break;
        }
        has_sound |= samples > 0;
        end += 8 + size;
    }
    Ok(end.min(input.len()))
}

/// Of a file that does not state its end, how much is surely its own. A header may hold another
/// file's: that of a cover, or of the WAV file that it was made from.
pub fn header_end(input: &Input, format: Format) -> io::Result<u64> {
    let start = tags::skip(input, 0)?;
    let head = input.bytes_at(start, 24)?;
    let tail = input.after(input.len().saturating_sub(2048));
    let end = match format {
        Format::Flac => {
            let mut end = 4;
            while let [kind, a, b, c] = *input.bytes_at(end, 4)? {
                end += 4 + big_endian(&[a, b, c]);
                if kind & 0x80 != 0 {
                    break;
                }
            }
            end
        }
        Format::Matroska => track_list::matroska_header_end(input).unwrap_or(u64::MAX),
        Format::ForFfmpeg("Monkey's Audio" | "TAK") => start + MAX_LEADING_BYTES,
        Format::ForFfmpeg("MPEG-TS") if Format::of(&tail)?.0 == format => u64::MAX,
        Format::ForFfmpeg("MXF" | "DV") | Format::Mp4 | Format::Ogg | Format::Unknown => u64::MAX,
        _ if head.starts_with(ASF) => head.get(16..).map_or(u64::MAX, little_endian),
        _ => 0,
    };
    Ok(end.max(start + 1).min(input.len()))
}

/// The first recording that unmistakably starts at or after `from`.
fn search(
    input: &Input,
    from: u64,
    with_frames: bool,
    options: &ReadOptions,
) -> Decoded<Option<(Format, u64)>> {
    let (long_run, last_run) = BARE_FRAMES_BYTES;
    for start in (from..input.len()).step_by(SEARCH_BYTES) {
        options.check_cancelled()?;
        let bytes = input.bytes_at(start, SEARCH_BYTES + 2 * long_run)?;
        let mut found = Vec::new();
        for signature in STARTS {
            // The name of an MP4 box comes after its size.
            let skip = if signature[0] == 0 { 4 } else { 0 };
            let marks = memmem::find_iter(&bytes, &signature[skip..][..4]);
            let starts = marks.filter_map(|at| at.checked_sub(skip));
            found.extend(starts.filter(|&at| fits(&bytes[at..], signature)));
        }
        if with_frames {
            let mut syncs = memchr_iter(0xff, &bytes[..bytes.len().saturating_sub(last_run)]);
            found.extend(syncs.find(|&at| frames::is_run(&bytes[at..], long_run)));
        }
        found.sort_unstable();
        for at in found.into_iter().filter(|&at| at < SEARCH_BYTES) {
            let format = Format::of(&input.after(start + at as u64))?.0;
            if format.is_known_recording() {
                return Ok(Some((format, start + at as u64)));
            }
        }
    }
    Ok(None)
}
