//! The controller's state and its main loop.

use std::collections::VecDeque;
use std::sync::Arc;

use spindlesim_media::{Layout, Place};
use spindlesim_scsi::{Completion, INITIATORS, SenseKey, Status};
use spindlesim_supervisor::{Condition, PowerLost, Supervisor, SupervisorParams};
use spindlesim_timeline::Instant;

use crate::bus::Agreement;
use crate::bus::port::Port;
use crate::commands::Reservation;
use crate::disk::cache::Cache;
use crate::disk::start_up::{Readiness, Sequence};
use crate::report::Report;
use crate::tables::pages::Pages;
use crate::task::{Nexus, Stop, Task};
use crate::{ControllerParams, Logs, Machine};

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

/// What the controller keeps for each initiator.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Initiator {
    /// The sense of its last command.
    pub sense: Option<Report>,
    pub unit_attention: Option<Report>,
    /// Since when its queued commands have been held by a CHECK CONDITION.
    pub allegiance_since: Option<Instant>,
    pub agreement: Agreement,
}

/// The SCSI target.
#[derive(Clone, Debug)]
pub struct Controller {
    pub(crate) params: Arc<ControllerParams>,
    pub(crate) supervisor: Supervisor,
    pub(crate) saved: NonVolatile,
    pub(crate) pages: Pages,
    pub(crate) block_sectors: u32,
    pub(crate) logs: Logs,
    pub(crate) scsi_id: u8,
    pub(crate) readiness: Readiness,
    pub(crate) initiators: Box<[Initiator; INITIATORS]>,
    pub(crate) reservation: Option<Reservation>,
    /// The initiator that has the drive to itself, between linked commands or until RELEASE
    /// RECOVERY.
    pub(crate) linked: Option<u8>,
    pub(crate) recovering: Option<u8>,
    pub(crate) port: Port,
    pub(crate) queue: VecDeque<Task>,
    /// The command being worked on. A message that aborts it takes this away.
    pub(crate) active: Option<Nexus>,
    pub(crate) done: VecDeque<Completion>,
    pub(crate) cache: Cache,
    /// Failures of writes that these initiators were told had succeeded. Each fails a command
    /// before that can add to them, and a reset does not hide them.
    pub(crate) deferred: Vec<(usize, Report)>,
    /// Whether the last read or write was a write.
    pub(crate) after_write: bool,
    /// The last error that the present command has recovered from.
    pub(crate) recovered: Option<Report>,
    /// A condition that no sense data has shown yet.
    pub(crate) unreported: Option<Condition>,
    /// The sector last sought, for the hardware error log.
    pub(crate) last_place: Place,
    pub(crate) download: Vec<u8>,
    pub(crate) code_installed: bool,
    pub(crate) random_state: u32,
}

impl Controller {
    /// The controller as power comes on.
    pub fn power_on(
        hw: &mut impl Machine,
        params: Arc<ControllerParams>,
        supervisor: Arc<SupervisorParams>,
        saved: NonVolatile,
    ) -> Self {
        let heads = supervisor.heads;
        let mut controller = Self {
            supervisor: Supervisor::new(supervisor),
            pages: Pages::defaults(&params, saved.layout.geometry()),
            block_sectors: saved.block_sectors,
            logs: saved.logs.clone(),
            scsi_id: 0,
            readiness: Readiness::Starting(Sequence::power_on(heads)),
            initiators: Box::default(),
            reservation: None,
            linked: None,
            recovering: None,
            port: Port::default(),
            queue: VecDeque::new(),
            active: None,
            done: VecDeque::new(),
            cache: Cache::new(&params.cache),
            deferred: Vec::new(),
            after_write: false,
            recovered: None,
            unreported: None,
            last_place: Place::default(),
            download: Vec::new(),
            code_installed: false,
            random_state: 0,
            params,
            saved,
        };
        controller.supervisor.latch(hw, Condition::PoweredOn);
        controller.supervisor.take_incidents();
        controller.reset(Report::of(SenseKey::UNIT_ATTENTION, Condition::PoweredOn));
        controller
    }

