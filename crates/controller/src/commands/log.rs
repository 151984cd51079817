//! LOG SENSE and LOG SELECT.

use spindlesim_scsi::big_endian;

use super::Command;
use crate::Machine;
use crate::disk::DiskProcessor;
use crate::stop::{BAD_FIELD, BAD_LENGTH, BAD_PARAMETER, Fallible, ensure};
use crate::tables::BYTES_PROCESSED;
use crate::unit::Attention;

/// The counter pages in the order of `Logs::counters`, each with its number of parameters.
const PAGES: [(u8, usize); 4] = [(0x02, 7), (0x03, 7), (0x05, 7), (0x06, 1)];

impl<M: Machine> Command<'_, M> {
    pub(super) async fn log_sense(&mut self) -> Fallible {
        let (control, code, first) =
            (self.cdb.byte(2) >> 6, self.cdb.byte(2) & 0x3F, self.cdb.field(5, 6) as usize);
        let mut body = Vec::new();
        if code == 0 {
            ensure(first == 0, BAD_FIELD)?;
            body.extend([0].into_iter().chain(PAGES.map(|(code, _)| code)));
        } else {
            let page = PAGES
                .iter()
                .position(|(known, count)| *known == code && first < *count)
                .ok_or(BAD_FIELD)?;
            let values = [
                self.tables().logs.thresholds[page],
                self.tables().logs.counters[page],
                [0; 7],
                [0; 7],
            ][usize::from(control)];
            for (parameter, value) in values.into_iter().enumerate().take(PAGES[page].1).skip(first)
            {
                let (length, value) = if parameter == BYTES_PROCESSED {
                    (8, value)
                } else {
                    (4, value.min(u32::MAX.into()))
                };
                body.extend([0, parameter as u8, 0, length]);
                body.extend(&value.to_be_bytes()[8 - usize::from(length)..]);
            }
        }
        self.reach_saved_logs().await?;
        self.save_logs_if_asked();
        let data = [&[code, 0, 0, body.len() as u8], body.as_slice()].concat();
        self.reply(&data, self.cdb.length())
    }

    pub(super) async fn log_select(&mut self) -> Fallible {
        let (reset, control, length) =
            (self.cdb.bit(1, 1), self.cdb.byte(2) >> 6, self.cdb.length());
        // The default values can be restored, but not changed.
        ensure(length == 0 || !reset && control < 2, BAD_FIELD)?;
        let list = self.receive(length as usize).await?;
        let mut sets = [self.tables().logs.thresholds, self.tables().logs.counters];
        for (which, set) in (0..).zip(&mut sets) {
            if reset || control == which + 2 {
                *set = Default::default();
            } else if control == which {
                set_parameters(set, &list)?;
            }
        }
        self.reach_saved_logs().await?;
        if sets != [self.tables().logs.thresholds, self.tables().logs.counters] {
            let logs = &mut self.hw.tables_mut().logs;
            [logs.thresholds, logs.counters] = sets;
            self.tell_others(Attention::LogChanged);
        }
        self.save_logs_if_asked();
        Ok(())
    }

    /// If SP is set, does the disk access for the save first, so that a failure changes nothing.
    async fn reach_saved_logs(&mut self) -> Fallible {
        if self.cdb.bit(1, 0) {
            self.take_heads().await?;
            self.disk.post_log(self.hw).await?;
        }
        Ok(())
    }

    fn save_logs_if_asked(&mut self) {
        if self.cdb.bit(1, 0) {
            let tables = self.hw.tables_mut();
            tables.saving().logs = tables.logs.clone();
        }
    }
}

/// Takes the values of LOG SELECT's pages.
fn set_parameters(values: &mut [[u64; 7]; 4], mut list: &[u8]) -> Fallible {
    while !list.is_empty() {
        let (header, rest) = list.split_at_checked(4).ok_or(BAD_LENGTH)?;
        let page = PAGES.iter().position(|(code, _)| *code == header[0]).ok_or(BAD_PARAMETER)?;
        let (mut body, later) =
            rest.split_at_checked(big_endian(&header[2..]) as usize).ok_or(BAD_LENGTH)?;
        while !body.is_empty() {
            let (header, rest) = body.split_at_checked(4).ok_or(BAD_PARAMETER)?;
            let (value, rest) = rest.split_at_checked(header[3].into()).ok_or(BAD_PARAMETER)?;
            let parameter = big_endian(&header[..2]) as usize;
            ensure(parameter < PAGES[page].1 && value.len() <= 8, BAD_PARAMETER)?;
            values[page][parameter] =
                value.iter().fold(0, |number, &byte| number << 8 | u64::from(byte));
            body = rest;
        }
        list = later;
    }
    Ok(())
}
