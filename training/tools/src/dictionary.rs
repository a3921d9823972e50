use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tasto_dsp::{IsolatedNote, average_pianos};
use tasto_music::pitch::KEYS;

pub fn rebuild(notes: &Path, without: &[String], output: &Path) -> Result<()> {
    let mut pianos = Vec::new();
    for folder in sorted_entries(notes)? {
        if folder.is_dir() && !without.iter().any(|name| folder.ends_with(name)) {
            pianos.push(
                sorted_entries(&folder)?
                    .iter()
                    .map(|path| read_note(path))
                    .collect::<Result<_>>()?,
            );
        }
    }
    let profile = average_pianos(&pianos)?;
    let keys = profile.learned_pitches().len();
    ensure!(
        keys == KEYS,
        "{}: the notes cover only {keys} of the {KEYS} keys",
        notes.display()
    );
    tasto_media::save_profile(output, &profile)?;
    println!("{}: the mean of {} pianos", output.display(), pianos.len());
    Ok(())
}

fn sorted_entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = folder
        .read_dir()
        .with_context(|| folder.display().to_string())?;
    let mut paths = entries
        .map(|entry| Ok(entry?.path()))
        .collect::<Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

fn read_note(path: &Path) -> Result<IsolatedNote> {
    let pitch = path
        .file_name()
        .and_then(|name| name.to_str()?.split('_').next()?.parse().ok())
        .with_context(|| {
            format!(
                "{}: the name does not start with a MIDI pitch",
                path.display()
            )
        })?;
    let audio = crate::read_audio(path)?;
    Ok(IsolatedNote {
        pitch,
        samples: audio.samples,
        sample_rate: audio.sample_rate,
    })
}
