//! What ffmpeg tells of a file's streams. This reads its `framecrc` listing, which its own tests
//! keep steady, since not everyone who has ffmpeg has ffprobe.

use std::io;

use super::log::Log;
use super::process::Process;
use crate::audio::container::INTERLEAVE_SECONDS;
use crate::audio::printable;

const MAX_STREAMS: usize = 256;

#[derive(Debug, Clone, Default)]
pub struct Stream {
    pub is_sound: bool,
    pub codec: String,
    pub sample_rate: f64,
    /// The timestamp of its first packet, unless that comes long after the others'.
    pub start: Option<f64>,
    /// How long that packet is.
    pub first_ticks: i64,
    tick_seconds: f64,
}

#[derive(Debug, Clone, Default)]
pub struct Survey {
    pub streams: Vec<Stream>,
    pub log: Log,
}

impl Survey {
    /// Reads until each stream has shown its first packet, and ends the process.
    pub fn read(mut process: Process) -> io::Result<Self> {
        let mut survey = Self::default();
        while let Some(line) = process.next_line()? {
            if let Some(header) = line.strip_prefix('#') {
                survey.add_header(header);
            } else if let Some(stamp) = survey.add_packet(&line) {
                let starts = || survey.streams.iter().map(|stream| stream.start);
                let is_long_past = |start: f64| stamp > start + INTERLEAVE_SECONDS;
                if starts().all(|start| start.is_some()) || starts().flatten().any(is_long_past) {
                    break;
                }
            }
        }
        survey.log = process.stop()?;
        Ok(survey)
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
            "sample_rate" => stream.sample_rate = value.parse().ok()?,
            _ => {}
        }
        Some(())
    }

    /// As `0, 126000, 144000, 1920, ...`: the stream, when to decode, when to show, and for how
    /// long. Gives its time.
    fn add_packet(&mut self, line: &str) -> Option<f64> {
        let mut fields = line
            .split(',')
            .map(|field| field.trim().parse::<i64>().ok());
        let stream = self.streams.get_mut(fields.next()?? as usize)?;
        let known = fields
            .by_ref()
            .take(2)
            .flatten()
            .filter(|&ticks| ticks != i64::MIN);
        let stamp = known.last().unwrap_or(0) as f64 * stream.tick_seconds;
        if stream.start.is_none() {
            stream.start = Some(stamp);
            stream.first_ticks = fields.next().flatten().unwrap_or(0);
        }
        Some(stamp)
    }
}
