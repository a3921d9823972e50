//! What ffmpeg tells of a file's streams. This reads its `framecrc` listing, which its own tests
//! keep steady, since not everyone who has ffmpeg has ffprobe.

use std::io::{self, BufRead, BufReader, Read};

use super::log::Log;
use super::process::Process;
use crate::audio::demuxer::INTERLEAVE_SECONDS;
use crate::audio::printable;

const MAX_STREAMS: usize = 256;

#[derive(Debug, Clone, Default)]
pub struct Stream {
    pub is_sound: bool,
    pub codec: String,
    /// The timestamp of its first packet, unless that comes long after the others'.
    pub start: Option<f64>,
    tick_seconds: f64,
}

#[derive(Debug, Clone, Default)]
pub struct Probe {
    pub streams: Vec<Stream>,
    /// Empty if ffmpeg could not open the file.
    pub demuxer: String,
    pub seconds: Option<f64>,
    pub log: Log,
}

impl Probe {
    /// Reads until each stream has shown its first packet, and ends the process.
    pub fn read((mut process, output): (Process, impl Read)) -> io::Result<Self> {
        let mut probe = Self::default();
        for line in BufReader::new(output).split(b'\n') {
            let line = String::from_utf8_lossy(&line?).trim_end().to_owned();
            if let Some(header) = line.strip_prefix('#') {
                probe.add_header(header);
            } else if let Some(stamp) = probe.add_packet(&line) {
                let starts = || probe.streams.iter().map(|stream| stream.start);
                let is_long_past = |start: f64| stamp > start + INTERLEAVE_SECONDS;
                if starts().all(|start| start.is_some()) || starts().flatten().any(is_long_past) {
                    break;
                }
            }
        }
        probe.log = process.stop()?;
        probe.demuxer = probe.log.demuxer().unwrap_or_default().into();
        probe.seconds = probe.log.seconds();
        Ok(probe)
    }

    /// As `tb 0: 1/48000`.
    fn add_header(&mut self, line: &str) -> Option<()> {
        let (key, value) = line.split_once(": ")?;
        let (key, index) = key.split_once(' ')?;
        let index = index.parse().ok().filter(|&index| index < MAX_STREAMS)?;
        if self.streams.len() <= index {
            self.streams.resize(index + 1, Stream::default());
        }
        let stream = &mut self.streams[index];
        match key {
            "tb" => {
                let (numerator, denominator) = value.split_once('/')?;
                let denominator = denominator.parse::<u32>().ok()?.max(1);
                stream.tick_seconds = numerator.parse::<f64>().ok()? / f64::from(denominator);
            }
            "media_type" => stream.is_sound = value == "audio",
            "codec_id" => stream.codec = printable(value.as_bytes()),
            _ => {}
        }
        Some(())
    }

    /// As `0, 126000, 144000, ...`: the stream, when to decode, and when to show. Gives its time.
    fn add_packet(&mut self, line: &str) -> Option<f64> {
        let mut fields = line
            .split(',')
            .map(|field| field.trim().parse::<i64>().ok());
        let stream = self.streams.get_mut(fields.next()?? as usize)?;
        let known = fields.take(2).flatten().filter(|&ticks| ticks != i64::MIN);
        let stamp = known.last().unwrap_or(0) as f64 * stream.tick_seconds;
        stream.start.get_or_insert(stamp);
        Some(stamp)
    }
}
