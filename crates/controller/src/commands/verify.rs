//! VERIFY, and WRITE AND VERIFY.

use std::ops::Range;

use spindlesim_media::DATA_BYTES;
use spindlesim_scsi::{SenseKey, asc};

use super::Command;
use crate::Machine;
use crate::disk::Stream;
use crate::report::Report;
use crate::stop::{CommandEnd, Fallible};
use crate::tables::Access;

impl<M: Machine> Command<'_, M> {
    pub(super) async fn write_and_verify(&mut self) -> Fallible {
        let lbas = self.tables().sectors_of(self.cdb.address(), self.cdb.blocks())?;
        if lbas.is_empty() {
            return self.seek_to_sector(lbas.start).await;
        }
        self.disk.cache.invalidate(lbas.clone());
        self.write_through(lbas.clone()).await?;
        self.check_sectors(lbas).await
    }

    pub(super) async fn verify(&mut self) -> Fallible {
        let lbas = self.tables().sectors_of(self.cdb.address(), self.cdb.blocks())?;
        if self.cdb.bit(1, 1) {
            self.take_data(lbas.len() * DATA_BYTES).await?;
        }
        self.take_heads().await?;
        self.check_sectors(lbas).await
    }

    /// Reads `lbas` from the platters, and with BYTCK compares them with the host's data.
    async fn check_sectors(&mut self, lbas: Range<u32>) -> Fallible {
        let mut stream = Stream::at(lbas.start);
        for lba in lbas.clone() {
            let data = self.disk.read_next(self.hw, &mut stream, Access::Verify).await?;
            let index = lba - lbas.start;
            if self.cdb.bit(1, 1) && self.sectors_out(index..index + 1).ne([data]) {
                let report = Report::new(SenseKey::MISCOMPARE, asc::MISCOMPARE);
                return Err(CommandEnd::Check(
                    report.with_information(Some(lba / self.tables().block_sectors)),
                ));
            }
            self.stop_if_recovered(&stream)?;
        }
        Ok(())
    }
}
