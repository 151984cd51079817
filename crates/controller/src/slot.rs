//! Sectors as they pass under a head.

use spindlesim_media::Place;

/// A sector that began this many turns ago can still be caught, as time is in whole nanoseconds.
const ROUNDING_TURNS: f64 = 1e-5;

/// One passage of a sector, as angles of the platters.
#[derive(Clone, Copy, Debug, Default)]
pub struct Slot {
    /// The sector.
    pub place: Place,
    /// Where it starts.
    pub start_turns: f64,
    /// Where it ends.
    pub end_turns: f64,
    /// The sectors on its track.
    pub(crate) sectors: u16,
}

impl Slot {
    /// The first passage of `place` that starts at `from_turns` or later.
    #[inline]
    pub(crate) fn after(from_turns: f64, place: Place, sectors: u16) -> Self {
        let width = 1.0 / f64::from(sectors);
        let phase = f64::from(place.sector) * width;
        let whole_turns = (from_turns - phase - ROUNDING_TURNS + 2.0) as i64 - 1;
        let start_turns = whole_turns as f64 + phase;
        Self { place, start_turns, end_turns: start_turns + width, sectors }
    }

    /// The slot of the sector that comes straight after this one.
    #[inline]
    pub fn next(self) -> Self {
        let Self { mut place, start_turns, end_turns, sectors } = self;
        place.sector = if place.sector + 1 == sectors { 0 } else { place.sector + 1 };
        Self {
            place,
            start_turns: end_turns,
            end_turns: end_turns + (end_turns - start_turns),
            sectors,
        }
    }
}
