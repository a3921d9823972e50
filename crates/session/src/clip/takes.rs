//! Every clip that a project has had, and which of them is open.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::document::Clip;
use super::outline::ClipId;

/// The takes that are not open keep this much audio in memory. The rest is read again when needed.
const SPARE_BYTES: usize = 64 << 20;

#[derive(Default)]
pub(super) struct Takes {
    /// Oldest first. They are shared with snapshots, and copied if they change while one is held.
    all: Vec<Arc<Clip>>,
    open: Option<ClipId>,
    /// These can be brought back, the last one first. They are not saved.
    removed: Vec<Arc<Clip>>,
    /// Captures whose files are not known to be whole.
    only_in_memory: Vec<ClipId>,
}

impl Takes {
    pub fn all(&self) -> &[Arc<Clip>] {
        &self.all
    }

    pub fn open(&self) -> Option<&Arc<Clip>> {
        self.all.iter().find(|clip| Some(clip.id()) == self.open)
    }

    pub fn open_mut(&mut self) -> Option<&mut Clip> {
        self.get_mut(self.open?)
    }

    pub fn get_mut(&mut self, id: ClipId) -> Option<&mut Clip> {
        let found = self.all.iter_mut().find(|clip| clip.id() == id);
        found.map(Arc::make_mut)
    }

    pub fn last_removed(&self) -> Option<&Arc<Clip>> {
        self.removed.last()
    }

    /// Returns whether that is a change.
    pub fn set_open(&mut self, id: Option<ClipId>) -> bool {
        let id = id.filter(|&id| self.all.iter().any(|clip| clip.id() == id));
        let has_changed = std::mem::replace(&mut self.open, id) != id;
        self.free_memory();
        has_changed
    }

    pub fn add(&mut self, clip: Clip) {
        self.all.push(Arc::new(clip));
    }

    pub fn add_capture(&mut self, clip: Clip) {
        self.only_in_memory.push(clip.id());
        self.add(clip);
    }

    pub fn mark_on_disk(&mut self, path: &Path) {
        let clips = self.all.iter().chain(&self.removed);
        for clip in clips.filter(|clip| clip.file() == Some(path)) {
            self.only_in_memory.retain(|&id| id != clip.id());
        }
        self.free_memory();
    }

    pub fn remove(&mut self, id: ClipId) {
        let found = self.all.extract_if(.., |clip| clip.id() == id);
        self.removed.extend(found);
    }

    pub fn bring_back(&mut self) -> Option<ClipId> {
        self.all.push(self.removed.pop()?);
        self.all.last().map(|clip| clip.id())
    }

    /// Takes in a saved clip. One that is here already keeps its audio and its undo history.
    pub fn merge(&mut self, saved: Arc<Clip>) {
        let id = saved.id();
        let removed = self.removed.extract_if(.., |clip| clip.id() == id);
        self.all.extend(removed);
        match self.get_mut(id) {
            Some(clip) => clip.follow(&saved),
            None => self.all.push(saved),
        }
    }

    /// Those of the takes that have not been removed.
    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        let paths = self.all.iter().filter_map(|clip| clip.file());
        paths.map(Path::to_owned)
    }

    fn free_memory(&mut self) {
        let mut held = 0;
        for clip in self
            .all
            .iter_mut()
            .rev()
            .chain(self.removed.iter_mut().rev())
        {
            if Some(clip.id()) != self.open && !self.only_in_memory.contains(&clip.id()) {
                held += clip.audio.as_ref().map_or(0, |audio| audio.bytes());
                if held > SPARE_BYTES && clip.has_audio() {
                    Arc::make_mut(clip).audio = None;
                }
            }
        }
    }
}
