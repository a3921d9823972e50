//! Which options go together.

use tasto_dsp::Mode;
use tasto_media::FileKind;
use tasto_models::hnds::Dynamics;
use tasto_music::Division;
use tasto_transcript::Model;

use super::Options;
use super::shared::check_pedal;
use super::sheet::Sheet;
use crate::usage_error::UsageError;

impl Options {
    /// Refuses an option that the chosen model would pass over.
    pub fn check(&self) -> Result<(), UsageError> {
        use Model::{Chords, Cnhf, Detector, Npca, Tempo};
        let Options {
            beat,
            hnds,
            npca,
            fitting,
            ..
        } = self;
        let is_sheet = self.format().is_sheet;
        let owners: [(&str, bool, &[Model]); _] = [
            ("tempo-hint", beat.tempo_hint.is_some(), &[Tempo]),
            ("half-tempo", beat.half_tempo, &[Tempo]),
            ("double-tempo", beat.double_tempo, &[Tempo]),
            ("bar-lines", !beat.bar_lines.is_empty(), &[Tempo]),
            ("guide", hnds.guide.is_some(), &[Chords]),
            ("dynamics", hnds.dynamics.is_some(), &[Chords]),
            ("transitions", hnds.transitions.is_some(), &[Chords]),
            ("period", npca.period.is_some(), &[Npca]),
            ("backing", npca.backing.is_some(), &[Npca]),
            ("solo", npca.solo.is_some(), &[Npca]),
            ("plain-nmf", npca.plain_nmf, &[Npca]),
            ("cold-start", fitting.cold_start, &[Tempo, Chords, Npca]),
            (
                "iterations",
                fitting.iterations.is_some(),
                &[Tempo, Chords, Npca, Cnhf],
            ),
            ("seed", fitting.seed.is_some(), &[Tempo, Chords, Npca, Cnhf]),
            ("profile", self.engine.profile.is_some(), &[Detector]),
        ];
        let is_stray = |(_, given, owners): &(_, bool, &[Model])| {
            *given && !owners.iter().any(|&owner| self.has(owner))
        };
        if let Some((flag, _, owners)) = owners.into_iter().find(is_stray) {
            let names: Vec<_> = owners.iter().map(|owner| owner.purpose()).collect();
            return Err(UsageError(format!(
                "--{flag} needs --model {}",
                names.join(" or ")
            )));
        }
        let dynamics = hnds.dynamics.unwrap_or_default();
        let part = self.start.unwrap_or(0.0)..=self.end.unwrap_or(f64::INFINITY);
        let mut bar_lines = beat.bar_lines.iter().flatten().chain(&beat.downbeat);
        let has_sound = self.files.kinds().contains(&FileKind::Wav);
        let clash = if self.files.has_none_and_more() {
            "--format none writes nothing, so it goes with no other format, --plot or --sent"
        } else if has_sound && self.setup.is_none() {
            "a .wav is the sound of a set-up, and needs --live and --setup: for the notes, end the name in .mid or .musicxml"
        } else if self.no_piano && !has_sound {
            "--no-piano needs a .wav to write"
        } else if part.end() <= part.start() {
            "--end must come after --start"
        } else if bar_lines.any(|time| !part.contains(time)) {
            "--downbeat and --bar-lines are times of the whole recording, and must lie between --start and --end"
        } else if !is_sheet && self.sheet != Sheet::default() {
            "--shortest, --without, --lead-sheet, --title and --composer need --format musicxml, mxl or pdf"
        } else if self.has(Detector) && self.has(Cnhf) {
            "--model detector is for a piano, and instruments for anything else: give one of them"
        } else if self.has(Tempo) && self.click_tempo().is_some() {
            "--model tempo finds the tempo: use --tempo-hint in place of --tempo"
        } else if beat.downbeat.is_some() && !self.has(Tempo) && self.tempo.is_none() {
            "--downbeat needs --model tempo, or --tempo"
        } else if self.swing.is_some() && !self.quantise.is_some_and(Division::can_swing) {
            "--swing needs steps that come in pairs, such as --quantise 1/8: triplets do not"
        } else if (self.quantise.is_some() || self.straighten) && self.files.sent {
            "--sent tells when the notes were heard, so it does not go with --quantise or --straighten"
        } else if hnds.guide.is_some() && dynamics != Dynamics::Hnds {
            "--guide needs --dynamics hnds: the baselines take no guide"
        } else if hnds.transitions.is_some() && dynamics == Dynamics::IsNmf {
            "--transitions needs --dynamics nds or hnds"
        } else {
            return check_pedal(self.pedal, self.live);
        };
        Err(UsageError(clash.into()))
    }

    /// The first of them that is about sound, and so cannot be obeyed for a MIDI file.
    pub(crate) fn needing_sound(&self) -> Option<String> {
        let (engine, input) = (&self.engine, &self.engine.input);
        let flags = [
            ("live", self.live.is_some()),
            ("track", self.reading.options().track.is_some()),
            ("profile", engine.profile.is_some()),
            ("sensitivity", engine.sensitivity.is_some()),
            ("gate", input.gate.is_some()),
            ("reference", input.reference.is_some()),
            ("fixed-tuning", input.fixed_tuning),
            ("guide", self.hnds.guide.is_some()),
            ("dynamics", self.hnds.dynamics.is_some()),
            ("transitions", self.hnds.transitions.is_some()),
            ("cold-start", self.fitting.cold_start),
            ("iterations", self.fitting.iterations.is_some()),
        ];
        let flag = flags.into_iter().find(|flag| flag.1);
        let of_notes = [Model::Detector, Model::Tempo, Model::Chords];
        let model = self.model.iter().find(|model| !of_notes.contains(model));
        let model = model.map(|model| format!("--model {}", model.purpose()));
        flag.map(|flag| format!("--{}", flag.0)).or(model)
    }

    /// For options that are valid, but may not do what was meant.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if let Some(Division::OfBeat(parts @ (8 | 16))) = self.quantise {
            warnings.push(format!(
                "--quantise {parts} divides each beat into {parts}; for {parts}th notes, give 1/{parts}"
            ));
        }
        if self.engine.beta.is_some() && self.live != Some(Mode::Classic) {
            warnings.push("--beta changes nothing without --live classic".into());
        }
        warnings
    }
}
