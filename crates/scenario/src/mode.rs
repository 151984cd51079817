//! Mode parameters by name, so that a step need not spell out a page.

use std::fmt;

use spindlesim_input::Kind::{Count, Flag, Quantity};
use spindlesim_input::{Dimension, Field, Kind, Need, Node, Result};

/// One setting, and where it lies in the mode data.
#[derive(Debug)]
pub struct ModeSetting {
    /// Its key.
    pub field: Field,
    /// The page; 0 for the block descriptor.
    pub page: u8,
    /// The last byte that it occupies, and its bits in the two bytes that end there.
    byte: usize,
    mask: u16,
}

const fn setting(
    key: &'static str,
    kind: Kind,
    page: u8,
    byte: usize,
    mask: u16,
    meaning: &'static str,
) -> ModeSetting {
    ModeSetting { field: Field { key, kind, need: Need::Optional, meaning }, page, byte, mask }
}

/// Every setting that a `mode` step can name, besides `save`.
#[rustfmt::skip]
pub static MODE_SETTINGS: &[ModeSetting] = &[
    setting("block_size", Count(512, 8192), 0x00, 7, 0xFFFF, "Bytes in a logical block."),
    setting("awre", Flag, 0x01, 2, 0x80, "Reallocate after a failed write."),
    setting("arre", Flag, 0x01, 2, 0x40, "Reallocate after a hard-won read."),
    setting("tb", Flag, 0x01, 2, 0x20, "Transfer a block that could not be recovered."),
    setting("per", Flag, 0x01, 2, 0x04, "Report recovered errors."),
    setting("dte", Flag, 0x01, 2, 0x02, "Stop at a recovered error."),
    setting("dcr", Flag, 0x01, 2, 0x01, "Do not use the ECC."),
    setting("read_retries", Count(0, 255), 0x01, 3, 0xFF, "The read retry count."),
    setting("correction_span", Quantity(Dimension::BITS, 0.0, 255.0), 0x01, 4, 0xFF, "The longest burst to correct."),
    setting("write_retries", Count(0, 255), 0x01, 8, 0xFF, "The write retry count."),
    setting("recovery_time", Quantity(Dimension::TIME, 0.0, 65.535), 0x01, 11, 0xFFFF, "The recovery time limit; 0 for none."),
    setting("buffer_full_ratio", Count(0, 255), 0x02, 2, 0xFF, "How much of a read, in 256ths, is buffered before reconnecting."),
    setting("wce", Flag, 0x08, 2, 0x04, "Cache writes."),
    setting("rcd", Flag, 0x08, 2, 0x01, "Do not cache reads."),
    setting("read_ahead", Count(0, 65_535), 0x08, 9, 0xFFFF, "The most blocks to read ahead."),
    setting("negotiate", Flag, 0x09, 8, 0x01, "The drive starts negotiations itself."),
    setting("ccs", Flag, 0x09, 8, 0x10, "CCS mode."),
    setting("log_in_ram", Flag, 0x09, 8, 0x20, "Keep the log in RAM only."),
    setting("host_alignment", Flag, 0x09, 8, 0x40, "Align only on REZERO UNIT."),
    setting("rezero_aligns_all", Flag, 0x09, 8, 0x80, "REZERO UNIT aligns every head."),
    setting("queue_algorithm", Count(0, 1), 0x0A, 3, 0xF0, "The queue algorithm modifier."),
    setting("dque", Flag, 0x0A, 3, 0x01, "Reject queue tags."),
    setting("qerr", Flag, 0x0A, 3, 0x02, "Abort the queue after a CHECK CONDITION."),
    setting("eeca", Flag, 0x0A, 4, 0x80, "Hold the drive after a CHECK CONDITION until RELEASE RECOVERY."),
];

#[derive(Clone, Debug)]
pub(crate) struct ModeChange {
    values: Vec<(&'static ModeSetting, f64)>,
    pub save: bool,
}

impl ModeChange {
    pub(crate) fn read(node: &Node) -> Result<Self> {
        let keys = MODE_SETTINGS.iter().map(|setting| setting.field.key).chain(["save"]);
        let table = node.table(&keys.collect::<Vec<_>>())?;
        let given = MODE_SETTINGS
            .iter()
            .filter_map(|setting| Some((setting, table.get(setting.field.key)?)));
        Ok(Self {
            values: given
                .map(|(setting, node)| Ok((setting, setting.field.value(node)?)))
                .collect::<Result<_>>()?,
            save: table.read("save", Node::flag)?.unwrap_or(false),
        })
    }

    /// Turns the data of MODE SENSE(6) for all pages into the list for MODE SELECT(6).
    pub(crate) fn apply(&self, mut data: Vec<u8>) -> Vec<u8> {
        const DESCRIPTOR: usize = 4;
        let mut starts = vec![(0, DESCRIPTOR)];
        let mut at = DESCRIPTOR + 8;
        while let Some([code, length]) = data.get_mut(at..at + 2) {
            *code &= 0x3F;
            starts.push((*code, at));
            at += 2 + usize::from(*length);
        }
        for (setting, value) in &self.values {
            let in_milliseconds = matches!(setting.field.kind, Quantity(Dimension::TIME, ..));
            let number = (value * if in_milliseconds { 1e3 } else { 1.0 }).round() as u16;
            let page = starts.iter().find(|(code, _)| *code == setting.page);
            let last = page.map(|(_, start)| start + setting.byte);
            if let Some([high, low]) = last.and_then(|last| data.get_mut(last - 1..=last)) {
                let kept = u16::from_be_bytes([*high, *low]) & !setting.mask;
                [*high, *low] = (kept | number << setting.mask.trailing_zeros()).to_be_bytes();
            }
        }
        data.iter_mut().take(1).for_each(|length| *length = 0);
        data
    }
}

impl fmt::Display for ModeChange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let values = self.values.iter().map(|(setting, value)| {
            format!("{} = {}", setting.field.key, setting.field.format(*value))
        });
        write!(
            f,
            "{}",
            values.chain(self.save.then(|| "saved".to_owned())).collect::<Vec<_>>().join(", ")
        )
    }
}
