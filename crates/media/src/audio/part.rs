//! One file, of any that were joined: which tracks it has, and who decodes them.

use super::container::Container;
use super::demuxer::Demuxer;
use super::ffmpeg::{self, Ffmpeg};
use super::format::Format;
use super::frames::Frames;
use super::input::Input;
use super::mp4::{Movie, Mp4};
use super::timeline::Timeline;
use super::track_list::{self, TrackInfo, TrackKind};
use super::wav::{self, Content};
use super::{
    Decoded, OpenError, Opened, ReadOptions, SPATIAL_AUDIO, Source, UNDECODABLE, boundaries,
};
use crate::error::Cause;

pub struct Part {
    input: Input,
    format: Format,
    /// Whatever follows it.
    pub rest: Input,
    options: ReadOptions,
    /// Once it has been asked.
    ffmpeg: Option<Ffmpeg>,
}

impl Part {
    /// The first of the input.
    pub fn new(input: &Input, options: &ReadOptions) -> Decoded<Self> {
        let (format, start) = match Format::of(input)? {
            (Format::Other(what), _) => return Err(Cause(format!("this is {what}"))),
            (Format::Unknown, start) => boundaries::late_start(input, start, options)?,
            // Those who read these know about tags.
            (format @ (Format::Frames | Format::ForFfmpeg(_)), _) => (format, 0),
            found => found,
        };
        let (input, rest) = boundaries::split(&input.after(start), format, options)?;
        Ok(Self {
            input,
            format,
            rest,
            options: options.clone(),
            ffmpeg: None,
        })
    }

    pub fn bytes(&self) -> u64 {
        self.input.len()
    }

    fn listed(&self) -> Option<Vec<TrackInfo>> {
        match self.format {
            Format::Matroska => track_list::matroska(&self.input),
            _ => Some(track_list::ogg(&self.input).ok()?.0),
        }
        .filter(|listed| !listed.is_empty())
    }

    /// For each sound track, whether the file marks it as one to play.
    pub fn sound_tracks(&mut self) -> Decoded<Vec<bool>> {
        let own = match self.format {
            Format::Mp4 => {
                let movie = Movie::read(&self.input)?;
                Some(movie.sound_tracks().map(|track| track.is_enabled).collect())
            }
            Format::Matroska | Format::Ogg => self.listed().map(|listed| {
                let sounds = listed.iter().filter(|track| track.kind == TrackKind::Sound);
                sounds.map(|track| track.is_default).collect()
            }),
            Format::ForFfmpeg(_) | Format::Unknown => None,
            _ => Some(vec![true]),
        };
        Ok(match own {
            Some(tracks) => tracks,
            // Opening the one track then says what is wrong.
            None => vec![true; self.ffmpeg()?.map_or(1, Ffmpeg::sound_tracks).max(1)],
        })
    }

    fn ffmpeg(&mut self) -> Decoded<Option<&Ffmpeg>> {
        if self.ffmpeg.is_none() {
            let has_frames = self.format == Format::Frames;
            self.ffmpeg = Ffmpeg::probe(&self.input, has_frames, &self.options)?;
        }
        Ok(self.ffmpeg.as_ref())
    }

    /// Sound track `index`, by our own decoders if they can, and else by ffmpeg.
    pub fn open(&mut self, index: usize) -> Decoded<Box<dyn Source>> {
        let error = match self.open_own(index) {
            Ok(source) => return Ok(source),
            Err(OpenError::Failed(cause)) if cause.0 == SPATIAL_AUDIO => return Err(cause),
            Err(error) => error,
        };
        let format = self.format;
        // What looks like damage to us may be only unusual, except in plain WAV.
        let is_plain =
            format == Format::Wav && matches!(wav::open(&self.input), Ok(Content::Pcm(_)) | Err(_));
        let ffmpeg = if is_plain { None } else { self.ffmpeg()? };
        let Some(ffmpeg) = ffmpeg else {
            return Err(match error.into_cause() {
                Cause(cause) if cause == UNDECODABLE => Cause(format!(
                    "none of its sound can be decoded: it is damaged, or of a kind that needs ffmpeg; {}",
                    ffmpeg::HOW_TO_INSTALL
                )),
                cause => cause,
            });
        };
        if format == Format::Unknown && !ffmpeg.knows_the_format() {
            return Err("not audio in a format that Tasto or ffmpeg reads".into());
        }
        let source = ffmpeg.open(index);
        let source = source.and_then(|decoding| decode(decoding).map_err(OpenError::into_cause));
        self.options.check_cancelled()?;
        source.map_err(|Cause(cause)| match error {
            OpenError::NeedsFfmpeg(name) => Cause(format!("it is {name}, and {cause}")),
            OpenError::Failed(_) if format == Format::Unknown => Cause(cause),
            OpenError::Failed(own) => own,
        })
    }

    fn open_own(&self, index: usize) -> Opened<Box<dyn Source>> {
        let (input, format) = (&self.input, self.format);
        let single = |codec: &str| Container::open_single(input, format, codec);
        Ok(match format {
            Format::Wav => match wav::open(input)? {
                Content::Pcm(wav) => decode(wav)?,
                Content::Frames(frames) => decode(Frames::open(&frames)?)?,
                Content::ForFfmpeg(name) => return Err(OpenError::NeedsFfmpeg(name.into())),
                Content::Compressed(codec) => decode(single(&codec)?)?,
            },
            Format::Frames => decode(Frames::open(input)?)?,
            Format::Mp4 => decode(Mp4::open(input, index)?)?,
            Format::Aiff => decode(single("compressed AIFF")?)?,
            Format::Caf => decode(single("CAF with a rare codec")?)?,
            Format::Flac => decode(single("a rare kind of FLAC")?)?,
            Format::Matroska | Format::Ogg => {
                let listed = self.listed();
                let listed = listed.ok_or("the file is damaged: it does not list its tracks")?;
                decode(Container::open(input, format, &listed, index)?)?
            }
            Format::ForFfmpeg(name) => return Err(OpenError::NeedsFfmpeg(name.into())),
            Format::Other(_) | Format::Unknown => {
                return Err(OpenError::Failed(Cause(format!(
                    "not audio in a format that Tasto reads by itself; for more formats, {}",
                    ffmpeg::HOW_TO_INSTALL
                ))));
            }
        })
    }
}

fn decode(demuxer: impl Demuxer + 'static) -> Opened<Box<dyn Source>> {
    Ok(Box::new(Timeline::new(demuxer)?))
}
