//! Commands that format: FORMAT UNIT, MANAGE PRIMARY and REFORMAT TRACK.

use std::collections::BTreeSet;

use spindlesim_media::{Defects, HEADER_BYTES, Header, Layout};
use spindlesim_supervisor::Firmware;

use super::defects::{BY_BLOCK, BY_BYTES_FROM_INDEX, BY_SECTOR};
use crate::disk::reallocate::NO_SPARE;
use crate::task::{BAD_FIELD, BAD_PARAMETER, Outcome, Task, ensure};
use crate::{Content, Controller, Machine};

impl Controller {
    pub(super) fn format_unit(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        const OPTIONS_VALID: u8 = 0x80;
        const NO_PRIMARY: u8 = 0x40;
        const NO_SAVING: u8 = 0x04;
        /// An initialisation pattern, Immed, and the vendor's bit.
        const UNSUPPORTED: u8 = 0x0B;
        let (has_list, replaces, format) =
            (task.cdb.bit(1, 4), task.cdb.bit(1, 3), task.cdb.byte(1) & 0x07);
        let known = matches!(format, BY_BLOCK | BY_BYTES_FROM_INDEX | BY_SECTOR);
        ensure(if has_list { known } else { !replaces && format == 0 }, BAD_FIELD)?;
        let (flags, list) =
            if has_list { self.receive_defect_list(hw, task, format)? } else { (0, Vec::new()) };
        ensure(
            flags & UNSUPPORTED == 0 && (flags == 0 || flags & OPTIONS_VALID != 0),
            BAD_PARAMETER,
        )?;

        let Defects { primary, mut grown, .. } = self.saved.layout.defects().clone();
        if replaces {
            grown.clear();
        }
        grown.extend(self.parse_defects(&list, format)?);
        let honoured = primary.iter().filter(|_| flags & NO_PRIMARY == 0);
        let slipped = honoured.chain(&grown).map(|place| place.track).collect();
        self.format(hw, task, Defects { primary, grown, slipped, ..Defects::default() }, false)?;
        if flags & NO_SAVING == 0 {
            self.save_pages();
        }
        Ok(())
    }

    pub(super) fn manage_primary(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        let (has_list, replaces, format) =
            (task.cdb.bit(1, 4), task.cdb.bit(1, 3), task.cdb.byte(1) & 0x07);
        let appends = has_list && !replaces;
        let mut primary =
            if appends { self.saved.layout.defects().primary.clone() } else { BTreeSet::new() };
        if has_list {
            ensure(format <= BY_SECTOR, BAD_FIELD)?;
            let (flags, list) = self.receive_defect_list(hw, task, BY_SECTOR)?;
            ensure(
                flags == 0 && (format >= BY_BYTES_FROM_INDEX || list.is_empty()),
                BAD_PARAMETER,
            )?;
            primary.extend(self.parse_defects(&list, format)?);
        }
        let slipped = primary.iter().map(|place| place.track).collect();
        self.format(hw, task, Defects { primary, slipped, ..Defects::default() }, appends)?;
        self.logs.clear_maintenance();
        self.save_pages();
        Ok(())
    }

    /// Erases the drive and lays down every track, or only those of the spare areas.
    fn format(
        &mut self,
        hw: &mut impl Machine,
        task: &mut Task,
        defects: Defects,
        spares_only: bool,
    ) -> Outcome {
        let geometry = self.saved.layout.geometry().clone();
        let layout = Layout::new(geometry.clone(), defects).map_err(|_| NO_SPARE)?;
        self.take_heads(hw, task)?;
        self.cache.forget_reads();
        self.adopt_layout(hw, layout, true);
        for zone in &geometry.zones {
            let tracks = zone.tracks(geometry.heads);
            for index in if spares_only { tracks - zone.spare_tracks } else { 0 }..tracks {
                self.heed_host(hw, task.connected)?;
                let start =
                    zone.track(index, geometry.heads).at(zone.skew(index, geometry.heads) as u16);
                self.supervisor.tend_alignment(hw, start.track.head)?;
                self.write_place(hw, start, Content::ErasedTrack)?;
            }
        }
        Ok(())
    }

    /// Only the early firmware takes header bytes.
    pub(super) fn reformat_track(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        let length = task.cdb.length() as usize;
        ensure(
            length == 0 || length == HEADER_BYTES && self.params.firmware == Firmware::Early,
            BAD_FIELD,
        )?;
        let track = self.addressed_track(&task.cdb, true)?;
        let header = self.receive(hw, task, length)?.try_into().ok().map(Header);
        self.take_heads(hw, task)?;
        self.cache.forget_reads();
        self.write_place(hw, track.at(0), Content::Track(header))
    }
}
