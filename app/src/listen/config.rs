//! What the standalone remembers, in `tasto/standalone.json` in the platform's config folder.

use std::fmt;
use std::fs;
use std::io::ErrorKind;
use std::num::NonZero;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tasto_session::{Error, Notice, Session};

use crate::console;

const NAME: &str = "standalone.json";
const VERSION: u64 = 1;

/// The devices that the user picked. `None` is the default.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct DeviceConfig {
    pub system: Option<String>,
    pub device: Option<String>,
    /// Counted from 1. The default is the first two, mixed.
    pub channel: Option<NonZero<u16>>,
    pub buffer: Option<NonZero<u32>>,
    pub midi_port: Option<String>,
}

impl DeviceConfig {
    /// Forgets what belonged to the old system.
    pub fn set_system(&mut self, system: Option<String>) {
        if system != self.system {
            *self = Self {
                system,
                ..Self::default()
            };
        }
    }

    /// Forgets what belonged to the old device.
    pub fn set_device(&mut self, device: Option<String>) {
        if device != self.device {
            (self.device, self.channel) = (device, None);
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Stored {
    version: u64,
    #[serde(default)]
    devices: DeviceConfig,
    /// The plugin's own state: parameters, profile, clip and window size.
    state: Option<Value>,
}

pub struct Config {
    path: PathBuf,
    /// What was last written, so that the disk is left alone while nothing changes.
    written: Vec<u8>,
}

impl Config {
    /// Restores `session`. A file that cannot be used is never lost: a damaged one is set aside,
    /// and for any other there is no `Config` to save with.
    pub fn load(session: &Session) -> (Option<Self>, DeviceConfig) {
        let Some(folder) = dirs::config_dir() else {
            return (None, DeviceConfig::default());
        };
        let folder = folder.join("tasto");
        let path = folder.join(NAME);
        let warn = |text: fmt::Arguments| {
            let text = format!("{}: {text}", path.display());
            console::warn(&text);
            session.send(Notice::problem(text));
        };
        let give_up = |cause: &dyn fmt::Display| {
            warn(format_args!(
                "{cause}; starting with the defaults, and remembering nothing"
            ));
            (None, DeviceConfig::default())
        };
        let json = match fs::read(&path) {
            Ok(bytes) => parse(&bytes),
            Err(error) if error.kind() == ErrorKind::NotFound => {
                return (Some(Self::at(path)), DeviceConfig::default());
            }
            Err(error) => return give_up(&error),
        };
        if json
            .as_ref()
            .is_ok_and(|json| json["version"].as_u64() > Some(VERSION))
        {
            return give_up(&"it was written by a newer Tasto");
        }
        let choices = match restore(json, session) {
            Ok((choices, problem)) => {
                if let Some(problem) = problem {
                    warn(format_args!("{problem}"));
                }
                choices
            }
            Err(cause) => {
                let aside = tasto_media::unused_path(&folder, NAME, "damaged");
                if fs::rename(&path, &aside).is_err() {
                    return give_up(&cause);
                }
                warn(format_args!(
                    "{cause:#}; it is kept as {}, and defaults stand in for what was not read",
                    aside.display()
                ));
                DeviceConfig::default()
            }
        };
        (Some(Self::at(path)), choices)
    }

    fn at(path: PathBuf) -> Self {
        Self {
            path,
            written: Vec::new(),
        }
    }

    pub fn save(&mut self, choices: &DeviceConfig, session: &Session) -> Result<()> {
        let stored = Stored {
            version: VERSION,
            devices: choices.clone(),
            state: Some(serde_json::from_str(&session.save_state())?),
        };
        let bytes = serde_json::to_vec_pretty(&stored)?;
        if bytes == self.written {
            return Ok(());
        }
        let folder = self.path.parent().unwrap_or(&self.path);
        fs::create_dir_all(folder)
            .with_context(|| format!("{}: cannot make this folder", folder.display()))?;
        tasto_media::write_atomically(&self.path, &bytes)?;
        self.written = bytes;
        Ok(())
    }
}

/// Windows' editors add a byte-order mark, and its shell writes UTF-16.
fn parse(bytes: &[u8]) -> Result<Value> {
    let text = match bytes {
        [] => bail!("the file is empty"),
        [0xff, 0xfe, wide @ ..] => {
            let units = wide.as_chunks().0.iter().copied().map(u16::from_le_bytes);
            char::decode_utf16(units).collect::<Result<_, _>>().ok()
        }
        _ => String::from_utf8(bytes.to_vec()).ok(),
    };
    let text = text.context("its text is not UTF-8")?;
    serde_json::from_str(text.trim_start_matches('\u{feff}')).context("it is not valid JSON")
}

/// Also gives the problem with any part of the project, which the session keeps as it is.
fn restore(json: Result<Value>, session: &Session) -> Result<(DeviceConfig, Option<Error>)> {
    let stored: Stored = serde_json::from_value(json?)?;
    let mut problem = None;
    if let Some(state) = stored.state {
        let fields = session.load_parameters(&state.to_string())?;
        problem = session.load_fields(&fields).err();
    }
    Ok((stored.devices, problem))
}
