//! What kind of file this is, by its content.

use std::io;
use std::path::Path;

use super::input::Input;
use super::{frames, tags};
use crate::files;

/// The usual endings of recordings, for file dialogs and for searching folders. Some of these
/// formats need ffmpeg. The reader itself goes by content.
pub const AUDIO_EXTENSIONS: &[&str] = &[
    "3g2", "3ga", "3gp", "3gpp", "aac", "ac3", "adts", "aif", "aifc", "aiff", "amr", "ape", "asf",
    "au", "avi", "awb", "bwf", "caf", "dff", "dsf", "dss", "dts", "dv", "eac3", "ec3", "f4a",
    "f4v", "flac", "flv", "m2t", "m2ts", "m4a", "m4b", "m4r", "m4v", "mka", "mkv", "mov", "mp1",
    "mp2", "mp3", "mp4", "mpa", "mpc", "mpeg", "mpg", "mts", "mxf", "oga", "ogg", "ogv", "oma",
    "opus", "qt", "qta", "ra", "rf64", "rm", "rmvb", "shn", "spx", "tak", "thd", "ts", "tta",
    "vob", "w64", "wav", "wave", "weba", "webm", "wma", "wmv", "wtv", "wv",
];

/// Source code goes by these too.
const ALSO_TEXT: [&str; 2] = ["ts", "mts"];

pub const MATROSKA: &[u8] = b"\x1a\x45\xdf\xa3";
const HEAD_BYTES: usize = 2048;

