use std::{
    io::Write,
    path::{Path, PathBuf},
};

use anyhow::Result;
use tasto_dsp::{Learner, Settings, features::visit_features};

use crate::read_audio;

pub fn write(audio: &Path, lessons: &[[PathBuf; 2]]) -> Result<()> {
    let mut learner = Learner::new(&Settings::default());
    for [audio, midi] in lessons {
        let audio = read_audio(audio)?;
        learner.add_labelled(
            &audio.samples,
            audio.sample_rate,
            &tasto_media::load_midi(midi)?.sounding_notes(),
        )?;
    }
    let (audio, mut records) = (read_audio(audio)?, Vec::new());
    visit_features(
        &audio.samples,
        audio.sample_rate,
        &learner.profile(),
        |spectra, features| {
            records.extend(spectra.level.to_le_bytes());
            records.extend(features);
        },
    )?;
    Ok(std::io::stdout().write_all(&records)?)
}
