//! Packets to samples.

use symphonia::core::codecs::audio::well_known::*;
use symphonia::core::codecs::audio::{
    AudioCodecId, AudioCodecParameters, AudioDecoder, AudioDecoderOptions,
};
use symphonia::core::packet::PacketRef;
use symphonia::core::units::{Duration, Timestamp};

use super::frame_header::{Header, Kind};
use super::opus::Opus;
use super::pcm::Pcm;
use super::{Layout, OpenError, Opened, aac};

/// Damage often decodes without an error, to a bang that would hide the notes after it.
const MAX_LOSSY_PEAK: f32 = 16.0;

type Decoder = Box<dyn AudioDecoder>;

pub enum Codec {
    Pcm(Pcm),
    Opus(Opus),
    Aac(aac::Config, Decoder),
    /// MP3, MP2 and MP1. Each frame gives its own format, and gets a decoder for that.
    Mpeg(Option<(Kind, Decoder)>),
    Other(Decoder),
}

/// How many samples the common encoders put before the sound, for files that do not say. The
/// names are ffmpeg's.
pub fn encoder_delay(codec: &str) -> u32 {
    match codec {
        "aac" | "aac_latm" => 1024,
        "mp3" => 1105,
        "mp1" | "mp2" => 481,
        "ac3" | "eac3" => 256,
        "dts" => 512,
        _ => 0,
    }
}

impl Codec {
    /// `name` is for the user, in case this is a codec for ffmpeg.
    pub fn new(parameters: &AudioCodecParameters, name: &str) -> Opened<Self> {
        let header = parameters.extra_data.as_deref().unwrap_or_default();
        match parameters.codec {
            CODEC_ID_OPUS if header.starts_with(b"OpusHead") => Ok(Self::Opus(Opus::new(header)?)),
            CODEC_ID_AAC if !header.is_empty() => Self::aac(aac::Config::parse(header)?),
            CODEC_ID_MP1 | CODEC_ID_MP2 | CODEC_ID_MP3 => Ok(Self::Mpeg(None)),
            _ => decoder(parameters, name).map(Self::Other),
        }
    }

    pub fn aac(config: aac::Config) -> Opened<Self> {
        let decoder = decoder(&config.parameters(), "surround AAC")?;
        Ok(Self::Aac(config, decoder))
    }

    /// How much of the start is the encoder's own, in a file that does not say.
    pub fn delay_seconds(&self, parameters: &AudioCodecParameters) -> f64 {
        let (codec, rate) = match (self, parameters.codec) {
            (Self::Opus(opus), _) => return opus.pre_skip_seconds(),
            (Self::Aac(config, _), _) => ("aac", Some(config.layout.sample_rate)),
            (_, CODEC_ID_AAC) => ("aac", parameters.sample_rate),
            (_, id) => (mpeg_name(id), parameters.sample_rate),
        };
        rate.filter(|&rate| rate > 0).map_or(0.0, |rate| {
            f64::from(encoder_delay(codec)) / f64::from(rate)
        })
    }

    /// Forgets the packets before, so that damage does not ring on.
    pub fn reset(&mut self) {
        match self {
            Self::Pcm(_) => {}
            Self::Opus(opus) => opus.reset(),
            // Symphonia's own reset keeps the channel elements that it has seen, even wrong ones.
            Self::Aac(config, _) => {
                if let Ok(fresh) = Self::aac(*config) {
                    *self = fresh;
                }
            }
            Self::Mpeg(decoder) => *decoder = None,
            Self::Other(decoder) => decoder.reset(),
        }
    }

    /// The name of a packet's kind, if only ffmpeg decodes that.
    pub fn needs_ffmpeg(&self, packet: &[u8]) -> Option<&'static str> {
        match self {
            Self::Mpeg(_) => Header::parse(packet)?.needs_ffmpeg,
            _ => None,
        }
    }

    /// `None` for a damaged packet. Only ADPCM needs to be told how many `frames` it holds.
    pub fn decode(&mut self, packet: &[u8], frames: u64, samples: &mut Vec<f32>) -> Option<Layout> {
        let layout = match self {
            Self::Pcm(pcm) => return Some(pcm.decode(packet, samples)),
            Self::Other(decoder) => return decode(decoder, packet, frames, samples),
            Self::Opus(opus) => opus.decode(packet, samples)?,
            Self::Aac(config, decoder) => decode_aac(config, decoder, packet, samples)?,
            Self::Mpeg(current) => {
                let kind = Header::parse(packet)?.kind;
                if current.as_ref().is_none_or(|(last, _)| *last != kind) {
                    let mut parameters = AudioCodecParameters::new();
                    *current = Some((kind, decoder(parameters.for_codec(kind.codec), "").ok()?));
                }
                decode(&mut current.as_mut()?.1, packet, 0, samples)?
            }
        };
        let is_plausible = |sample: &f32| sample.abs() < MAX_LOSSY_PEAK;
        samples.iter().all(is_plausible).then_some(layout)
    }
}

pub fn mpeg_name(codec: AudioCodecId) -> &'static str {
    match codec {
        CODEC_ID_MP1 => "mp1",
        CODEC_ID_MP2 => "mp2",
        CODEC_ID_MP3 => "mp3",
        _ => "",
    }
}

fn decoder(parameters: &AudioCodecParameters, name: &str) -> Opened<Decoder> {
    symphonia::default::get_codecs()
        .make_audio_decoder(parameters, &AudioDecoderOptions::default())
        .map_err(|_| OpenError::NeedsFfmpeg(name.into()))
}

fn decode(
    decoder: &mut Decoder,
    packet: &[u8],
    frames: u64,
    samples: &mut Vec<f32>,
) -> Option<Layout> {
    let packet = PacketRef::new(0, Timestamp::ZERO, Duration::new(frames), packet);
    let block = decoder.decode_ref(&packet).ok()?;
    block.copy_to_vec_interleaved(samples);
    Some(Layout {
        sample_rate: block.spec().rate(),
        channels: block.num_planes(),
    })
}

/// A stream may go between mono and stereo with no new header, as in films that were joined.
fn decode_aac(
    config: &mut aac::Config,
    current: &mut Decoder,
    packet: &[u8],
    samples: &mut Vec<f32>,
) -> Option<Layout> {
    // The first three bits name the first element: one channel, a pair, ... the end.
    let channels = match packet.first()? >> 5 {
        0 => 1,
        1 => 2,
        7 => return None,
        _ => config.layout.channels,
    };
    if channels == config.layout.channels {
        return decode(current, packet, 0, samples);
    }
    let mut changed = *config;
    changed.layout.channels = channels;
    let mut fresh = decoder(&changed.parameters(), "").ok()?;
    let Some(layout) = decode(&mut fresh, packet, 0, samples) else {
        // Stereo may also be two single channels.
        return decode(current, packet, 0, samples);
    };
    (*config, *current) = (changed, fresh);
    Some(layout)
}
