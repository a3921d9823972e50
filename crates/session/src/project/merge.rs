//! Saving a project to a file that another Tasto saves to as well, as two standalones do.

use serde_json::Value;

use super::{Part, Reader, StoredProject, VERSION, parse, part, value};
use crate::clip::ClipId;
use crate::link::calibration::Calibration;

/// `theirs`, with all that has changed from `base` to `mine`. A take that both have changed is
/// kept twice, and a profile that has to give way joins the earlier ones.
pub fn merge_projects(base: &str, mine: &str, theirs: &str) -> String {
    if theirs == base {
        return mine.to_owned();
    }
    // A release that cannot merge has written over the file, and so has removed nothing on purpose.
    let is_overwritten = parse(theirs).is_ok_and(|it| it.version < VERSION);
    let has_news = |own: &StoredProject| mine != base || is_overwritten || !own.lessons.is_empty();
    let Some(own) = parse(mine).ok().filter(has_news) else {
        return theirs.to_owned();
    };
    let base = parse(base).ok().filter(|_| !is_overwritten);
    let merged = merge(&base.unwrap_or_default(), &own, &up_to_date(theirs));
    serde_json::to_string(&merged).unwrap_or_default()
}

/// As this release would have written it, so that its parts can be compared.
fn up_to_date(json: &str) -> StoredProject {
    let current = parse(json).ok().filter(|it| it.version == VERSION);
    current.unwrap_or_else(|| {
        let mut reader = Reader::default();
        reader.read(json, true);
        reader.project.to_stored()
    })
}

fn merge(base: &StoredProject, mine: &StoredProject, theirs: &StoredProject) -> StoredProject {
    let all = [base, mine, theirs];
    let latest = |field: fn(&StoredProject) -> &Option<Part>| {
        let text = |project| field(project).as_deref().map(|part| part.get());
        field(if text(mine) == text(base) {
            theirs
        } else {
            mine
        })
        .clone()
    };
    let (profile, trial_profile) = (latest(|it| &it.profile), latest(|it| &it.trial_profile));
    let mut earlier_profiles = merge_lists(all.map(profiles), |part| part.get());
    earlier_profiles.retain(|it| !has(profile.iter().chain(&trial_profile), it));

    // One that is in `mine` is still under way here, whoever else has learned from its beginning.
    let is_theirs = |it: &&Part| !has(base.lessons.iter().chain(&mine.lessons), it);
    let lessons = theirs.lessons.iter().filter(is_theirs).chain(&mine.lessons);

    let (setups, setup) = merge_set_lists(all);

    let mut takes = merge_takes(all.map(Take::all));
    let [was_open, open, open_there] = all.map(|it| Some(Take::new(it.clip.as_ref()?).id));
    let open = if open == was_open { open_there } else { open };
    let place = takes.iter().position(|it| Some(&it.id) == open.as_ref());
    StoredProject {
        version: VERSION,
        window_size: latest(|it| &it.window_size),
        use_factory: latest(|it| &it.use_factory),
        export_format: latest(|it| &it.export_format),
        profile,
        trial_profile,
        earlier_profiles,
        lessons: lessons.cloned().collect(),
        setups,
        setup: part(&setup),
        switches: latest(|it| &it.switches),
        // Mere playing changes the rest of it, and must not undo a sound check.
        calibration: match touch(mine) == touch(base) && touch(theirs) != touch(base) {
            true => theirs.calibration.clone(),
            false => latest(|it| &it.calibration),
        },
        midi_port: latest(|it| &it.midi_port),
        clip: place.and_then(|place| takes.remove(place).into_part()),
        clip_place: place.unwrap_or(0),
        other_takes: takes.into_iter().filter_map(Take::into_part).collect(),
        unread_projects: merge_lists(all.map(|it| it.unread_projects.clone()), String::as_str),
    }
}

fn touch(project: &StoredProject) -> Option<[f32; 2]> {
    value::<Calibration>(project.calibration.as_ref()?)
        .ok()?
        .touch
}

