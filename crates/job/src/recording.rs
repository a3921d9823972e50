//! What is transcribed: sound, or a MIDI file in its place.

use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tasto_media::{AudioReader, Fingerprint, MidiInput, ReadOptions, SampleArray};

/// A recording or a MIDI file that is open.
pub struct Recording {
    /// The title of its results.
    pub name: String,
    pub(crate) path: Option<PathBuf>,
    pub(crate) contents: Contents,
    /// Of its file.
    pub fingerprint: Fingerprint,
}

pub(crate) enum Contents {
    Sound(Box<AudioReader>),
    Midi(MidiInput),
}

impl Recording {
    /// Of a file, named after it.
    pub fn open(path: &Path, reading: &ReadOptions) -> Result<Self> {
        let contents = match MidiInput::is_at(path) {
            true => Contents::Midi(MidiInput::open(path)?),
            false => Contents::Sound(AudioReader::open_with(path, reading)?.into()),
        };
        Ok(Self::new(path, contents, Fingerprint::of_file(path)?))
    }

    /// Of the pipe at this path, which errors call `name`.
    pub fn of_stream(
        (path, name): (&Path, &str),
        mut stream: impl Read,
        reading: &ReadOptions,
    ) -> Result<Self> {
        let (mut head, mut fingerprint) = (Vec::new(), Fingerprint::default());
        let read = (&mut stream)
            .take(MidiInput::HEAD_BYTES)
            .read_to_end(&mut head);
        read.context(name.to_owned())?;
        let whole = fingerprint.follow(head.chain(stream));
        let contents = match MidiInput::begins_with(&head) {
            true => Contents::Midi(MidiInput::from_stream(name, whole)?),
            false => Contents::Sound(AudioReader::from_stream(name, whole, reading)?.into()),
        };
        Ok(Self::new(path, contents, fingerprint))
    }

    /// Of samples in memory.
    pub fn of_array(array: SampleArray, reading: &ReadOptions) -> Result<Self> {
        Ok(Self {
            name: "Untitled".into(),
            path: None,
            fingerprint: Fingerprint::of(array.bytes()),
            contents: Contents::Sound(AudioReader::from_array(array, reading)?.into()),
        })
    }

    fn new(path: &Path, contents: Contents, fingerprint: Fingerprint) -> Self {
        let stem = path.file_stem().unwrap_or_default();
        Self {
            name: stem.to_string_lossy().into(),
            path: Some(path.to_owned()),
            contents,
            fingerprint,
        }
    }
}
