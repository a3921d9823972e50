//! AAC's configuration (ISO/IEC 14496-3, 1.6.2.1), reduced to what Symphonia decodes.
//!
//! HE-AAC is AAC-LC at half the rate, with side data from which a decoder makes up the treble and
//! the stereo image. The core alone holds the notes.

use symphonia::core::audio::layouts::{CHANNEL_LAYOUT_MONO, CHANNEL_LAYOUT_STEREO};
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::CODEC_ID_AAC;
use symphonia::core::io::{BitReaderLtr, ReadBitsLtr};

use super::{Layout, OpenError, Opened};

pub const FRAME_SAMPLES: u64 = 1024;
pub const SAMPLE_RATES: [u32; 13] = [
    96_000, 88_200, 64_000, 48_000, 44_100, 32_000, 24_000, 22_050, 16_000, 12_000, 11_025, 8000,
    7350,
];
const LOW_COMPLEXITY: u32 = 2;
const BAND_REPLICATION: u32 = 5;
const PARAMETRIC_STEREO: u32 = 29;
/// How much later a whole HE-AAC decoder is than its core, in the core's samples.
pub const BAND_REPLICATION_DELAY: f64 = 481.0;

#[derive(Debug, Clone, Copy)]
pub struct Config {
    /// Of the core.
    pub layout: Layout,
    pub high_efficiency: bool,
}

impl Config {
    pub fn new(object_type: u32, layout: Layout) -> Opened<Self> {
        let name = match (object_type, layout.channels) {
            (LOW_COMPLEXITY, 1 | 2) => {
                return Ok(Self {
                    layout,
                    high_efficiency: false,
                });
            }
            (LOW_COMPLEXITY, _) => "surround AAC",
            (1, _) => "AAC Main",
            (4, _) => "AAC-LTP",
            (23 | 39, _) => "low-delay AAC",
            (42, _) => "xHE-AAC",
            _ => "a rare kind of AAC",
        };
        Err(OpenError::NeedsFfmpeg(name.into()))
    }

    pub fn parse(bytes: &[u8]) -> Opened<Self> {
        const NOT_VALID: &str = "the file is damaged: its AAC header is not valid";
        let mut reader = BitReaderLtr::new(bytes);
        let mut bits = |count| reader.read_bits_leq32(count).map_err(|_| NOT_VALID);
        let mut object_type = match bits(5)? {
            31 => 32 + bits(6)?,
            short => short,
        };
        let sample_rate = match bits(4)? {
            15 => bits(24)?,
            index => *SAMPLE_RATES.get(index as usize).ok_or(NOT_VALID)?,
        };
        let channels = bits(4)? as usize;
        let high_efficiency = matches!(object_type, BAND_REPLICATION | PARAMETRIC_STEREO);
        if high_efficiency {
            // The whole decoder's rate.
            if bits(4)? == 15 {
                bits(24)?;
            }
            object_type = bits(5)?;
        }
        let layout = Layout {
            sample_rate,
            channels,
        };
        let mut config = Self::new(object_type, layout)?;
        if bits(1)? == 1 {
            return Err(OpenError::NeedsFfmpeg(
                "AAC with 960 samples a frame".into(),
            ));
        }
        // Or else it may be announced at the end, where a plain decoder does not look.
        let announced = 0x2b7 << 6 | BAND_REPLICATION << 1 | 1;
        config.high_efficiency = high_efficiency || bits(2 + 17) == Ok(announced);
        Ok(config)
    }

    pub fn parameters(&self) -> AudioCodecParameters {
        let mut parameters = AudioCodecParameters::new();
        parameters
            .for_codec(CODEC_ID_AAC)
            .with_sample_rate(self.layout.sample_rate)
            .with_channels(match self.layout.channels {
                1 => CHANNEL_LAYOUT_MONO,
                _ => CHANNEL_LAYOUT_STEREO,
            });
        parameters
    }

    /// Where the core's sound starts, in a file that states where the whole decoder's does. Some
    /// encoders count the core alone, and state a round number: 2048 or 2112.
    pub fn core_start(&self, stated_seconds: f64) -> f64 {
        let rate = f64::from(self.layout.sample_rate);
        let samples = (stated_seconds * rate).round();
        match self.high_efficiency && samples % 64.0 != 0.0 {
            true => (stated_seconds - BAND_REPLICATION_DELAY / rate).max(0.0),
            false => stated_seconds,
        }
    }
}
