//! What is known of a clip's audio, even where that is not at hand.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize, Serializer};

use crate::clip_audio::ClipAudio;

/// Another encoding of one recording may differ in length by this much.
const SAME_LENGTH_SECONDS: f64 = 0.25;
/// The mean difference of two outlines of one recording, as a share of their mean height.
const SAME_SHAPE: f64 = 0.15;

/// Tells a clip from every other, in any project and at any time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ClipId(pub(super) u64);

impl ClipId {
    pub(crate) fn random() -> Self {
        Self(fastrand::u64(..))
    }
}

/// Where a clip's audio is read from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ClipSource {
    File(#[serde(serialize_with = "as_text")] PathBuf),
    Demo,
    /// It has none. Its notes came from this file, and are saved with the project.
    Midi(#[serde(serialize_with = "as_text")] PathBuf),
}

/// A name that is not Unicode must not keep the project from being saved.
fn as_text<S: Serializer>(path: &Path, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&path.to_string_lossy())
}

/// What a clip's audio looks like.
pub(super) struct Outline {
    pub seconds: f64,
    /// If there are none, any audio fits.
    pub peaks: Arc<[u8]>,
}

impl Outline {
    /// Whether this is the audio that the outline was made from.
    pub fn fits(&self, seconds: f64, peaks: &[u8]) -> bool {
        let pairs = self.peaks.iter().zip(peaks);
        let difference: f64 = pairs.map(|(a, b)| f64::from(a.abs_diff(*b))).sum();
        let height: f64 = self.peaks.iter().copied().map(f64::from).sum();
        self.peaks.is_empty()
            || ((seconds - self.seconds).abs() < SAME_LENGTH_SECONDS
                && difference <= SAME_SHAPE * height)
    }
}

/// Audio, with what takes time to find out about it.
pub(super) struct Recording {
    pub audio: Arc<ClipAudio>,
    pub peaks: Arc<[u8]>,
    pub source: ClipSource,
}

impl Recording {
    pub fn new(audio: Arc<ClipAudio>, source: ClipSource) -> Self {
        Self {
            peaks: audio.peaks().into(),
            audio,
            source,
        }
    }
}
