//! What is saved with a project. Whatever one release writes, every later one must read.
//!
//! The framework stores the parameters by ID. All else is the field `project`: JSON with a
//! version of its own, in which binary data is base64. Each profile, take and set-up is a part of its
//! own, and a part that cannot be read is saved back as it came.

mod merge;

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::value::{RawValue, to_raw_value};
use tasto_dsp::Profile;
use tasto_music::Transform;
use tasto_perform::{MAX_SETUPS, Setup, factory_setups};
use tasto_transcript::ExportFormat;

use crate::clip::{Base64, Clip, ClipId, StoredClip};
use crate::error::Error;
use crate::link::calibration::Calibration;
use crate::piano::{Lesson, Profiles};
use crate::selector::Switch;
use crate::set_list::SavedSetList;
pub use merge::merge_projects;

const FIELD: &str = "project";
const VERSION: u32 = 3;

/// JSON, as it was written.
type Part = Box<RawValue>;

/// All that is saved besides the parameters.
#[derive(Default)]
pub(crate) struct Project {
    pub window_size: Option<[f32; 2]>,
    pub export_format: ExportFormat,
    pub profiles: Profiles,
    pub lessons: Vec<Lesson>,
    pub set_list: SavedSetList,
    pub midi_port: Option<String>,
    pub calibration: Calibration,
    pub takes: Vec<Arc<Clip>>,
    pub open_take: Option<ClipId>,
    pub unread: Unread,
}

/// What was loaded and could not be read. Another release may do better.
#[derive(Clone, Default)]
pub(crate) struct Unread {
    profiles: Vec<Part>,
    lessons: Vec<Part>,
    setups: Vec<Part>,
    takes: Vec<Part>,
    /// Whole projects: newer ones, or text that is not JSON.
    projects: Vec<String>,
}

/// Version 1 had only the first five fields, and version 2 no lessons and no set-ups.
#[derive(Serialize, Deserialize, Default)]
#[serde(default)]
struct StoredProject {
    version: u32,
    window_size: Option<Part>,
    profile: Option<Part>,
    use_factory: Option<Part>,
    /// The take that is open.
    clip: Option<Part>,
    /// How many of the other takes are older.
    clip_place: usize,
    other_takes: Vec<Part>,
    trial_profile: Option<Part>,
    earlier_profiles: Vec<Part>,
    lessons: Vec<Part>,
    setups: Vec<Part>,
    /// The place of the one that is playing.
    setup: Option<Part>,
    switches: Option<Part>,
    midi_port: Option<Part>,
    #[serde(skip_serializing_if = "Option::is_none")]
    calibration: Option<Part>,
    export_format: Option<Part>,
    unread_projects: Vec<String>,
}

impl Project {
    pub fn to_fields(&self) -> BTreeMap<String, String> {
        let is_empty = self.takes.is_empty()
            && self.lessons.is_empty()
            && self.calibration.touch.is_none()
            && self.set_list.setups == factory_setups()
            && self.profiles == Profiles::default();
        let json = match &self.unread.projects[..] {
            [only] if is_empty && !self.unread.has_parts() => only.clone(),
            _ => serde_json::to_string(&self.to_stored()).unwrap_or_default(),
        };
        BTreeMap::from([(FIELD.to_owned(), json)])
    }

    /// Each part that can be read, and why the first that cannot. `None` if there is no project.
    /// `live` is what the project's parameters do to the notes.
    pub fn from_fields(
        fields: &BTreeMap<String, String>,
        live: Transform,
    ) -> Option<(Self, Result<(), Error>)> {
        let mut reader = Reader {
            live,
            ..Reader::default()
        };
        reader.read(fields.get(FIELD)?, true);
        let explain = |cause| {
            Err(Error::new(format!(
                "Not all that was saved could be restored: {cause}. That part is kept as it is."
            )))
        };
        Some((reader.project, reader.problem.map_or(Ok(()), explain)))
    }

    fn to_stored(&self) -> StoredProject {
        let profile = |profile: &Profile| part(&Base64(profile.to_bytes()));
        let take = |clip: &Arc<Clip>| part(&StoredClip::new(clip));
        let (profiles, mut unread) = (&self.profiles, self.unread.clone());
        let is_open = |clip: &Arc<Clip>| Some(clip.id()) == self.open_take;
        let place = self.takes.iter().position(is_open);
        // An unread part keeps the place of the one in use, until something else needs that.
        let kept = profiles.kept.as_ref().and_then(profile);
        let kept = kept.or_else(|| unread.profiles.pop());
        let open = place.and_then(|place| take(&self.takes[place]));
        let open = open.or_else(|| unread.takes.pop());
        let others = self.takes.iter().filter(|clip| !is_open(clip));
        let earlier = profiles.earlier.iter().filter_map(profile);
        StoredProject {
            version: VERSION,
            window_size: part(&self.window_size),
            profile: kept,
            use_factory: part(&profiles.use_factory),
            clip: open,
            clip_place: place.unwrap_or(0),
            other_takes: others.filter_map(take).chain(unread.takes).collect(),
            trial_profile: profiles.trial.as_ref().and_then(profile),
            earlier_profiles: earlier.chain(unread.profiles).collect(),
            lessons: self
                .lessons
                .iter()
                .filter_map(part)
                .chain(unread.lessons)
                .collect(),
            setups: (self.set_list.setups.iter().filter_map(part))
                .chain(unread.setups)
                .collect(),
            setup: part(&self.set_list.index),
            switches: part(&self.set_list.switches),
            midi_port: part(&self.midi_port),
            calibration: part(&self.calibration)
                .filter(|_| self.calibration != Calibration::default()),
            export_format: part(&self.export_format),
            unread_projects: unread.projects,
        }
    }
}

