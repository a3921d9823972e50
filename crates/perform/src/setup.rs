//! Zones that are played together, under a name.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::zone::{SoundChoice, Zone};

pub const MAX_ZONES: usize = 6;
/// As many as there are MIDI programs.
pub const MAX_SETUPS: usize = 128;

/// One that has been read has its values within their ranges.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct Setup {
    pub name: String,
    pub zones: Vec<Zone>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Unchecked {
    name: String,
    zones: Vec<Zone>,
}

impl TryFrom<Unchecked> for Setup {
    type Error = String;

    fn try_from(Unchecked { name, zones }: Unchecked) -> Result<Self, String> {
        if zones.len() > MAX_ZONES {
            return Err(format!("\"{name}\" has more than {MAX_ZONES} zones"));
        }
        for (number, zone) in (1..).zip(&zones) {
            (zone.check()).map_err(|cause| format!("in zone {number} of \"{name}\", {cause}"))?;
        }
        Ok(Self { name, zones })
    }
}

impl Setup {
    /// Sends every note on the parameter's channel, and makes no sound.
    pub fn plain() -> Self {
        Self {
            name: "MIDI only".into(),
            zones: vec![Zone::default()],
        }
    }

    /// Whatever its case, and the spaces around it.
    pub fn is_called(&self, name: &str) -> bool {
        self.name.trim().to_lowercase() == name.trim().to_lowercase()
    }

    pub fn makes_sound(&self) -> bool {
        (self.zones.iter()).any(|zone| zone.is_on && zone.sound.is_some())
    }

    pub fn soundfonts(&self) -> impl Iterator<Item = &Path> {
        self.zones.iter().filter_map(|zone| match &zone.sound {
            Some(SoundChoice::SoundFont { file, .. }) => Some(file.as_path()),
            _ => None,
        })
    }
}
