//! Samples in memory, as NumPy and its kin hold them.

use std::path::Path;

use super::pcm::{ByteOrder, PACKET_FRAMES, Pcm, SampleType};
use super::{Decoded, Faults, Layout, MAX_CHANNELS, Source};
use crate::error::{Cause, Result};

/// Floats may pass full scale, but beyond this they are integers that were never scaled.
const LOUDEST: f32 = 32.0;
/// The full scale of 16-bit samples that were put into 32-bit integers as they were.
const UNSCALED_16_BITS: f32 = 1.0 / 65536.0;

/// An array of one dimension, or of two with the channels along either.
pub struct SampleArray {
    bytes: Box<dyn AsRef<[u8]> + Send>,
    pcm: Pcm,
    layout: Layout,
    sample_bytes: usize,
    /// One whole channel follows another.
    is_planar: bool,
    frames: usize,
    frames_read: usize,
}

impl SampleArray {
    /// What errors call it.
    pub const NAME: &str = "the samples";

    /// `bytes` are in row-major order, and `type_code` is that of NumPy's array interface, such as
    /// `<i2`. Unless `channels` says how many there are, the shorter side has them.
    pub fn new(
        bytes: impl AsRef<[u8]> + Send + 'static,
        type_code: &str,
        shape: &[usize],
        sample_rate: u32,
        channels: Option<usize>,
    ) -> Result<Self> {
        let array = || -> Decoded<Self> {
            let (order, sample_type, sample_bytes) = parse_type(type_code)?;
            let is_block = channels.is_some();
            let (frames, channels, is_planar) = orient(shape, channels)?;
            if bytes.as_ref().len() != frames * channels * sample_bytes {
                return Err("their size does not fit their shape".into());
            }
            let layout = Layout {
                sample_rate,
                channels,
            };
            let array = Self {
                bytes: Box::new(bytes),
                pcm: Pcm::new(layout, sample_type, sample_bytes, order)?,
                layout,
                sample_bytes,
                is_planar,
                frames,
                frames_read: 0,
            };
            let peak = array.peak()?;
            // A short block may well be that quiet.
            let is_wide = sample_type == SampleType::Signed && sample_bytes == 4 && !is_block;
            if peak > LOUDEST {
                Err(Cause(format!(
                    "they reach {peak}, and floats must lie between -1 and 1: divide them by their full scale"
                )))
            } else if is_wide && peak > 0.0 && peak <= UNSCALED_16_BITS {
                Err("they are int32, but no larger than 16 bits: give them as int16".into())
            } else {
                Ok(array)
            }
        };
        array().map_err(|cause| cause.at(Path::new(Self::NAME)))
    }

    /// All of them, a frame after another. Full scale is ±1.
    pub fn interleaved(&self) -> Vec<f32> {
        let mut samples = Vec::new();
        self.decode(0, self.frames, &mut samples);
        samples
    }

    fn peak(&self) -> Decoded<f32> {
        let (mut samples, mut peak) = (Vec::new(), 0.0_f32);
        for packet in self
            .bytes()
            .chunks((PACKET_FRAMES * self.pcm.frame_bytes()) as usize)
        {
            self.pcm.decode(packet, &mut samples);
            if samples.iter().any(|sample| !sample.is_finite()) {
                return Err("some of them are NaN or infinite".into());
            }
            peak = samples.iter().fold(peak, |peak, it| peak.max(it.abs()));
        }
        Ok(peak)
    }

    /// As they were given.
    pub fn bytes(&self) -> &[u8] {
        (*self.bytes).as_ref()
    }

    fn decode(&self, from: usize, to: usize, samples: &mut Vec<f32>) {
        let (bytes, width, channels) = (self.bytes(), self.sample_bytes, self.layout.channels);
        if self.is_planar {
            let mut frames = Vec::with_capacity((to - from) * channels * width);
            for frame in from..to {
                for channel in 0..channels {
                    frames.extend(&bytes[(channel * self.frames + frame) * width..][..width]);
                }
            }
            self.pcm.decode(&frames, samples);
        } else {
            let frames = &bytes[from * channels * width..to * channels * width];
            self.pcm.decode(frames, samples);
        }
    }
}

impl Source for SampleArray {
    fn read(&mut self, samples: &mut Vec<f32>) -> Decoded<Option<Layout>> {
        let from = self.frames_read;
        self.frames_read = self.frames.min(from + PACKET_FRAMES as usize);
        self.decode(from, self.frames_read, samples);
        Ok((self.frames_read > from).then_some(self.layout))
    }

    fn seconds(&self) -> Option<f64> {
        Some(self.frames as f64 / f64::from(self.layout.sample_rate))
    }

    fn faults(&self) -> Faults {
        Faults::default()
    }
}

/// 64-bit integers are what a list of numbers becomes, whatever their true width.
fn parse_type(code: &str) -> Decoded<(ByteOrder, SampleType, usize)> {
    let order = match code.starts_with('>') {
        true => ByteOrder::Big,
        false => ByteOrder::Little,
    };
    let (sample_type, bytes) = match code.get(1..).unwrap_or_default() {
        "f4" => (SampleType::Float, 4),
        "f8" => (SampleType::Float, 8),
        "i1" => (SampleType::Signed, 1),
        "i2" => (SampleType::Signed, 2),
        "i4" => (SampleType::Signed, 4),
        "u1" => (SampleType::Unsigned, 1),
        "u2" => (SampleType::Unsigned, 2),
        _ => {
            return Err(Cause(format!(
                "their type ({code}) has no known full scale: give floats from -1 to 1, or int8, int16, int32, uint8 or uint16"
            )));
        }
    };
    Ok((order, sample_type, bytes))
}

/// The frames, the channels, and whether the channels come first.
fn orient(shape: &[usize], channels: Option<usize>) -> Decoded<(usize, usize, bool)> {
    let wanted = match (shape, channels) {
        (_, None) if shape.contains(&0) => return Err("there are none".into()),
        (&[frames], None | Some(1)) => return Ok((frames, 1, false)),
        (&[rows, columns], _) => {
            let count = channels.unwrap_or(rows.min(columns).min(MAX_CHANNELS));
            if count == columns {
                return Ok((rows, columns, false));
            } else if count == rows {
                return Ok((columns, rows, true));
            }
            channels
        }
        _ => channels,
    };
    Err(Cause(match wanted {
        Some(count) => format!("their shape is {shape:?}, which does not fit channels={count}"),
        None => format!(
            "their shape is {shape:?}: give one row of samples, or a row or a column for each of up to {MAX_CHANNELS} channels"
        ),
    }))
}
