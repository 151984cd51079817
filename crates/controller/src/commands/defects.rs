//! Defect lists as they cross the bus, READ DEFECT DATA and REASSIGN BLOCKS.

use std::collections::BTreeSet;

use spindlesim_media::{Layout, Place, RAW_BYTES, Track};
use spindlesim_scsi::{SenseKey, asc, big_endian};

use super::Command;
use crate::Machine;
use crate::disk::{NO_SPARE, adopt_layout};
use crate::stop::{BAD_PARAMETER, CommandEnd, Fallible, ensure};

pub(super) const BY_BLOCK: u8 = 0;
pub(super) const BY_BYTES_FROM_INDEX: u8 = 4;
pub(super) const BY_SECTOR: u8 = 5;

/// An eight-byte defect descriptor, whose last field counts `unit`s to a sector.
pub(super) fn descriptor(place: Place, unit: u32) -> [u8; 8] {
    let track = (place.track.cylinder.0 as u64) << 8 | u64::from(place.track.head.0);
    (track << 32 | u64::from(u32::from(place.sector) * unit)).to_be_bytes()
}

fn unit_of(format: u8) -> u32 {
    if format == BY_BYTES_FROM_INDEX { RAW_BYTES as u32 } else { 1 }
}

impl<M: Machine> Command<'_, M> {
    /// A defect has no block address once its track has moved, so that format is not offered.
    pub(super) fn read_defect_data(&mut self) -> Fallible {
        let (lists, asked) = (self.cdb.byte(2) & 0x18, self.cdb.byte(2) & 0x07);
        let format = if matches!(asked, BY_BYTES_FROM_INDEX | BY_SECTOR) || lists == 0 {
            asked
        } else {
            BY_SECTOR
        };
        let defects = self.tables().saved.layout.defects();
        let chosen = [(0x10, &defects.primary), (0x08, &defects.grown)]
            .into_iter()
            .filter(|(bit, _)| lists & bit != 0);
        let places: BTreeSet<Place> = chosen.flat_map(|(_, list)| list).copied().collect();
        let body: Vec<u8> = places
            .into_iter()
            .take(0xFFFF / 8)
            .flat_map(|place| descriptor(place, unit_of(format)))
            .collect();
        let [high, low] = (body.len() as u16).to_be_bytes();
        let data = [&[0, lists | format, high, low], body.as_slice()].concat();
        self.reply(&data, self.cdb.length())?;
        ensure(format == asked, CommandEnd::check(SenseKey::RECOVERED_ERROR, asc::NO_DEFECT_LIST))
    }

    /// Takes a defect list, and returns the flags of its header and its body.
    pub(super) async fn receive_defect_list(&mut self, format: u8) -> Fallible<(u8, Vec<u8>)> {
        let header = self.receive(4).await?;
        let length = big_endian(&header[2..]) as usize;
        ensure(
            header[0] == 0 && length.is_multiple_of(if format == BY_BLOCK { 4 } else { 8 }),
            BAD_PARAMETER,
        )?;
        Ok((header[1], self.receive(length).await?))
    }

    /// The sectors that a defect list names. A last field of all ones stands for the whole track.
    pub(super) fn parse_defects(&self, list: &[u8], format: u8) -> Fallible<Vec<Place>> {
        if format == BY_BLOCK {
            let blocks =
                list.chunks(4).map(|block| self.tables().places_of_block(big_endian(block)));
            return Ok(blocks.collect::<Fallible<Vec<_>>>()?.concat());
        }
        let geometry = self.tables().saved.layout.geometry();
        let parse = |bytes: &[u8]| {
            let along =
                Some(big_endian(&bytes[4..])).filter(|&along| along != u32::MAX).unwrap_or(0);
            let sector = u16::try_from(along / unit_of(format)).map_err(|_| BAD_PARAMETER)?;
            let place = Track::new(big_endian(&bytes[..3]) as i32, bytes[3]).at(sector);
            ensure(geometry.has_place(place), BAD_PARAMETER).map(|()| place)
        };
        list.chunks(8).map(parse).collect()
    }

    pub(super) async fn reassign_blocks(&mut self) -> Fallible {
        let (flags, list) = self.receive_defect_list(BY_BLOCK).await?;
        ensure(flags == 0, BAD_PARAMETER)?;
        let blocks: Vec<u32> = list.chunks(4).map(big_endian).collect();
        let mut defects = Vec::new();
        for &block in &blocks {
            defects.extend(
                self.tables().places_of_block(block)?.into_iter().map(|place| (block, place)),
            );
        }
        self.take_heads().await?;
        self.disk.cache.forget_reads();
        let per_block = self.tables().block_sectors;
        for (block, place) in defects {
            let moved = if self.tables().saved.layout.lba_at(place).is_some() {
                self.disk
                    .move_track(self.hw, place, |lba| blocks.contains(&(lba / per_block)))
                    .await
            } else {
                self.list_as_grown(place)
            };
            if let Err(CommandEnd::Check(mut report)) = moved {
                report.sense.command_specific = block;
                return Err(CommandEnd::Check(report));
            }
            moved?;
        }
        self.disk.visit_system_area(self.hw).await
    }

    /// Adds a defect on a track that has already been given up.
    fn list_as_grown(&mut self, place: Place) -> Fallible {
        let mut defects = self.tables().saved.layout.defects().clone();
        defects.grown.insert(place);
        let layout = Layout::new(self.tables().saved.layout.geometry().clone(), defects)
            .map_err(|_| NO_SPARE)?;
        adopt_layout(self.hw, layout);
        Ok(())
    }
}
