//! The user's set-ups, in their order, and the SoundFonts that they name.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tasto_perform::{
    Fonts, MAX_SETUPS, PreparedSetup, Setup, SoundChoice, SoundFont, factory_setup, factory_setups,
};

use crate::error::Error;
use crate::selector::{Selector, Switch, SwitchAction};
use crate::task::TaskSlot;

/// How many removed set-ups can be brought back.
const MOST_REMOVED: usize = 20;

pub enum SetListCommand {
    /// To this place in the list.
    GoTo(usize),
    /// Goes to the set-up of this name, which is added if only the factory has it, and lifts the mute.
    Choose(String),
    SetMuted(bool),
    /// Replaces the set-up at this place.
    Edit(usize, Setup),
    /// Gives a zone a sound from a font that has just been read. The list may have changed
    /// meanwhile, so the set-up goes by its name.
    SetSoundFont {
        setup: String,
        zone: usize,
        sound: SoundChoice,
        font: SoundFont,
    },
    /// Puts it after the one that is playing, and goes there.
    Add(Setup),
    /// Goes to the first of these. They are put at the end, unless the list has them already. A list
    /// replaces the factory's, so that program changes find its set-ups where they were saved.
    Open(Vec<Setup>),
    /// The last one stays.
    Remove(usize),
    Swap(usize, usize),
    /// The next switch that is pressed will do this. `None` stops waiting for one.
    Learn(Option<SwitchAction>),
    /// Tries again those that could not be read.
    ReloadFonts,
}

pub struct SetListSnapshot {
    /// Never empty.
    pub setups: Arc<Vec<Setup>>,
    pub index: usize,
    pub is_muted: bool,
    /// Newest last. They are not saved.
    pub removed: Arc<Vec<Setup>>,
    /// In the order of [`SwitchAction::ALL`].
    pub switches: [Switch; 3],
    pub learning: Option<SwitchAction>,
    /// One that is not here is being read.
    pub fonts: BTreeMap<PathBuf, Result<SoundFont, String>>,
}

impl SetListSnapshot {
    pub fn current(&self) -> &Setup {
        &self.setups[self.index]
    }
}

/// What a project keeps.
#[derive(PartialEq)]
pub(crate) struct SavedSetList {
    /// Empty in a project from before there were any.
    pub setups: Vec<Setup>,
    pub index: usize,
    pub switches: [Switch; 3],
}

impl Default for SavedSetList {
    fn default() -> Self {
        Self {
            setups: Vec::new(),
            index: 0,
            switches: Switch::DEFAULTS,
        }
    }
}

pub(crate) struct SetList {
    selector: Arc<Selector>,
    setups: Arc<Vec<Setup>>,
    removed: Arc<Vec<Setup>>,
    fonts: Fonts,
    /// The SoundFont that is being read.
    reading: Option<PathBuf>,
    reader: TaskSlot<SoundFont>,
    /// The place to go to, once the audio thread has been given the list as it is now.
    unpublished: Option<usize>,
    /// As they were when the user's work was last counted.
    counted: (Arc<Vec<Setup>>, [Switch; 3]),
}

impl SetList {
    pub fn new(selector: Arc<Selector>) -> Self {
        let setups = Arc::new(factory_setups());
        selector.set_list(setups.len(), 0);
        Self {
            counted: (Arc::clone(&setups), selector.switches()),
            selector,
            setups,
            removed: Arc::default(),
            fonts: Fonts::default(),
            reading: None,
            reader: TaskSlot::default(),
            unpublished: None,
        }
    }

    /// [`SetList::publish`] must follow this, and every other change.
    pub fn apply(&mut self, command: SetListCommand) -> Result<(), Error> {
        let (index, count) = (self.selector.index(), self.setups.len());
        match command {
            SetListCommand::GoTo(index) => self.selector.go_to(index),
            SetListCommand::Choose(name) => {
                let own = self.setups.iter().find(|it| it.is_called(&name)).cloned();
                self.open(Vec::from_iter(own.or_else(|| factory_setup(&name))))?;
                self.selector.set_muted(false);
            }
            SetListCommand::SetMuted(is_muted) => self.selector.set_muted(is_muted),
            SetListCommand::Edit(place, setup) if place < count => {
                self.change(index)[place] = setup;
            }
            SetListCommand::SetSoundFont {
                setup,
                zone,
                sound,
                font,
            } => {
                let has_it = |&place: &usize| {
                    self.setups[place].name == setup && zone < self.setups[place].zones.len()
                };
                let place = [index].into_iter().chain(0..count).find(has_it);
                let place = place.ok_or_else(|| Error::new("That zone is no longer there."))?;
                if let SoundChoice::SoundFont { file, .. } = &sound {
                    self.fonts.insert(file.clone(), Ok(font));
                }
                self.change(index)[place].zones[zone].sound = Some(sound);
            }
            SetListCommand::Add(setup) => {
                self.insert(index + 1, vec![setup.clone()])?;
                Arc::make_mut(&mut self.removed).retain(|it| *it != setup);
            }
            SetListCommand::Open(setups) => self.open(setups)?,
            SetListCommand::Remove(place) if place < count && count > 1 => {
                let removed = self
                    .change(index - usize::from(place < index))
                    .remove(place);
                self.keep_removed(removed);
            }
            SetListCommand::Swap(a, b) if a.max(b) < count => {
                let follows = [(a, b), (b, a)].into_iter().find(|it| it.0 == index);
                self.change(follows.map_or(index, |it| it.1)).swap(a, b);
            }
            SetListCommand::Learn(action) => self.selector.learn(action),
            SetListCommand::ReloadFonts => self.fonts.forget_failures(),
            SetListCommand::Edit(..) | SetListCommand::Remove(_) | SetListCommand::Swap(..) => {}
        }
        Ok(())
    }

