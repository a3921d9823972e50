//! What is saved with a project. Whatever one release writes, every later one must read.
//!
//! The framework stores the parameters by ID. All else is the field `project`: JSON with a
//! version of its own, in which binary data is base64.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tasto_dsp::Profile;

use crate::clip::{Base64, Clip, StoredClip};
use crate::error::Error;

const FIELD: &str = "project";
const VERSION: u32 = 1;
/// Several times what the longest clip needs.
const MAX_PROJECT_BYTES: usize = 64 << 20;

/// All that is saved besides the parameters.
pub(crate) struct Project {
    pub window_size: Option<[f32; 2]>,
    pub profile: Option<Profile>,
    /// The profile is kept, but the factory templates are in use.
    pub use_factory: bool,
    pub clip: Option<Arc<Clip>>,
    /// The text that it was loaded from, if not all of that could be read.
    pub unread: Option<Arc<str>>,
}

#[derive(Serialize, Deserialize, Default)]
#[serde(default)]
struct StoredProject {
    version: u32,
    window_size: Option<[f32; 2]>,
    profile: Option<Base64>,
    use_factory: bool,
    clip: Option<StoredClip>,
}

impl Project {
    pub fn to_fields(&self) -> BTreeMap<String, String> {
        let stored = StoredProject {
            version: VERSION,
            window_size: self.window_size,
            profile: self
                .profile
                .as_ref()
                .map(|profile| Base64(profile.to_bytes())),
            use_factory: self.use_factory,
            clip: self.clip.as_deref().and_then(StoredClip::new),
        };
        let json = match &self.unread {
            Some(unread) if stored.profile.is_none() && stored.clip.is_none() => unread.to_string(),
            _ => serde_json::to_string(&stored).unwrap_or_default(),
        };
        BTreeMap::from([(FIELD.to_owned(), json)])
    }

    /// Each part that can be read, and why the first that cannot. `None` if there is no project.
    pub fn from_fields(fields: &BTreeMap<String, String>) -> Option<(Self, Result<(), Error>)> {
        let json = fields.get(FIELD)?;
        let mut problem = None;
        let stored = or_default(parse(json), &mut problem);
        let profile = stored
            .profile
            .map(|bytes| Profile::from_bytes(&bytes.0).map_err(Error::from));
        let profile = or_default(profile.transpose(), &mut problem);
        let clip = or_default(
            stored.clip.map(StoredClip::into_clip).transpose(),
            &mut problem,
        );
        let project = Self {
            window_size: stored.window_size,
            profile,
            use_factory: stored.use_factory,
            clip: clip.map(Arc::new),
            unread: problem.is_some().then(|| json.as_str().into()),
        };
        let explain = |cause| {
            Err(Error::new(format!(
                "Not all that was saved could be restored: {cause}"
            )))
        };
        Some((project, problem.map_or(Ok(()), explain)))
    }
}

fn or_default<T: Default>(part: Result<T, Error>, first_problem: &mut Option<Error>) -> T {
    part.unwrap_or_else(|problem| {
        first_problem.get_or_insert(problem);
        T::default()
    })
}

fn parse(json: &str) -> Result<StoredProject, Error> {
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
