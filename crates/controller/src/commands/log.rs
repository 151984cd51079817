//! LOG SENSE and LOG SELECT.

use spindlesim_scsi::{SenseKey, asc, big_endian};

use crate::report::Report;
use crate::tables::logs::BYTES_PROCESSED;
use crate::task::{BAD_FIELD, BAD_LENGTH, BAD_PARAMETER, Outcome, Task, ensure};
use crate::{Controller, Machine};

/// The counter pages in the order of `Logs::counters`, each with its number of parameters.
const PAGES: [(u8, usize); 4] = [(0x02, 7), (0x03, 7), (0x05, 7), (0x06, 1)];

impl Controller {
    pub(super) fn log_sense(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        let (control, code, first) =
            (task.cdb.byte(2) >> 6, task.cdb.byte(2) & 0x3F, task.cdb.field(5, 6) as usize);
        let mut body = Vec::new();
        if code == 0 {
            ensure(first == 0, BAD_FIELD)?;
            body.extend([0].into_iter().chain(PAGES.map(|(code, _)| code)));
        } else {
            let page = PAGES
                .iter()
                .position(|(known, count)| *known == code && first < *count)
                .ok_or(BAD_FIELD)?;
            let values = [self.logs.thresholds[page], self.logs.counters[page], [0; 7], [0; 7]]
                [usize::from(control)];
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
        self.save_logs_if_asked(hw, task)?;
        let data = [&[code, 0, 0, body.len() as u8], body.as_slice()].concat();
        self.reply(hw, task, &data, task.cdb.length())
    }

    pub(super) fn log_select(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        let (reset, control, length) =
            (task.cdb.bit(1, 1), task.cdb.byte(2) >> 6, task.cdb.length());
        // Defaults can be returned to, but not set.
        ensure(length == 0 || !reset && control < 2, BAD_FIELD)?;
        let list = self.receive(hw, task, length as usize)?;
        let mut sets = [self.logs.thresholds, self.logs.counters];
        for (which, set) in (0..).zip(&mut sets) {
            if reset || control == which + 2 {
                *set = Default::default();
            } else if control == which {
                set_parameters(set, &list)?;
            }
        }
        if sets != [self.logs.thresholds, self.logs.counters] {
            [self.logs.thresholds, self.logs.counters] = sets;
            self.tell_others(
                task.initiator(),
                Report::new(SenseKey::UNIT_ATTENTION, asc::PARAMETERS_CHANGED).qualified(2),
            );
        }
        self.save_logs_if_asked(hw, task)
    }

    fn save_logs_if_asked(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        if task.cdb.bit(1, 0) {
            self.take_heads(hw, task)?;
            self.visit_system_area(hw)?;
            self.saved.logs = self.logs.clone();
        }
        Ok(())
    }
}

/// Takes the values of LOG SELECT's pages.
fn set_parameters(values: &mut [[u64; 7]; 4], mut list: &[u8]) -> Outcome {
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
