//! A sound track's sample description: which codec, and how to set it up. QuickTime has three
//! versions of it, and ISO/IEC 23003-5 adds `ipcm` and `fpcm`.

use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::well_known::*;
use symphonia::core::codecs::audio::{AudioCodecId, AudioCodecParameters};

use super::boxes::{self, Fields};
use crate::audio::codec::Codec;
use crate::audio::pcm::{ByteOrder, PACKET_FRAMES, Pcm, SampleType};
use crate::audio::{Layout, OpenError, Opened, SPATIAL_AUDIO, printable};

const NOT_VALID: &str = "the file is damaged: the description of its sound is not valid";
const LPCM_FLOAT: u64 = 1;
const LPCM_BIG_ENDIAN: u64 = 2;
const LPCM_SIGNED: u64 = 4;
const LPCM_PACKED_OR_HIGH: u64 = 8 | 16;
const LPCM_PLANAR: u64 = 32;

pub enum Description {
    Pcm(Pcm),
    Coded(AudioCodecParameters),
}

struct Entry<'a> {
    layout: Layout,
    bits: u64,
    /// Where the version states it.
    frame_bytes: u64,
    lpcm_flags: u64,
    extensions: &'a [u8],
}

impl<'a> Entry<'a> {
    fn parse(content: &'a [u8], is_quicktime: bool, timescale: u64) -> Option<Self> {
        let mut fields = Fields(content.get(8..)?);
        let version = fields.number(2).filter(|_| is_quicktime);
        fields.take(6)?;
        let (mut channels, mut bits) = (fields.number(2)?, fields.number(2)?);
        fields.take(4)?;
        let mut rate = fields.number(4)? >> 16;
        let (mut frame_bytes, mut lpcm_flags) = (0, 0);
        // The field ends at 65,535 Hz. Writers put zero for more, or what fits, or a half.
        let halved = !is_quicktime && (1..5).any(|halvings| timescale >> halvings == rate);
        if rate == 0 || (timescale > 0xffff && (timescale & 0xffff == rate || halved)) {
            rate = timescale;
        }
        match version {
            Some(1) => frame_bytes = Fields(&fields.take(16)?[8..]).number(4)?,
            Some(2) => {
                fields.take(4)?;
                rate = f64::from_bits(fields.number(8)?).round() as u64;
                channels = fields.number(4)?;
                fields.take(4)?;
                (bits, lpcm_flags) = (fields.number(4)?, fields.number(4)?);
                frame_bytes = fields.number(4)?;
                fields.take(4)?;
            }
            _ => {}
        }
        let stated_rate = boxes::find(fields.0, &[b"srat"]);
        let rate = stated_rate.map_or(Some(rate), |stated| Fields(stated.get(4..)?).number(4))?;
        Some(Self {
            layout: Layout {
                sample_rate: rate.try_into().ok()?,
                channels: channels as usize,
            },
            bits,
            frame_bytes,
            lpcm_flags,
            extensions: fields.0,
        })
    }

