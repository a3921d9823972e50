//! Every profile that a project has had. A new one never destroys the one before.

use tasto_dsp::Profile;

#[derive(Clone, Default, PartialEq)]
pub(crate) struct Profiles {
    pub kept: Option<Profile>,
    /// Newly learned, and waiting to be kept or discarded.
    pub trial: Option<Profile>,
    /// Oldest first.
    pub earlier: Vec<Profile>,
    /// The factory templates are in use though there is a profile.
    pub use_factory: bool,
}

impl Profiles {
    pub fn own(&self) -> Option<&Profile> {
        self.trial.as_ref().or(self.kept.as_ref())
    }

    /// `None` goes back to the factory templates.
    pub fn keep(&mut self, profile: Option<Profile>) {
        let displaced = [
            std::mem::replace(&mut self.kept, profile),
            self.trial.take(),
        ];
        self.retire(displaced.into_iter().flatten());
        self.use_factory = false;
    }

    /// `None` ends the trial.
    pub fn put_on_trial(&mut self, profile: Option<Profile>) {
        let displaced = std::mem::replace(&mut self.trial, profile);
        self.retire(displaced);
        self.use_factory = false;
    }

    /// Takes on what differs in a saved copy. A trial that it does not know of goes on.
    pub fn follow(&mut self, saved: Self) {
        let trial = saved.trial.or(self.trial.clone());
        let trial = trial.filter(|trial| Some(trial) != saved.kept.as_ref());
        let displaced = [
            std::mem::replace(&mut self.trial, trial),
            std::mem::replace(&mut self.kept, saved.kept),
        ];
        let mut unknown = saved.earlier;
        unknown.retain(|profile| !self.earlier.contains(profile));
        self.retire(unknown.into_iter().chain(displaced.into_iter().flatten()));
        self.use_factory = saved.use_factory;
    }

    fn retire(&mut self, profiles: impl IntoIterator<Item = Profile>) {
        for profile in profiles {
            self.earlier.retain(|other| *other != profile);
            self.earlier.push(profile);
        }
        let in_use = [self.kept.as_ref(), self.trial.as_ref()];
        self.earlier.retain(|other| !in_use.contains(&Some(other)));
    }
}