    /// Runs the firmware until a request ends, or until `until`.
    pub fn run(
        &mut self,
        hw: &mut impl Machine,
        until: Instant,
    ) -> Result<Option<Completion>, PowerLost> {
        loop {
            if let Some(completion) = self.done.pop_front() {
                return Ok(Some(completion));
            }
            if let Some(task) = self.serve_host(hw).or_else(|| self.next_task()) {
                self.execute(hw, task)?;
            } else if self.done.is_empty() {
                if hw.now() >= until {
                    return Ok(None);
                }
                self.pass_time(hw, until.min(hw.next_host_action()))?;
            }
        }
    }

    /// Does one piece of background work, or waits until `deadline` if there is none.
    fn pass_time(&mut self, hw: &mut impl Machine, deadline: Instant) -> Result<(), PowerLost> {
        let outcome = match self.readiness {
            Readiness::Starting(_) => self.continue_start_up(hw, deadline),
            _ if self.cache.is_dirty() => self.write_back_deferred(hw),
            _ if self.cache.is_reading_ahead() => self.read_ahead(hw, deadline),
            _ => return hw.idle_until(deadline),
        };
        self.log_incidents();
        if outcome == Err(Stop::PowerLost) { Err(PowerLost) } else { Ok(()) }
    }

    /// Ends every request as the supply fails at `now`, and returns them with what survives.
    pub fn power_off(&mut self, now: Instant) -> (NonVolatile, VecDeque<Completion>) {
        self.end_queued(now, Status::NoResponse, |_| true);
        (self.non_volatile(), std::mem::take(&mut self.done))
    }

    /// What would survive if the power failed now.
    pub fn non_volatile(&self) -> NonVolatile {
        let logs = if self.pages.log_in_ram_only() { &self.saved.logs } else { &self.logs };
        NonVolatile { logs: logs.clone(), ..self.saved.clone() }
    }

    /// Whether the power-on sequence or a start is still under way.
    pub fn is_starting(&self) -> bool {
        matches!(self.readiness, Readiness::Starting(_))
    }

    /// Whether the cache holds writes that are not on the platters yet.
    pub fn has_cached_writes(&self) -> bool {
        self.cache.is_dirty()
    }

    /// Sectors in a logical block.
    pub fn block_sectors(&self) -> u32 {
        self.block_sectors
    }

    /// Clears every initiator's unit attention, as if each had asked for its sense data.
    pub fn clear_unit_attentions(&mut self) {
        self.initiators.iter_mut().for_each(|initiator| initiator.unit_attention = None);
    }

    /// What power-on, a bus reset and BUS DEVICE RESET have in common.
    pub(crate) fn reset(&mut self, unit_attention: Report) {
        self.initiators
            .fill(Initiator { unit_attention: Some(unit_attention), ..Initiator::default() });
        (self.reservation, self.linked, self.recovering) = (None, None, None);
        self.scsi_id = self.saved.scsi_id.unwrap_or(0);
        self.download.clear();
        if self.pages.log_in_ram_only() {
            self.logs = self.saved.logs.clone();
        }
        self.cache.forget_reads();
        self.adopt_pages(self.saved_pages(), self.saved.block_sectors);
    }

    /// Gives every initiator but `except` a unit attention, unless it has one already.
    pub(crate) fn tell_others(&mut self, except: usize, report: Report) {
        for (_, initiator) in self.initiators.iter_mut().enumerate().filter(|(id, _)| *id != except)
        {
            initiator.unit_attention.get_or_insert(report);
        }
    }

    /// The number of logical blocks.
    pub(crate) fn blocks(&self) -> u32 {
        self.saved.layout.capacity() / self.block_sectors
    }

    pub(crate) fn heads(&self) -> u8 {
        self.saved.layout.geometry().heads
    }
}
