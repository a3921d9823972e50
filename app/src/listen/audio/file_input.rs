//! A recording in place of the microphone.

use std::path::PathBuf;

use tasto_media::{AudioReader, demo};

use crate::console;

#[derive(Clone)]
pub enum FileInput {
    Demo,
    File(PathBuf),
}

impl FileInput {
    pub fn name(&self) -> String {
        match self {
            Self::Demo => format!("the demo ({})", demo::TITLE),
            Self::File(path) => console::one_line(path.file_name().unwrap_or_default().display()),
        }
    }

    pub fn open(&self) -> tasto_media::Result<AudioReader> {
        match self {
            Self::Demo => Ok(demo::reader()),
            Self::File(path) => AudioReader::open(path),
        }
    }
}
