//! The drives of a scenario: one, or those of its `[[drive]]` tables.

use std::path::Path;
use std::sync::Arc;

use spindlesim_drive::{
    Chain, Drive, FailedStart, Model, ModelFile, Settings, id_fault, read_drive_id,
};
use spindlesim_input::{Meanings, Node, Result, keys_of};

use crate::{BuiltModel, ModelCache};

/// The keys of a `[[drive]]` table, each with its meaning.
pub static DRIVE_KEYS: &Meanings = &[
    ("id", "Its SCSI ID: 0 to 6, or also 8 to 15 if it and its host are wide. The host has 7."),
    ("model", "Its model. The default is the scenario's."),
    ("firmware", "Its firmware. The default is the scenario's, or else its model's own."),
    ("set", "A table of parameters to override, after those of the scenario's own `set`."),
];

/// One drive of a scenario.
#[derive(Clone, Debug)]
pub struct Member {
    /// Its SCSI ID.
    pub id: u8,
    /// Its model.
    pub built: Arc<BuiltModel>,
}

/// The drives on a scenario's bus, of which there is at least one. A drive's place is its index here.
#[derive(Clone, Debug)]
pub struct Drives {
    members: Vec<Member>,
    /// Whether the file lists them. If not, its results do not speak of drives.
    is_listed: bool,
    /// Whether their bus is played at its pins.
    pub has_pins: bool,
}

impl ModelCache {
    /// The drives that `file` asks for. A path is taken from `folder`.
    pub fn drives(&self, file: &Node, folder: &Path) -> Result<Drives> {
        let has_pins = file.get("pins").map(Node::flag).transpose()?.unwrap_or(false);
        let Some(list) = file.get("drive") else {
            let built = self.built(file, None, folder)?;
            return Ok(Drives {
                members: vec![Member { id: 0, built }],
                is_listed: false,
                has_pins,
            });
        };
        let mut members: Vec<Member> = Vec::new();
        for node in list.list()? {
            let id_node = node.table_of(keys_of([DRIVE_KEYS]))?.need("id")?;
            let (id, built) =
                (id_node.integer("ID", 0..=15)?, self.built(file, Some(node), folder)?);
            let taken = Vec::from_iter(members.iter().map(|member| member.id));
            if let Some((fault, help)) = id_fault(id, &built.model, &taken) {
                return Err(id_node.error(fault).help(help));
            }
            members.push(Member { id, built });
        }
        if members.is_empty() {
            return Err(list.error("the list of drives is empty").help("leave `drive` out"));
        }
        Ok(Drives { members, is_listed: true, has_pins })
    }
}

impl Drives {
    /// Each of them.
    pub fn all(&self) -> &[Member] {
        &self.members
    }

    /// Each of them if the file lists them, and else none.
    pub fn listed(&self) -> &[Member] {
        if self.is_listed { &self.members } else { &[] }
    }

    /// The model of the first.
    pub fn first(&self) -> &Arc<BuiltModel> {
        &self.members[0].built
    }

    /// The place of the one with `id`.
    pub fn place_of(&self, id: u8) -> Option<usize> {
        self.members.iter().position(|member| member.id == id)
    }

    /// The place of the one whose ID `node` gives.
    pub fn read_place(&self, node: &Node) -> Result<usize> {
        read_drive_id(node, self.members.iter().map(|member| member.id))
    }

    /// The one at `place`, alone on its bus.
    pub fn only(&self, place: usize) -> Self {
        Self { members: vec![self.members[place].clone()], ..*self }
    }

    /// These drives, after `change` has had the model file of each with its place.
    pub fn changed(&self, change: impl Fn(usize, &mut ModelFile) -> Result<()>) -> Result<Self> {
        let mut changed = self.clone();
        for (place, member) in changed.members.iter_mut().enumerate() {
            let mut file = member.built.file.clone();
            change(place, &mut file)?;
            member.built = BuiltModel::of(file)?;
        }
        Ok(changed)
    }

    /// What reports call them all. A setting that not all have has the ID of its drive before it.
    pub fn settings(&self) -> Settings {
        let each = Vec::from_iter(self.members.iter().map(|it| it.built.model.settings()));
        let (mut whole, count) = (each[0].clone(), each.len());
        if each.iter().any(|it| it.model != whole.model) {
            whole.model = Vec::from_iter(each.iter().map(|it| it.model.as_str())).join(" + ");
        } else if count > 1 {
            whole.model = format!("{count} × {}", whole.model);
        }
        if each.iter().any(|it| it.firmware != whole.firmware) {
            whole.firmware = "mixed".to_owned();
        }
        let is_common = |entry: &(String, String)| each.iter().all(|it| it.set.contains(entry));
        whole.set.retain(is_common);
        for (Member { id, .. }, own) in self.members.iter().zip(&each) {
            let named =
                |(key, value): &(String, String)| (format!("drive {id}: {key}"), value.clone());
            whole.set.extend(own.set.iter().filter(|entry| !is_common(entry)).map(named));
        }
        whole
    }

    /// The text of all that they are made from.
    pub fn to_toml(&self) -> String {
        let level = if self.has_pins { "pins = true\n" } else { "" };
        self.members
            .iter()
            .fold(level.to_owned(), |text, member| text + &member.built.file.to_toml())
    }

    /// What in their models has no effect, a line each.
    pub(crate) fn warnings(&self) -> impl Iterator<Item = String> {
        self.members.iter().flat_map(|Member { id, built }| {
            let whose = if self.is_listed { format!("drive {id}: ") } else { String::new() };
            built.file.warnings().map(move |line| format!("{whose}{line}"))
        })
    }

    pub(crate) fn models(&self) -> Vec<(u8, &Model)> {
        Vec::from_iter(self.members.iter().map(|member| (member.id, &member.built.model)))
    }

    /// Puts `drives`, one for each place, on a bus whose noise starts from `seed`.
    pub fn connect(&self, mut drives: impl Iterator<Item = Drive>, seed: u64) -> Result<Chain> {
        let mut chain = if !self.is_listed
            && let Some(mut only) = drives.next()
        {
            only.reseed(seed);
            only.into()
        } else {
            Chain::new(self.members.iter().map(|member| member.id).zip(drives), seed)?
        };
        if self.has_pins {
            chain.use_pins()?;
        }
        Ok(chain)
    }

    /// The first that has failed to become ready, with its failure.
    pub(crate) fn failed_start(&self) -> Option<(&Member, &FailedStart)> {
        self.members.iter().find_map(|member| Some((member, member.built.started().1.as_ref()?)))
    }
}