    /// QuickTime wraps some of them in a `wave`.
    fn extension(&self, name: &[u8; 4]) -> Option<&'a [u8]> {
        boxes::find(self.extensions, &[name]).or(boxes::find(self.extensions, &[b"wave", name]))
    }

    /// `None` for a name that is not one of PCM.
    fn pcm(&self, name: &[u8; 4]) -> Opened<Option<Pcm>> {
        use SampleType::{Float, Signed, Unsigned};
        let has = |flags| self.lpcm_flags & flags != 0;
        let swapped = matches!(self.extension(b"enda"), Some([_, 1]));
        // The older field may say 16 whatever the width.
        let slot_bits = 8 * self.frame_bytes / self.layout.channels.max(1) as u64;
        let bits = if slot_bits > 0 { slot_bits } else { self.bits };
        let (sample_type, bits, is_little) = match name {
            b"raw " | b"NONE" if bits == 8 => (Unsigned, 8, false),
            b"twos" | b"raw " | b"NONE" => (Signed, bits, swapped),
            b"sowt" => (Signed, bits, true),
            b"in24" => (Signed, 24, swapped),
            b"in32" => (Signed, 32, swapped),
            b"fl32" => (Float, 32, swapped),
            b"fl64" => (Float, 64, swapped),
            b"lpcm" => {
                let is_low = bits > self.bits && !has(LPCM_PACKED_OR_HIGH);
                if is_low || (has(LPCM_PLANAR) && self.layout.channels > 1) {
                    return Err(OpenError::NeedsFfmpeg("a rare kind of PCM in MOV".into()));
                }
                let integer = if has(LPCM_SIGNED) { Signed } else { Unsigned };
                let sample_type = if has(LPCM_FLOAT) { Float } else { integer };
                (sample_type, bits, !has(LPCM_BIG_ENDIAN))
            }
            b"ipcm" | b"fpcm" => {
                let Some(&[_, _, _, _, flags, bits, ..]) = self.extension(b"pcmC") else {
                    return Err(NOT_VALID.into());
                };
                let sample_type = if name == b"fpcm" { Float } else { Signed };
                (sample_type, bits.into(), flags & 1 == 1)
            }
            _ => return Ok(None),
        };
        let order = match is_little {
            true => ByteOrder::Little,
            false => ByteOrder::Big,
        };
        let sample_bytes = bits.div_ceil(8) as usize;
        Ok(Some(Pcm::new(
            self.layout,
            sample_type,
            sample_bytes,
            order,
        )?))
    }

    /// The codec and its header, for a name that is not one of PCM.
    fn coded(&self, name: &[u8; 4]) -> Opened<(AudioCodecId, Vec<u8>)> {
        let header = |name, skip: usize| {
            let header = self.extension(name).and_then(|header| header.get(skip..));
            header.ok_or(NOT_VALID)
        };
        let foreign = match name {
            b"mp4a" => match elementary_stream(header(b"esds", 4)?).ok_or(NOT_VALID)? {
                (0x40 | 0x66..=0x68, config) => return Ok((CODEC_ID_AAC, config.to_vec())),
                (0x69 | 0x6b, _) => return Ok((CODEC_ID_MP3, Vec::new())),
                (0xa5, _) => "AC-3",
                (0xa9, _) => "DTS",
                (0xdd, _) => "Vorbis",
                _ => "a rare codec",
            },
            b".mp3" | b"ms\0U" => return Ok((CODEC_ID_MP3, Vec::new())),
            b".mp2" | b"ms\0P" => return Ok((CODEC_ID_MP2, Vec::new())),
            b"alaw" => return Ok((CODEC_ID_PCM_ALAW, Vec::new())),
            b"ulaw" => return Ok((CODEC_ID_PCM_MULAW, Vec::new())),
            b"alac" => return Ok((CODEC_ID_ALAC, header(b"alac", 4)?.to_vec())),
            b"fLaC" => return Ok((CODEC_ID_FLAC, header(b"dfLa", 8)?.to_vec())),
            b"Opus" => return Ok((CODEC_ID_OPUS, [b"OpusHead", header(b"dOps", 0)?].concat())),
            b"enca" | b"drms" | b"aavd" => return Err("its sound is copy-protected".into()),
            b"apac" => return Err(SPATIAL_AUDIO.into()),
            b"samr" | b"sawb" => "AMR",
            b"ac-3" | b"sac3" => "AC-3",
            b"ec-3" => "E-AC-3",
            b"ima4" | b"ms\0\x02" | b"ms\0\x11" => "ADPCM",
            [b'd', b't', b's', _] => "DTS",
            other => &format!("the codec '{}'", printable(other)),
        };
        Err(OpenError::NeedsFfmpeg(format!("{foreign} in MP4 or MOV")))
    }
}

impl Description {
    pub fn parse(
        name: &[u8; 4],
        content: &[u8],
        is_quicktime: bool,
        timescale: u64,
    ) -> Opened<Self> {
        let entry = Entry::parse(content, is_quicktime, timescale).ok_or(NOT_VALID)?;
        if let Some(pcm) = entry.pcm(name)? {
            return Ok(Self::Pcm(pcm));
        }
        let (codec, header) = entry.coded(name)?;
        let mut parameters = AudioCodecParameters::new();
        parameters
            .for_codec(codec)
            .with_sample_rate(entry.layout.sample_rate)
            .with_channels(Channels::Discrete(entry.layout.channels as u16))
            .with_max_frames_per_packet(PACKET_FRAMES)
            .with_extra_data(header.into());
        Ok(Self::Coded(parameters))
    }

    pub fn codec(&self) -> Opened<Codec> {
        match self {
            Self::Pcm(pcm) => Ok(Codec::Pcm(*pcm)),
            Self::Coded(parameters) => Codec::new(parameters, "a rare codec in MP4 or MOV"),
        }
    }

    /// For the codecs in which each frame may be a sample of its own.
    pub fn frame_bytes(&self) -> Option<u64> {
        match self {
            Self::Pcm(pcm) => Some(pcm.frame_bytes()),
            Self::Coded(parameters) => {
                let channels = parameters.channels.as_ref()?.count() as u64;
                matches!(parameters.codec, CODEC_ID_PCM_ALAW | CODEC_ID_PCM_MULAW)
                    .then_some(channels)
            }
        }
    }
}

/// The object type and the decoder's header, from the descriptors of ISO/IEC 14496-1, 7.2.6.
fn elementary_stream(descriptors: &[u8]) -> Option<(u64, &[u8])> {
    let mut stream = descriptor(descriptors, 3)?;
    let flags = stream.number(3)?;
    stream.flagged(flags, 0x80, 2)?;
    let url_bytes = stream.flagged(flags, 0x40, 1)?;
    stream.take(url_bytes.unwrap_or(0) as usize)?;
    stream.flagged(flags, 0x20, 2)?;
    let mut decoder = descriptor(stream.0, 4)?;
    let object_type = decoder.number(1)?;
    decoder.take(12)?;
    let header = descriptor(decoder.0, 5);
    Some((object_type, header.map_or(&[], |header| header.0)))
}

fn descriptor(bytes: &[u8], tag: u64) -> Option<Fields<'_>> {
    let mut fields = Fields(bytes);
    fields.number(1).filter(|&found| found == tag)?;
    let mut length = 0;
    for _ in 0..4 {
        let byte = fields.number(1)? as usize;
        length = length << 7 | byte & 0x7f;
        if byte < 0x80 {
            break;
        }
    }
    Some(Fields(fields.0.get(..length).unwrap_or(fields.0)))
}