    pub fn snapshot(&self) -> SetListSnapshot {
        let files = self.setups.iter().flat_map(Setup::soundfonts);
        let font = |file: &Path| Some((file.to_owned(), self.fonts.get(file)?.clone()));
        SetListSnapshot {
            setups: Arc::clone(&self.setups),
            index: self.selector.index(),
            is_muted: self.selector.is_muted(),
            removed: Arc::clone(&self.removed),
            switches: self.selector.switches(),
            learning: self.selector.learning(),
            fonts: files.filter_map(font).collect(),
        }
    }

    pub fn saved(&self) -> SavedSetList {
        SavedSetList {
            setups: self.setups.to_vec(),
            index: self.selector.index(),
            switches: self.selector.switches(),
        }
    }

    /// A project without set-ups plays as it always has. Any that make way can be brought back.
    pub fn restore(&mut self, saved: SavedSetList) {
        if saved.setups.is_empty() {
            if self.open(vec![Setup::plain()]).is_err() {
                let last = MAX_SETUPS - 1;
                let replaced = std::mem::replace(&mut self.change(last)[last], Setup::plain());
                self.keep_removed(replaced);
            }
        } else {
            let old = std::mem::replace(self.change(saved.index), saved.setups);
            let factory = factory_setups();
            for setup in old {
                if !self.setups.contains(&setup) && !factory.contains(&setup) {
                    self.keep_removed(setup);
                }
            }
            self.selector.set_switches(saved.switches);
        }
        self.take_has_changed();
    }

    pub fn prepared(&self) -> Arc<[PreparedSetup]> {
        (self.setups.iter().map(|it| self.fonts.prepare(it))).collect()
    }

    /// If the list has changed, `write` gives it to the audio thread.
    pub fn publish(&mut self, write: impl FnOnce(Arc<[PreparedSetup]>)) {
        if let Some(index) = self.unpublished.take() {
            write(self.prepared());
            self.selector.set_list(self.setups.len(), index);
        }
    }

    /// Whether the user has changed anything since the last call.
    pub fn take_has_changed(&mut self) -> bool {
        let now = (Arc::clone(&self.setups), self.selector.switches());
        let before = std::mem::replace(&mut self.counted, now);
        !Arc::ptr_eq(&before.0, &self.setups) || before.1 != self.counted.1
    }

    /// Reads the SoundFonts, one after another. Returns why one could not be read.
    pub fn poll(&mut self) -> Option<String> {
        let mut problem = None;
        if let Some(outcome) = self.reader.poll()
            && let Some(file) = self.reading.take()
        {
            let outcome = outcome.map_err(|error| error.to_string());
            problem = outcome.as_ref().err().cloned();
            self.fonts.insert(file, outcome);
            self.unpublished = Some(self.selector.index());
        }
        self.fonts.keep_only(&self.setups);
        if let Some(file) = self.unread_font().filter(|_| self.reading.is_none()) {
            let file = self.reading.insert(file).clone();
            (self.reader).start("tasto-font", move |_| {
                Fonts::read(&file).map_err(Error::new)
            });
        }
        problem.map(|cause| format!("{cause}. Its zones make no sound, and still send MIDI."))
    }

    pub fn is_busy(&self) -> bool {
        self.reading.is_some() || self.unread_font().is_some()
    }

    fn unread_font(&self) -> Option<PathBuf> {
        let mut files = self.setups.iter().flat_map(Setup::soundfonts);
        (files.find(|file| self.fonts.get(file).is_none())).map(Path::to_owned)
    }

    fn open(&mut self, setups: Vec<Setup>) -> Result<(), Error> {
        if setups.is_empty() {
            return Ok(());
        }
        match (self.setups.windows(setups.len())).position(|run| run == setups) {
            Some(place) => self.selector.go_to(place),
            None if setups.len() > 1 && *self.setups == factory_setups() => {
                *self.change(0) = setups;
            }
            None => self.insert(self.setups.len(), setups)?,
        }
        Ok(())
    }

    fn insert(&mut self, place: usize, setups: Vec<Setup>) -> Result<(), Error> {
        if self.setups.len() + setups.len() > MAX_SETUPS {
            let text = format!("A set list holds {MAX_SETUPS} set-ups. Remove some first.");
            return Err(Error::new(text));
        }
        self.change(place).splice(place..place, setups);
        Ok(())
    }

    /// The list, to be changed so that `index` is the place to be.
    fn change(&mut self, index: usize) -> &mut Vec<Setup> {
        self.unpublished = Some(index);
        Arc::make_mut(&mut self.setups)
    }

    fn keep_removed(&mut self, setup: Setup) {
        let removed = Arc::make_mut(&mut self.removed);
        removed.retain(|it| *it != setup);
        removed.push(setup);
        removed.drain(..removed.len().saturating_sub(MOST_REMOVED));
    }
}
