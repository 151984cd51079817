//! The drive's tables, which every part consults: mode pages, the map and the logs.

mod address;
mod logs;
mod pages;

use std::sync::Arc;

use spindlesim_media::Layout;
use spindlesim_supervisor::Condition;

pub(crate) use self::address::physical_address;
pub(crate) use self::logs::{Access, BYTES_PROCESSED, Effort};
pub use self::logs::{DataErrorEntry, HardwareErrorEntry, Logs};
pub(crate) use self::pages::Pages;
use crate::{ControllerParams, Terms};

/// What the controller keeps with the power off.
#[derive(Clone, Debug)]
pub struct NonVolatile {
    /// The map, with the defect lists.
    pub layout: Arc<Layout>,
    /// The saved mode pages, one after another as MODE SENSE gives them. Empty if never saved.
    pub pages: Vec<u8>,
    /// Sectors in a logical block.
    pub block_sectors: u32,
    /// The logs.
    pub logs: Logs,
    /// The ID that overrides the jumpers.
    pub scsi_id: Option<u8>,
    /// The revision of the last firmware download.
    pub revision: Option<[u8; 4]>,
}

impl NonVolatile {
    /// As the drive leaves the factory.
    pub fn factory(layout: Arc<Layout>) -> Self {
        Self {
            layout,
            pages: Vec::new(),
            block_sectors: 1,
            logs: Logs::default(),
            scsi_id: None,
            revision: None,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Tables {
    pub params: Arc<ControllerParams>,
    pub saved: Arc<NonVolatile>,
    pub pages: Pages,
    pub block_sectors: u32,
    pub logs: Logs,
    pub scsi_id: u8,
    jumpered_id: u8,
    /// A condition that no sense data has shown yet.
    pub unreported: Option<Condition>,
    /// The maintenance log has entries that are only in the RAM queue.
    has_queued: bool,
}

impl Tables {
    pub(crate) fn new(params: Arc<ControllerParams>, saved: NonVolatile) -> Self {
        Self {
            pages: Pages::defaults(&params, saved.layout.geometry()),
            block_sectors: saved.block_sectors,
            logs: saved.logs.clone(),
            scsi_id: 0,
            jumpered_id: 0,
            unreported: None,
            has_queued: false,
            params,
            saved: Arc::new(saved),
        }
    }

    /// The saved state, for changing. Copies of a drive share it until one of them changes it.
    pub(crate) fn saving(&mut self) -> &mut NonVolatile {
        Arc::make_mut(&mut self.saved)
    }

    pub(crate) fn set_jumpered_id(&mut self, id: u8) {
        (self.jumpered_id, self.scsi_id) = (id, self.saved.scsi_id.unwrap_or(id));
    }

    /// Keeps only what survives with the power off.
    pub(crate) fn lose_power(&mut self) {
        let id = self.jumpered_id;
        *self = Self::new(self.params.clone(), self.non_volatile());
        self.set_jumpered_id(id);
    }

    /// Goes back to what is saved, as a reset does.
    pub(crate) fn reload(&mut self) {
        self.set_jumpered_id(self.jumpered_id);
        (self.logs, self.has_queued) = (self.lasting_logs(), false);
        self.adopt_pages(self.saved_pages(), self.saved.block_sectors);
    }

    /// What would survive if the power failed now.
    pub(crate) fn non_volatile(&self) -> NonVolatile {
        NonVolatile { logs: self.lasting_logs(), ..NonVolatile::clone(&self.saved) }
    }

    #[inline]
    pub(crate) fn terms(&self) -> Terms {
        Terms {
            block_sectors: self.block_sectors as u8,
            caches_writes: self.pages.caches_writes(),
            stops_on_error: self.pages.stops_on_error(),
        }
    }

    /// The number of logical blocks.
    pub(crate) fn blocks(&self) -> u32 {
        self.saved.layout.capacity() / self.block_sectors
    }

    #[inline]
    pub(crate) fn heads(&self) -> u8 {
        self.saved.layout.geometry().heads
    }

    pub(crate) fn revision(&self) -> [u8; 4] {
        let built_in = self.params.identity.revision.as_bytes();
        let padded = std::array::from_fn(|i| built_in.get(i).copied().unwrap_or(b' '));
        self.saved.revision.unwrap_or(padded)
    }
}
