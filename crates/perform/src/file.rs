//! `.setup` files: JSON that holds one set-up, or a whole set list.

use std::path::Path;

use serde::{Deserialize, Serialize};
use tasto_media::FileKind;

use crate::factory::{factory_setup, factory_setups};
use crate::setup::{MAX_SETUPS, Setup};
use crate::zone::SoundChoice;

const VERSION: u32 = 1;
const MAX_BYTES: usize = 1 << 20;

#[derive(Serialize, Deserialize)]
struct Stored<T> {
    version: u32,
    setups: T,
}

/// At least one. The error is for the user, and names the file.
pub fn load_setups(path: &Path) -> Result<Vec<Setup>, String> {
    let bytes = tasto_media::read_small_file(path, FileKind::Setup.name(), MAX_BYTES)
        .map_err(|error| error.to_string())?;
    let mut setups = parse(&encoding_rs::UTF_8.decode(&bytes).0)
        .map_err(|cause| format!("{}: {cause}", path.display()))?;
    let folder = std::path::absolute(path).unwrap_or_default();
    for zone in setups.iter_mut().flat_map(|setup| &mut setup.zones) {
        if let Some(SoundChoice::SoundFont { file, .. }) = &mut zone.sound {
            // One from another computer may have come with its SoundFont beside it.
            let text = file.to_string_lossy();
            let name = text.rsplit(['/', '\\']).next().unwrap_or_default();
            let places = [&*text, name].map(|it| folder.with_file_name("").join(it));
            let found = places.iter().find(|place| place.is_file());
            *file = found.unwrap_or(&places[0]).clone();
        }
    }
    Ok(setups)
}

fn parse(text: &str) -> Result<Vec<Setup>, String> {
    let unreadable = |cause| format!("this cannot be read as a set-up: {cause}");
    let header: Stored<serde::de::IgnoredAny> = serde_json::from_str(text).map_err(unreadable)?;
    if header.version > VERSION {
        return Err("it was saved by a newer Tasto".into());
    }
    let stored: Stored<Vec<Setup>> = serde_json::from_str(text).map_err(unreadable)?;
    match stored.setups.len() {
        1..=MAX_SETUPS => Ok(stored.setups),
        count => Err(format!(
            "it holds {count} set-ups, and must hold 1 to {MAX_SETUPS}"
        )),
    }
}

pub fn save_setups(path: &Path, setups: &[Setup]) -> Result<(), String> {
    let version = VERSION;
    let bytes = serde_json::to_vec_pretty(&Stored { version, setups })
        .map_err(|cause| format!("{}: {cause}", path.display()))?;
    tasto_media::write_atomically(path, &bytes).map_err(|error| error.to_string())
}

/// What `--setup` means: a name among the user's `own` or the factory's, or else a file.
pub fn find_setups(wanted: &Path, own: &[Setup]) -> Result<Vec<Setup>, String> {
    let name = wanted.to_string_lossy();
    let named = own.iter().find(|setup| setup.is_called(&name)).cloned();
    if let Some(setup) = named.or_else(|| factory_setup(&name)) {
        return Ok(vec![setup]);
    }
    if wanted.exists() || tasto_media::ending(wanted).is_some() {
        return load_setups(wanted);
    }
    let mut known = own.to_vec();
    let is_hidden = |setup: &Setup| own.iter().any(|it| it.is_called(&setup.name));
    known.extend(factory_setups().into_iter().filter(|it| !is_hidden(it)));
    let names = Vec::from_iter(known.iter().map(|setup| format!("\"{}\"", setup.name)));
    Err(format!(
        "there is no set-up \"{name}\": give a .setup file, or one of {}",
        names.join(", ")
    ))
}
