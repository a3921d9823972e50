//! From what the piano does to what each zone plays.

use tasto_music::Transform;
use tasto_synth::PARTS;

use crate::action::Action;
use crate::bass::Bass;
use crate::channels::Channels;
use crate::melody::Melody;
use crate::pad::Pad;
use crate::setup::MAX_ZONES;
use crate::strokes::{KeySet, Strokes, Voicing};
use crate::voices::{Output, Port, Voice, Voices};
use crate::zone::{Plays, Zone};

/// What applies to all zones.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Master {
    /// The set-up's place in its list. While that stays, a change to a zone is an edit.
    pub setup: usize,
    /// From 0, for zones that have none of their own.
    pub channel: u8,
    pub transform: Transform,
    pub is_muted: bool,
}

/// A zone, and what it has heard.
#[derive(Default)]
struct Player {
    zone: Zone<()>,
    channel: Option<u8>,
    part: Option<u8>,
    strokes: Strokes,
    bass: Bass,
    melody: Melody,
    pad: Pad,
    /// What it plays, unless it plays every note.
    voicing: KeySet,
}

impl Player {
    fn ports(&self) -> impl Iterator<Item = Port> + use<> {
        let (channel, part) = (self.channel.map(Port::Channel), self.part.map(Port::Part));
        channel.into_iter().chain(part)
    }

    fn follow(&mut self, now: f64) -> Option<Voicing> {
        let group = self
            .strokes
            .take_group(now, |pitch, group| match self.zone.plays {
                Plays::Bass => Some(pitch) < group.lowest(),
                Plays::Melody => Some(pitch) > group.highest(),
                _ => true,
            });
        match self.zone.plays {
            Plays::EveryNote => None,
            Plays::Bass => self.bass.follow(&self.strokes, group, now),
            Plays::Melody => self.melody.follow(&self.strokes, group),
            Plays::Chord => self.pad.follow(&self.strokes, group, now),
        }
    }
}

pub(crate) struct Performer {
    master: Master,
    players: Box<[Option<Player>; MAX_ZONES]>,
    voices: Voices,
    pub channels: Channels,
    /// Of each key's latest stroke.
    velocities: [u8; 128],
    down: KeySet,
    /// Up, and held by the pedal.
    ringing: KeySet,
    is_pedal_down: bool,
}

impl Default for Performer {
    fn default() -> Self {
        Self {
            master: Master::default(),
            players: Box::default(),
            voices: Voices::default(),
            channels: Channels::default(),
            velocities: [0; 128],
            down: KeySet::default(),
            ringing: KeySet::default(),
            is_pedal_down: false,
        }
    }
}

impl Performer {
    /// Plays these zones from now on. What is ringing rings on, unless all is muted or moved.
    pub fn select<S>(&mut self, zones: &[Zone<S>], master: Master, send: &mut Output) {
        let old = std::mem::replace(&mut self.master, master);
        let moves = |it: Master| (it.channel, it.transform.transpose, it.is_muted);
        let mut has_changed = moves(old) != moves(master);
        if has_changed {
            self.end_notes(send);
        }
        if old.setup != master.setup {
            self.channels.begin_setup();
        }
        for index in 0..MAX_ZONES {
            let zone = zones.get(index).filter(|it| it.is_on && !master.is_muted);
            let zone = zone.map(|it| it.with_sound(it.sound.as_ref().map(drop)));
            // A pad that went on would keep the old sound in every note that its chords share.
            let is_new_pad =
                old.setup != master.setup && zone.is_some_and(|it| it.plays == Plays::Chord);
            if is_new_pad {
                self.change_zone(index, None, send);
            }
            if self.players[index].as_ref().map(|player| player.zone) != zone {
                self.change_zone(index, zone, send);
                has_changed = true;
            }
        }
        if has_changed {
            for player in self.players.iter_mut().flatten() {
                let own = player.zone.channel.map(|it| it.saturating_sub(1) & 15);
                player.channel = (player.zone.sends_midi).then(|| own.unwrap_or(master.channel));
            }
            let players = self.players.iter().flatten();
            (self.channels).set_zones(players.filter_map(|it| Some((it.channel?, &it.zone))));
        }
        self.update_channels(send);
    }

