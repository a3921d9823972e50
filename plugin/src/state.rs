//! What is saved with a project. Whatever one release writes, every later one must read.
//!
//! The framework stores the parameters by ID. All else is the field `project`: JSON with a
//! version of its own, in which binary data is base64.

use std::collections::BTreeMap;

use nice_plug::plugin::{ParamValue, PluginState};
use nice_plug::prelude::{ParamPtr, Params};
use serde::{Deserialize, Serialize};
use tasto_dsp::Profile;

use crate::Error;
use crate::clip::{Clip, StoredClip};
use crate::params::{CAPTURE_ID, TastoParams};
use crate::session::Shared;

const PROJECT_FIELD: &str = "project";
const VERSION: u32 = 1;
/// Several times what the longest clip needs.
const MAX_PROJECT_BYTES: usize = 64 << 20;

#[derive(Serialize, Deserialize, Default)]
#[serde(default)]
struct Project {
    version: u32,
    window_size: Option<[f32; 2]>,
    profile: Option<Base64>,
    /// The profile is kept, but the factory templates are in use.
    use_factory: bool,
    clip: Option<StoredClip>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct Base64(pub Vec<u8>);

impl TryFrom<String> for Base64 {
    type Error = base64::DecodeError;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        base64::Engine::decode(&base64::prelude::BASE64_STANDARD, text).map(Self)
    }
}

impl From<Base64> for String {
    fn from(bytes: Base64) -> Self {
        base64::Engine::encode(&base64::prelude::BASE64_STANDARD, bytes.0)
    }
}

// SAFETY: the pointers are into `self.params`, which lives as long as `self` and never moves
// inside the session's `Arc`.
unsafe impl Params for Shared {
    fn param_map(&self) -> Vec<(String, ParamPtr, String)> {
        self.params.param_map()
    }

    fn serialize_fields(&self) -> BTreeMap<String, String> {
        BTreeMap::from([(PROJECT_FIELD.to_owned(), save_project(self))])
    }

    fn deserialize_fields(&self, fields: &BTreeMap<String, String>) {
        if let Err(problem) = load_fields(self, fields) {
            self.report(problem);
        }
    }
}

fn save_project(shared: &Shared) -> String {
    let (profile, use_factory) = shared.piano.lock().kept();
    let clip = shared.clips.lock().clip().and_then(Clip::to_stored);
    if profile.is_none()
        && clip.is_none()
        && let Some(unread) = shared.unread_project.lock().clone()
    {
        return unread;
    }
    let project = Project {
        version: VERSION,
        window_size: *shared.window_size.lock(),
        profile: profile.map(|profile| Base64(profile.to_bytes())),
        use_factory,
        clip,
    };
    serde_json::to_string(&project).unwrap_or_default()
}

fn load_fields(shared: &Shared, fields: &BTreeMap<String, String>) -> Result<(), Error> {
    let Some(json) = fields.get(PROJECT_FIELD) else {
        return Ok(());
    };
    let loaded = load_project(shared, json);
    *shared.unread_project.lock() = loaded.is_err().then(|| json.clone());
    loaded.map_err(|cause| Error::new(format!("Not all that was saved could be restored: {cause}")))
}

/// Restores each part that can be read, and reports the first that cannot.
fn load_project(shared: &Shared, json: &str) -> Result<(), Error> {
    let (project, unreadable) = match parse_project(json) {
        Ok(project) => (project, None),
        Err(problem) => (Project::default(), Some(problem)),
    };
    if let Some(size) = project.window_size {
        *shared.window_size.lock() = Some(size);
    }
    let profile = project
        .profile
        .map(|bytes| Profile::from_bytes(&bytes.0))
        .transpose();
    shared.change_piano(|piano| {
        piano.adopt(profile.as_ref().ok().cloned().flatten());
        piano.use_factory = project.use_factory;
    });
    let clip = project.clip.map(Clip::from_stored).transpose();
    let problem = unreadable
        .or(profile.err().map(Error::from))
        .or(clip.as_ref().err().cloned());
    shared
        .clips
        .lock()
        .restore(clip.ok().flatten(), &shared.params.settings());
    shared.signals.changed();
    problem.map_or(Ok(()), Err)
}

fn parse_project(json: &str) -> Result<Project, Error> {
    #[derive(Deserialize)]
    struct Header {
        version: u32,
    }
    if json.len() > MAX_PROJECT_BYTES {
        return Err(Error::new("it is larger than 64 MB"));
    }
    let damaged = |cause| Error::new(format!("it is damaged ({cause})"));
    if serde_json::from_str::<Header>(json)
        .map_err(damaged)?
        .version
        > VERSION
    {
        return Err(Error::new("it was saved by a newer Tasto"));
    }
    serde_json::from_str(json).map_err(damaged)
}

/// Brings stored values into range, which the framework does not, and disarms the capture, which
/// would otherwise replace the saved clip when the project is first played.
pub(crate) fn make_safe(state: &mut PluginState) {
    let params = TastoParams::default();
    for (id, param, _) in params.param_map() {
        // SAFETY: `param` points into `params`.
        let (least, most) = unsafe { (param.preview_plain(0.0), param.preview_plain(1.0)) };
        match state.params.get_mut(&id) {
            Some(ParamValue::F32(value)) => *value = value.max(least).min(most),
            Some(ParamValue::I32(value)) => *value = (*value).clamp(least as i32, most as i32),
            _ => {}
        }
    }
    state
        .params
        .insert(CAPTURE_ID.to_owned(), ParamValue::Bool(false));
}

/// The whole state in the form that the framework gives to hosts, for when there is no host.
pub(crate) fn to_json(shared: &Shared) -> String {
    let stored = |(id, param, _): (String, ParamPtr, String)| {
        // SAFETY: `param` points into `shared`.
        let plain = unsafe { param.unmodulated_plain_value() };
        let value = match param {
            ParamPtr::FloatParam(_) => ParamValue::F32(plain),
            ParamPtr::IntParam(_) | ParamPtr::EnumParam(_) => ParamValue::I32(plain as i32),
            ParamPtr::BoolParam(_) => ParamValue::Bool(plain > 0.5),
        };
        (id, value)
    };
    let state = PluginState {
        version: env!("CARGO_PKG_VERSION").to_owned(),
        params: shared.param_map().into_iter().map(stored).collect(),
        fields: shared.serialize_fields(),
    };
    serde_json::to_string(&state).unwrap_or_default()
}

pub(crate) fn load_json(shared: &Shared, json: &str) -> Result<(), Error> {
    // Some text editors begin a file with a byte-order mark.
    let mut state: PluginState = serde_json::from_str(json.trim_start_matches('\u{feff}'))
        .map_err(|cause| Error::new(format!("the saved state is damaged ({cause})")))?;
    make_safe(&mut state);
    for (id, param, _) in shared.param_map() {
        let plain = match (state.params.get(&id), param) {
            (Some(&ParamValue::F32(value)), _) => value,
            (Some(&ParamValue::I32(value)), _) => value as f32,
            (Some(&ParamValue::Bool(value)), _) => f32::from(value),
            (Some(ParamValue::String(choice)), ParamPtr::EnumParam(choices)) => {
                // SAFETY: `choices` points into `shared`.
                unsafe { (*choices).set_from_id(choice) };
                continue;
            }
            _ => continue,
        };
        // SAFETY: `param` points into `shared`.
        shared.set_without_host(param, unsafe { param.preview_normalized(plain) });
    }
    load_fields(shared, &state.fields)
}