impl Unread {
    /// Adds what a later load could not read. Nothing is held twice.
    pub fn add(&mut self, mut later: Self) {
        for (parts, mut more) in [
            (&mut self.profiles, later.profiles),
            (&mut self.lessons, later.lessons),
            (&mut self.setups, later.setups),
            (&mut self.takes, later.takes),
        ] {
            more.retain(|new| parts.iter().all(|old| old.get() != new.get()));
            parts.extend(more);
        }
        later.projects.retain(|text| !self.projects.contains(text));
        self.projects.extend(later.projects);
    }

    fn has_parts(&self) -> bool {
        [&self.profiles, &self.lessons, &self.setups, &self.takes]
            .iter()
            .any(|parts| !parts.is_empty())
    }
}

#[derive(Default)]
struct Reader {
    live: Transform,
    project: Project,
    problem: Option<Error>,
}

impl Reader {
    /// Of a project that was only set aside in another, all counts as earlier work.
    fn read(&mut self, json: &str, is_outermost: bool) {
        let mut stored = match parse(json) {
            Ok(stored) => stored,
            Err(problem) => {
                self.problem.get_or_insert(problem);
                return self.project.unread.projects.push(json.to_owned());
            }
        };
        if !is_outermost {
            stored.other_takes.extend(stored.clip.take());
            let in_use = [stored.profile.take(), stored.trial_profile.take()];
            stored.earlier_profiles.extend(in_use.into_iter().flatten());
        }
        let (project, problem) = (&mut self.project, &mut self.problem);
        let unread = &mut project.unread;
        let read_take = |part: &Part| {
            value::<StoredClip>(part)?
                .into_clip(self.live)
                .map(Arc::new)
        };
        let read_profile = |part: &Part| Ok(Profile::from_bytes(&value::<Base64>(part)?.0)?);

        let mut read_takes =
            |parts| partition_readable(parts, read_take, &mut unread.takes, problem);
        let mut takes = read_takes(stored.other_takes);
        let open = read_takes(Vec::from_iter(stored.clip)).pop();
        let mut read_profiles =
            |parts| partition_readable(parts, read_profile, &mut unread.profiles, problem);
        let earlier = read_profiles(stored.earlier_profiles);
        let trial = read_profiles(Vec::from_iter(stored.trial_profile)).pop();
        let kept = read_profiles(Vec::from_iter(stored.profile)).pop();
        let lessons = partition_readable(stored.lessons, value, &mut unread.lessons, problem);
        project.lessons.extend(lessons);
        let place = stored.setup.and_then(|part| value(&part).ok());
        let playing = place.and_then(|place: usize| value::<Setup>(stored.setups.get(place)?).ok());
        let list = &mut project.set_list;
        let mut setups = partition_readable(stored.setups, value, &mut unread.setups, problem);
        setups.retain(|setup| is_outermost || !list.setups.contains(setup));
        list.setups.extend(setups);
        let too_many = list.setups.drain(MAX_SETUPS.min(list.setups.len())..);
        unread.setups.extend(too_many.filter_map(|it| part(&it)));
        if is_outermost {
            // Its place is another if one before it could not be read.
            let is_playing = |&index: &usize| list.setups.get(index) == playing.as_ref();
            let index = (0..=place.unwrap_or(0).min(MAX_SETUPS)).rfind(is_playing);
            list.index = index.filter(|_| playing.is_some()).unwrap_or(0);
            let switches = stored.switches.and_then(|part| value(&part).ok());
            list.switches = switches.unwrap_or(Switch::DEFAULTS);
            project.calibration =
                (stored.calibration.and_then(|part| value(&part).ok())).unwrap_or_default();
            project.midi_port = stored.midi_port.and_then(|part| value(&part).ok());
            project.window_size = stored.window_size.and_then(|part| value(&part).ok());
            project.export_format = stored
                .export_format
                .and_then(|part| value(&part).ok())
                .unwrap_or_default();
            project.open_take = open.as_ref().map(|clip| clip.id());
            (project.profiles.kept, project.profiles.trial) = (kept, trial);
            project.profiles.use_factory = stored.use_factory.is_some_and(|it| it.get() == "true");
        }
        let place = stored.clip_place.min(takes.len());
        takes.splice(place..place, open);
        project.takes.extend(takes);
        project.profiles.earlier.extend(earlier);
        for json in stored.unread_projects {
            self.read(&json, false);
        }
    }
}

/// Gives the parts that can be read, and puts the others in `unread`.
fn partition_readable<T>(
    parts: Vec<Part>,
    read: impl Fn(&Part) -> Result<T, Error>,
    unread: &mut Vec<Part>,
    first_problem: &mut Option<Error>,
) -> Vec<T> {
    let try_part = |part: Part| {
        let failed = |problem| {
            first_problem.get_or_insert(problem);
            unread.push(part.clone());
        };
        read(&part).map_err(failed).ok()
    };
    parts.into_iter().filter_map(try_part).collect()
}

fn part(value: &impl Serialize) -> Option<Part> {
    to_raw_value(value).ok()
}

fn value<T: DeserializeOwned>(part: &Part) -> Result<T, Error> {
    serde_json::from_str(part.get()).map_err(damaged)
}

fn damaged(cause: serde_json::Error) -> Error {
    Error::new(format!("it is damaged, or from a newer Tasto ({cause})"))
}

fn parse(json: &str) -> Result<StoredProject, Error> {
    #[derive(Deserialize)]
    struct Header {
        version: u32,
    }
    let header: Header = serde_json::from_str(json).map_err(damaged)?;
    if header.version > VERSION {
        return Err(Error::new("it was saved by a newer Tasto"));
    }
    serde_json::from_str(json).map_err(damaged)
}