    /// The synth's part for this zone.
    pub fn part(&self, zone: usize) -> Option<u8> {
        self.players.get(zone)?.as_ref()?.part
    }

    fn change_zone(&mut self, index: usize, zone: Option<Zone<()>>, send: &mut Output) {
        let route = |it: &Zone<()>| {
            let ports = (it.sound, it.sends_midi, it.channel);
            (it.plays, it.keys, it.transpose, ports)
        };
        if let (Some(player), Some(zone)) = (&mut self.players[index], zone)
            && route(&player.zone) == route(&zone)
        {
            player.zone = zone;
            return;
        }
        if let Some(old) = self.players[index].take() {
            for voice in (self.voices.all.iter_mut()).filter(|it| it.zone == Some(index)) {
                let sounding = old.strokes.sounding;
                let has_own_key = voice.plays != Plays::Chord && sounding.contains(voice.pitch);
                voice.held_by = match has_own_key {
                    true => KeySet::of(voice.pitch),
                    false => sounding,
                };
                voice.zone = None;
            }
            self.end_unheld(send);
        }
        self.players[index] = zone.map(|zone| Player {
            zone,
            part: zone.sound.and_then(|()| self.free_part()),
            ..Player::default()
        });
    }

    /// One where nothing rings, if there is such a one.
    fn free_part(&self) -> Option<u8> {
        let is_taken = |part| (0..MAX_ZONES).any(|zone| self.part(zone) == Some(part));
        let free = (0..PARTS.min(16) as u8).filter(|&part| !is_taken(part));
        free.min_by_key(|&part| self.voices.is_busy(Port::Part(part)))
    }

    pub fn act(&mut self, action: Action, now: f64, send: &mut Output) {
        match action {
            Action::On { pitch, velocity } => {
                self.lift_key(pitch, send);
                self.damp(pitch, now, send);
                self.down.insert(pitch);
                self.velocities[usize::from(pitch & 127)] = velocity;
                self.strike(pitch, false, now, send);
            }
            Action::Sure { pitch } if self.down.contains(pitch) => {
                self.strike(pitch, true, now, send);
            }
            Action::Off { pitch } if self.down.contains(pitch) => {
                self.lift_key(pitch, send);
                match self.is_pedal_down {
                    true => self.ringing.insert(pitch),
                    false => self.damp(pitch, now, send),
                }
            }
            Action::Pedal { down: true } => self.press_pedal(send),
            Action::Pedal { down: false } => {
                self.is_pedal_down = false;
                self.voices.lift_pedals(send);
                (self.ringing.iter()).for_each(|pitch| self.damp(pitch, now, send));
            }
            Action::Release => self.release(send),
            Action::Sure { .. } | Action::Off { .. } | Action::Tuning { .. } => {}
        }
    }

    /// Lets the zones that choose their notes do so. Returns whether they need more of this.
    pub fn tick(&mut self, now: f64, send: &mut Output) -> bool {
        let mut is_active = false;
        for index in 0..MAX_ZONES {
            let chooses = |player: &&mut Player| player.zone.plays != Plays::EveryNote;
            let Some(player) = self.players[index].as_mut().filter(chooses) else {
                continue;
            };
            let voicing = player.follow(now);
            is_active |= voicing.is_some()
                || !player.voicing.is_empty()
                || !player.strokes.sounding.is_empty()
                || player.strokes.is_gathering();
            let Some(new) = voicing else { continue };
            let (old, plays) = (player.voicing, player.zone.plays);
            player.voicing = new.keys;
            let beginning = match new.is_struck {
                true => new.keys,
                false => new.keys.without(old),
            };
            let kept = new.keys.without(beginning);
            // The bass of an earlier set-up gives way to this one's, as it would have to its own.
            let ends = |voice: &Voice| match voice.zone {
                Some(zone) => zone == index && !kept.contains(voice.pitch),
                None => voice.plays == plays && !beginning.is_empty(),
            };
            self.voices.end(ends, send);
            for pitch in beginning.iter() {
                self.begin(index, pitch, new.velocity, now, send);
            }
        }
        is_active
    }

