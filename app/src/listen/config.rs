//! What the standalone remembers, in `tasto/standalone.json` in the platform's config folder.
//!
//! Several standalones may run at once. So none writes all that it knows: each lays its own changes
//! over what the file holds by then.

use std::fs;
use std::io::ErrorKind;
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tasto_session::{Command, Notice, Session};

use crate::console;

const NAME: &str = "standalone.json";
const VERSION: u64 = 1;
/// Stands in for that file once a newer release has taken it over.
const NAME_BESIDE_NEWER: &str = "standalone-v1.json";
const PROJECT: &str = "/state/fields/project";

/// The devices that the user picked. `None` is the default.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct DeviceConfig {
    pub system: Option<String>,
    pub device: Option<String>,
    /// Counted from 1. The default is the first two, mixed.
    pub channel: Option<NonZero<u16>>,
    pub buffer: Option<NonZero<u32>>,
    pub output: Option<String>,
    pub midi_port: Option<String>,
    /// For a footswitch, or program changes.
    pub midi_input: Option<String>,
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
    /// What this standalone had when it last loaded or saved.
    base: Value,
    /// The file that it was loaded from, which may be an older release's, until it first saves.
    loaded: Option<Value>,
    /// The file's date, when this standalone last loaded or saved it.
    modified: Option<SystemTime>,
}

impl Config {
    /// Restores `session`. There is no `Config` if the file can be neither read nor set aside.
    pub fn load(session: &Session) -> (Option<Self>, DeviceConfig) {
        let Some(folder) = dirs::config_dir() else {
            return (None, DeviceConfig::default());
        };
        let mut config = Self {
            path: folder.join("tasto").join(NAME),
            base: Value::Null,
            loaded: None,
            modified: None,
        };
        match config.restore(session) {
            Ok(choices) => (Some(config), choices),
            Err(cause) => {
                let text = "starting with the defaults, and remembering nothing";
                config.warn(session, format!("{cause:#}; {text}"));
                (None, DeviceConfig::default())
            }
        }
    }

    /// No settings have been saved before.
    pub fn is_first_start(&self) -> bool {
        self.modified.is_none()
    }

    pub fn save(&mut self, choices: &DeviceConfig, session: &Session) -> Result<()> {
        let mine = to_json(choices, session)?;
        if mine == self.base && self.modified.is_some() && self.modified == self.date() {
            return Ok(());
        }
        let folder = self.path.with_file_name("");
        fs::create_dir_all(&folder)
            .with_context(|| format!("{}: cannot make this folder", folder.display()))?;
        // Where the file system has no locks, saving without one is better than not saving.
        let _lock = tasto_media::lock_file(&folder.join(".lock"));
        let theirs = (self.read(session)).with_context(|| self.path.display().to_string())?;
        let theirs = theirs.filter(|json| Some(json) != self.loaded.as_ref());
        let merged = theirs.map_or_else(|| mine.clone(), |theirs| merge(&self.base, &mine, theirs));
        let bytes = serde_json::to_vec_pretty(&merged)?;
        if fs::read(&self.path).ok().as_ref() != Some(&bytes) {
            tasto_media::write_atomically(&self.path, &bytes)?;
        }
        (self.base, self.loaded, self.modified) = (mine, None, self.date());
        Ok(())
    }

    fn date(&self) -> Option<SystemTime> {
        fs::metadata(&self.path).and_then(|it| it.modified()).ok()
    }

    fn restore(&mut self, session: &Session) -> Result<DeviceConfig> {
        self.loaded = self.read(session)?;
        self.modified = self.date();
        let stored = self.loaded.as_ref().map(Stored::deserialize);
        let (choices, state) =
            (stored.transpose()?).map_or_else(Default::default, |it| (it.devices, it.state));
        // The session keeps, as it is, any part of the project that it cannot read.
        if let Some(Err(problem)) = state.map(|state| session.load_state(&state.to_string())) {
            self.warn(session, problem.to_string());
        }
        self.base = to_json(&choices, session)?;
        Ok(choices)
    }

    /// `None` if there is no file. A damaged one is set aside, and a newer release's left alone.
    fn read(&mut self, session: &Session) -> Result<Option<Value>> {
        session.send(Command::SetProjectFile(
            "the standalone".into(),
            self.path.clone(),
        ));
        let text = match fs::read(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            bytes => decode(&bytes?),
        };
        if text.as_deref().is_ok_and(is_newer) && self.path.ends_with(NAME) {
            let text =
                format!("it was written by a newer Tasto, so this one uses {NAME_BESIDE_NEWER}");
            self.warn(session, text);
            self.path.set_file_name(NAME_BESIDE_NEWER);
            return self.read(session);
        }
        text.and_then(|text| parse(&text))
            .map(Some)
            .or_else(|cause| {
                let aside = set_aside(&self.path).with_context(|| format!("{cause:#}"))?;
                self.warn(
                    session,
                    format!(
                        "{cause:#}; it is kept as {}, and a new one is begun",
                        aside.display()
                    ),
                );
                Ok(None)
            })
    }

    fn warn(&self, session: &Session, text: String) {
        let text = format!("{}: {text}", self.path.display());
        console::warn(&text);
        session.send(Notice::problem(text));
    }
}

fn to_json(choices: &DeviceConfig, session: &Session) -> Result<Value> {
    Ok(serde_json::to_value(Stored {
        version: VERSION,
        devices: choices.clone(),
        state: Some(serde_json::from_str(&session.save_state())?),
    })?)
}

fn decode(bytes: &[u8]) -> Result<String> {
    ensure!(!bytes.is_empty(), "the file is empty");
    let (text, _, has_errors) = encoding_rs::UTF_8.decode(bytes);
    ensure!(!has_errors, "its text is not UTF-8");
    Ok(text.into_owned())
}

fn is_newer(text: &str) -> bool {
    #[derive(Deserialize)]
    struct Header {
        version: u64,
    }
    serde_json::from_str(text).is_ok_and(|header: Header| header.version > VERSION)
}

/// Fails unless the devices and the parameters can be used.
fn parse(text: &str) -> Result<Value> {
    let json = serde_json::from_str(text).context("it is not valid JSON")?;
    if let Some(state) = serde_json::from_str::<Stored>(text)?.state {
        Session::check_state(&state.to_string())?;
    }
    Ok(json)
}

fn set_aside(path: &Path) -> Result<PathBuf> {
    let name = path.file_name().unwrap_or_default();
    let aside = tasto_media::unused_path(&path.with_file_name(""), name, "damaged");
    fs::rename(path, &aside)?;
    Ok(aside)
}

/// `theirs`, with all that has changed from `base` to `mine`.
fn merge(base: &Value, mine: &Value, theirs: Value) -> Value {
    let mut merged = mine.clone();
    // A device's name belongs to its system, so the devices go together.
    if mine["devices"] == base["devices"] && theirs["devices"].is_object() {
        merged["devices"] = theirs["devices"].clone();
    }
    let [base_params, own_params, their_params] =
        [base, mine, &theirs].map(|it| &it["state"]["params"]);
    for (id, value) in their_params.as_object().into_iter().flatten() {
        if own_params[id] == base_params[id] {
            merged["state"]["params"][id] = value.clone();
        }
    }
    let projects = [base, mine, &theirs].map(|json| json.pointer(PROJECT)?.as_str());
    if let ([Some(base), Some(mine), Some(theirs)], Some(project)) =
        (projects, merged.pointer_mut(PROJECT))
    {
        *project = tasto_session::merge_projects(base, mine, theirs).into();
    }
    merged
}