fn has<'a>(mut parts: impl Iterator<Item = &'a Part>, part: &Part) -> bool {
    parts.any(|other| other.get() == part.get())
}

/// With the place of the one that is playing. A set-up that both have changed is kept twice.
fn merge_set_lists([base, mine, theirs]: [&StoredProject; 3]) -> (Vec<Part>, usize) {
    fn texts(project: &StoredProject) -> Vec<&str> {
        project.setups.iter().map(|part| part.get()).collect()
    }
    fn playing(project: &StoredProject) -> Option<&str> {
        let place: usize = value(project.setup.as_ref()?).ok()?;
        Some(project.setups.get(place)?.get())
    }
    let setups = if texts(mine) == texts(base) && !theirs.setups.is_empty() {
        theirs.setups.clone()
    } else if texts(theirs) == texts(base) || theirs.setups.is_empty() {
        mine.setups.clone()
    } else {
        // In my order, so that a set-up which I have edited keeps its place.
        merge_lists([base, theirs, mine].map(|it| it.setups.clone()), |it| {
            it.get()
        })
    };
    let has_moved = playing(mine) != playing(base);
    let wanted = playing(theirs).filter(|_| !has_moved).into_iter();
    let mut wanted = wanted.chain(playing(mine));
    let place = wanted.find_map(|text| setups.iter().position(|it| it.get() == text));
    (setups, place.unwrap_or(0))
}

fn profiles(project: &StoredProject) -> Vec<Part> {
    let in_use = project.profile.iter().chain(&project.trial_profile);
    (project.earlier_profiles.iter().chain(in_use).cloned()).collect()
}

fn merge_lists<T>([base, mut mine, mut theirs]: [Vec<T>; 3], text: fn(&T) -> &str) -> Vec<T> {
    let has = |list: &[T], item: &T| list.iter().any(|other| text(other) == text(item));
    theirs.retain(|item| has(&mine, item) || !has(&base, item));
    mine.retain(|item| !has(&theirs, item) && !has(&base, item));
    theirs.extend(mine);
    theirs
}

fn merge_takes([base, mine, mut takes]: [Vec<Take>; 3]) -> Vec<Take> {
    // By its contents too, since an earlier clash may have given it another ID.
    let place = |takes: &[Take], old: &Take| {
        let exact = takes.iter().position(|it| it == old);
        let is_copy = |it: &Take| it.rest == old.rest && base.iter().all(|own| own.id != it.id);
        exact.or_else(|| takes.iter().position(is_copy))
    };
    for removed in (base.iter()).filter(|old| mine.iter().all(|it| it.id != old.id)) {
        place(&takes, removed).map(|place| takes.remove(place));
    }
    for mut take in mine.into_iter().filter(|it| !base.contains(it)) {
        let old = base.iter().find(|old| old.id == take.id);
        match old.and_then(|old| place(&takes, old)) {
            Some(place) => takes[place].rest = take.rest,
            None if takes.contains(&take) => {}
            None => {
                if takes.iter().any(|it| it.id == take.id) {
                    take.id = serde_json::json!(ClipId::random());
                }
                takes.push(take);
            }
        }
    }
    takes
}

#[derive(PartialEq)]
struct Take {
    id: Value,
    rest: Value,
}

impl Take {
    fn new(part: &Part) -> Self {
        let mut rest: Value = serde_json::from_str(part.get()).unwrap_or_default();
        let id = rest.get_mut("id").map(Value::take).unwrap_or_default();
        Self { id, rest }
    }

    /// Oldest first.
    fn all(project: &StoredProject) -> Vec<Self> {
        let others = &project.other_takes;
        let (older, newer) = others.split_at(project.clip_place.min(others.len()));
        let parts = older.iter().chain(&project.clip).chain(newer);
        parts.map(Self::new).collect()
    }

    fn into_part(mut self) -> Option<Part> {
        if let Some(id) = self.rest.get_mut("id") {
            *id = self.id;
        }
        part(&self.rest)
    }
}