    pub fn release(&mut self, send: &mut Output) {
        self.end_notes(send);
        (self.down, self.ringing, self.is_pedal_down) = Default::default();
    }

    /// The pedal comes up under the pianist's foot, and their next note presses it again.
    fn end_notes(&mut self, send: &mut Output) {
        self.voices.end(|_| true, send);
        self.voices.lift_pedals(send);
        for player in self.players.iter_mut().flatten() {
            *player = Player {
                zone: player.zone,
                channel: player.channel,
                part: player.part,
                ..Player::default()
            };
        }
    }

    fn strike(&mut self, pitch: u8, is_sure: bool, now: f64, send: &mut Output) {
        let velocity = self.velocities[usize::from(pitch & 127)];
        for index in 0..MAX_ZONES {
            let answers = |player: &&mut Player| player.zone.answers_to(pitch, velocity);
            let Some(player) = self.players[index].as_mut().filter(answers) else {
                continue;
            };
            match (player.zone.sure_notes_only, is_sure) {
                (true, false) => player.strokes.expect(pitch, now),
                (false, true) => {}
                _ if player.zone.plays == Plays::EveryNote => {
                    self.begin(index, pitch, velocity, now, send);
                }
                _ => player.strokes.strike(pitch, velocity, now),
            }
        }
    }

    fn begin(&mut self, index: usize, pitch: u8, velocity: u8, now: f64, send: &mut Output) {
        let Some(player) = &self.players[index] else {
            return;
        };
        let (zone, master) = (player.zone, self.master.transform);
        let own = Transform::new(
            zone.transpose.saturating_add(master.transpose),
            zone.velocity_curve + master.velocity_curve,
        );
        let Some(key) = own.pitch(pitch) else { return };
        let follows_key = zone.plays == Plays::EveryNote;
        for port in player.ports() {
            if let Port::Channel(channel) = port {
                self.channels.update(channel, |it| send(port, it));
            }
            if follows_key && self.is_pedal_down {
                self.voices.move_pedal(port, true, send);
            }
            let voice = Voice {
                port,
                key,
                pitch,
                plays: zone.plays,
                zone: (!follows_key).then_some(index),
                held_by: KeySet::of(pitch),
                onset: now,
            };
            self.voices.begin(voice, own.velocity(velocity), send);
        }
    }

    /// Only zones that play every note get the pedal. The others hold their notes themselves.
    fn press_pedal(&mut self, send: &mut Output) {
        self.is_pedal_down = true;
        let players = self.players.iter().flatten();
        let plain = players.filter(|player| player.zone.plays == Plays::EveryNote);
        for port in plain.flat_map(Player::ports) {
            self.voices.move_pedal(port, true, send);
        }
        for place in 0..self.voices.all.len() {
            let Voice { port, plays, .. } = self.voices.all[place];
            if plays == Plays::EveryNote {
                self.voices.move_pedal(port, true, send);
            }
        }
    }

    fn lift_key(&mut self, pitch: u8, send: &mut Output) {
        self.down.remove(pitch);
        let ends = |voice: &Voice| voice.plays == Plays::EveryNote && voice.pitch == pitch;
        self.voices.end(ends, send);
    }

    /// The key's string stops.
    fn damp(&mut self, pitch: u8, now: f64, send: &mut Output) {
        self.ringing.remove(pitch);
        (self.players.iter_mut().flatten()).for_each(|player| player.strokes.damp(pitch, now));
        (self.voices.all.iter_mut()).for_each(|voice| voice.held_by.remove(pitch));
        self.end_unheld(send);
    }

    fn end_unheld(&mut self, send: &mut Output) {
        (self.voices).end(|it| it.zone.is_none() && it.held_by.is_empty(), send);
    }

    /// Many synths cut their notes at a program change, so a new set-up's waits for them.
    fn update_channels(&mut self, send: &mut Output) {
        for channel in 0..16 {
            let port = Port::Channel(channel);
            if !(self.channels.is_waiting(channel) && self.voices.is_busy(port)) {
                self.channels.update(channel, |it| send(port, it));
            }
        }
    }
}