/// How files start. The first that fits counts.
const SIGNATURES: &[(&[u8], Format)] = &[
    (b"RIFF????WAVE", Format::Wav),
    (b"RF64????WAVE", Format::Wav),
    (b"BW64????WAVE", Format::Wav),
    (b"riff\x2e\x91\xcf\x11", Format::Wav),
    (b"FORM????AIF", Format::Aiff),
    (b"caff", Format::Caf),
    (b"fLaC", Format::Flac),
    (b"OggS", Format::Ogg),
    (MATROSKA, Format::Matroska),
    (b"????ftyphei", PICTURE),
    (b"????ftypmif1", PICTURE),
    (b"????ftypmsf1", PICTURE),
    (b"????ftypavi", PICTURE),
    (b"????ftypcrx ", PICTURE),
    (b"????ftyp", Format::Mp4),
    // QuickTime is older than `ftyp`.
    (b"\0???moov", Format::Mp4),
    (b"????mdat", Format::Mp4),
    (b"\0\0\0\x08wide", Format::Mp4),
    (b"\0\0??free", Format::Mp4),
    (b"\0\0??skip", Format::Mp4),
    (b"RIFF????AVI ", Format::ForFfmpeg("AVI")),
    (b"RIFX????WAVE", Format::ForFfmpeg("big-endian WAV")),
    (b"RIFF????QLCM", Format::ForFfmpeg("QCP")),
    (b"\x30\x26\xb2\x75\x8e\x66", Format::ForFfmpeg("WMA or WMV")),
    (b"#!AMR", Format::ForFfmpeg("AMR")),
    (b"wvpk", Format::ForFfmpeg("WavPack")),
    (b"MAC ?\x0f", Format::ForFfmpeg("Monkey's Audio")),
    (b"TTA1", Format::ForFfmpeg("True Audio")),
    (b"tBaK", Format::ForFfmpeg("TAK")),
    (b"MPCK", Format::ForFfmpeg("Musepack")),
    (b"MP+\x07", Format::ForFfmpeg("Musepack")),
    (b"MP+\x17", Format::ForFfmpeg("Musepack")),
    (b"FLV\x01", Format::ForFfmpeg("Flash Video")),
    (b"\0\0\x01\xba", Format::ForFfmpeg("MPEG-PS")),
    (b"\x06\x0e\x2b\x34\x02\x05", Format::ForFfmpeg("MXF")),
    (b"\x1f\x07\0", Format::ForFfmpeg("DV")),
    (b".snd\0", Format::ForFfmpeg("Sun AU")),
    (b".RMF", Format::ForFfmpeg("RealMedia")),
    (b".ra\xfd", Format::ForFfmpeg("RealAudio")),
    (b"DSD \x1c\0", Format::ForFfmpeg("DSD")),
    (b"FRM8", Format::ForFfmpeg("DSD")),
    (b"ea3\x03", Format::ForFfmpeg("ATRAC")),
    (b"ADIF", Format::ForFfmpeg("AAC in ADIF")),
    (b"Creative Voice File", Format::ForFfmpeg("Creative Voice")),
    (b"nut/multimedia", Format::ForFfmpeg("NUT")),
    (b"\x7f\xfe\x80\x01", Format::ForFfmpeg("DTS")),
    (b"????\xf8\x72\x6f", Format::ForFfmpeg("TrueHD")),
    (b"\x0b\x77", Format::ForFfmpeg("AC-3")),
    (b"MThd", Format::Other("a MIDI file, not a recording")),
    (b"\xff\xd8\xff", PICTURE),
    (b"\x89PNG", PICTURE),
    (b"RIFF????WEBP", PICTURE),
    (b"#EXTM3U", PLAYLIST),
    (b"ffconcat", PLAYLIST),
    (b"[playlist]", PLAYLIST),
];
const PICTURE: Format = Format::Other("a picture, not audio");
const PLAYLIST: Format = Format::Other("a playlist, not audio: give the files that it names");

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Format {
    /// RF64 and Wave64 too.
    Wav,
    Aiff,
    Caf,
    Flac,
    Ogg,
    Matroska,
    /// MOV, M4A and 3GP too.
    Mp4,
    /// MP3, MP2 or AAC with no container.
    Frames,
    /// A format for ffmpeg, by the name that users know.
    ForFfmpeg(&'static str),
    /// Not a recording, and what it is instead.
    Other(&'static str),
    Unknown,
}

impl Format {
    /// The format, and where it starts: ID3 tags may come before any.
    pub fn of(input: &Input) -> io::Result<(Self, u64)> {
        let mut start = 0;
        while let Some(length) = tags::id3_bytes(&input.bytes_at(start, 10)?) {
            start += length;
        }
        let head = input.bytes_at(start, HEAD_BYTES)?;
        let format = match SIGNATURES
            .iter()
            .find(|(signature, _)| fits(&head, signature))
        {
            Some(&(_, format)) => format,
            None if frames::start_within(&input.after(start), 1)? => Self::Frames,
            None if is_transport_stream(&head) => Self::ForFfmpeg("MPEG-TS"),
            None if is_loas(&head) => Self::ForFfmpeg("AAC in LATM"),
            None => Self::Unknown,
        };
        Ok((format, start))
    }

    pub fn is_known_recording(self) -> bool {
        !matches!(self, Self::Other(_) | Self::Unknown)
    }
}

/// Whether `head` starts with a signature, in which a `?` stands for any byte.
pub fn fits(head: &[u8], signature: &[u8]) -> bool {
    let same = |(&wanted, &byte)| wanted == b'?' || wanted == byte;
    head.len() >= signature.len() && signature.iter().zip(head).all(same)
}

/// Its packets are of one size, and begin with 0x47. A capture may start inside one.
fn is_transport_stream(head: &[u8]) -> bool {
    [188, 192, 204].into_iter().any(|size| {
        let marks = |first| head.iter().skip(first).step_by(size);
        let is_marked = |first| marks(first).all(|&byte| byte == 0x47);
        let marked = (0..size).filter(|&first| is_marked(first)).count();
        head.len() >= 5 * size && (1..size / 2).contains(&marked)
    })
}

/// Eleven bits of sync and thirteen of length, three times over.
fn is_loas(head: &[u8]) -> bool {
    let next = |at: usize| match *head.get(at..)? {
        [0x56, high @ 0xe0..=0xff, low, ..] => {
            Some(at + 3 + (usize::from(high & 0x1f) << 8 | usize::from(low)))
        }
        _ => None,
    };
    next(0).and_then(next).and_then(next).is_some()
}

/// Whether a file found in a folder is meant as a recording: it is named like one, or it starts
/// like one. It need not be one that can be read.
pub fn is_recording(path: impl AsRef<Path>) -> bool {
    let path = path.as_ref();
    let ending = path.extension().unwrap_or_default();
    let ends_in = |endings: &[&str]| endings.iter().any(|one| ending.eq_ignore_ascii_case(one));
    let is_text = || {
        let head = files::head(path, HEAD_BYTES as u64);
        let is_binary = |byte: &u8| byte.is_ascii_control() && !byte.is_ascii_whitespace();
        !head.is_empty() && !head.iter().any(is_binary)
    };
    if ends_in(AUDIO_EXTENSIONS) {
        return !(ends_in(&ALSO_TEXT) && is_text());
    }
    let format = Input::open(path).and_then(|input| Ok(Format::of(&input)?));
    !matches!(
        format,
        Err(_) | Ok((Format::Other(_), _) | (Format::Unknown, 0))
    ) && !is_text()
}
