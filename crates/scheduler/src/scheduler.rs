//! Advancing parts in step, so that none ever runs past an instant at which another could affect it.
//!
//! Nothing can disturb the part that owns the bus, so that one goes first, as far as it likes, and
//! the rest catch up. While the bus is free, all go together to the earliest time at which any of
//! them could want it.

use spindlesim_timeline::{Duration, Instant};

use crate::{Grant, Port};

/// A drive, or any other device on the bus.
pub trait Part {
    /// How far it has been advanced.
    fn now(&self) -> Instant;
    /// Runs to `until`, and does all that is due then. It stops sooner only at an instant at which
    /// it releases the bus or comes to have news.
    fn advance(&mut self, until: Instant);
    /// A time before which it will neither claim the bus nor have news, unless it is acted on.
    fn quiet_until(&self) -> Instant;
    /// Whether it has something that the host may act on at once, such as a request that has ended.
    fn has_news(&self) -> bool;
    /// Its connection to the bus.
    fn port(&self) -> Port;
    /// Gives it the bus now.
    fn grant(&mut self, grant: Grant);
}

/// The clock, the bus, and the parts on it. The host is whoever calls it, and has its turn between calls.
#[derive(Clone, Debug)]
pub struct Scheduler<P> {
    now: Instant,
    parts: Vec<P>,
}

impl<P: Part> Scheduler<P> {
    /// Takes on `parts`, which must have no news, and brings all to the time of the latest.
    pub fn new(mut parts: Vec<P>) -> Self {
        let now = parts.iter().map(Part::now).max().unwrap_or(Instant::ZERO);
        parts.iter_mut().filter(|part| part.now() < now).for_each(|part| part.advance(now));
        if let [only] = &mut parts[..] {
            only.grant(Grant { is_parked: true });
        }
        Self { now, parts }
    }

    /// The time, which is that of every part.
    #[inline]
    pub fn now(&self) -> Instant {
        self.now
    }

    /// Its parts.
    #[inline]
    pub fn parts(&self) -> &[P] {
        &self.parts
    }

    /// Its parts, for the host to act on at this instant.
    #[inline]
    pub fn parts_mut(&mut self) -> &mut [P] {
        &mut self.parts
    }

    /// Ends the simulation, and gives back its parts.
    pub fn into_parts(self) -> Vec<P> {
        self.parts
    }

    /// Runs until `deadline`, or to the end of the instant at which a part has news.
    pub fn advance(&mut self, deadline: Instant) {
        while self.now < deadline && !self.parts.iter().any(Part::has_news) {
            let owner = self.arbitrate();
            self.now = match owner {
                Some(owner) => {
                    self.parts[owner].advance(deadline);
                    self.parts[owner].now()
                }
                None => {
                    let quiet = self.parts.iter().map(Part::quiet_until).fold(deadline, Ord::min);
                    quiet.max(self.now + Duration::from_nanos(1))
                }
            };
            for (_, part) in (0..).zip(&mut self.parts).filter(|(index, _)| Some(*index) != owner) {
                part.advance(self.now);
            }
        }
    }

    /// The part that owns the bus, once a free one has gone to the highest claim. This is decided as
    /// time moves on, so that a host's command competes with all else that is due at its instant.
    #[inline]
    fn arbitrate(&mut self) -> Option<usize> {
        self.parts.iter().position(|part| part.port().owns_bus()).or_else(|| {
            let claims =
                (0..).zip(&self.parts).filter_map(|(at, it)| Some((at, it.port().claim()?)));
            let (winner, _) = claims.min_by_key(|(_, claim)| claim.rank())?;
            self.parts[winner].grant(Grant { is_parked: false });
            Some(winner)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Claim;

    const TENURE: Duration = Duration::from_micros(10);

    /// A device that wants the bus once, and keeps it for ten microseconds.
    struct Talker {
        id: u8,
        wants_at: Instant,
        now: Instant,
        port: Port,
        won_at: Option<Instant>,
    }

    impl Part for Talker {
        fn now(&self) -> Instant {
            self.now
        }

        fn advance(&mut self, until: Instant) {
            let end = self.won_at.filter(|_| self.port.owns_bus()).map(|start| start + TENURE);
            self.now = end.map_or(until, |end| end.min(until));
            if Some(self.now) == end {
                self.port.release();
            } else if self.quiet_until() <= self.now {
                self.port.acquire(Claim { id: self.id, turn: 0 });
            }
        }

        fn quiet_until(&self) -> Instant {
            self.won_at.map_or(self.wants_at, |_| Instant::NEVER)
        }

        fn has_news(&self) -> bool {
            false
        }

        fn port(&self) -> Port {
            self.port
        }

        fn grant(&mut self, grant: Grant) {
            self.port.accept(grant);
            self.won_at = Some(self.now);
        }
    }

    #[test]
    fn the_bus_goes_by_scsi_priority_however_the_host_slices_its_waiting() {
        let at = |micros| Instant::ZERO + Duration::from_micros(micros);
        for slice in [1, 7, 200] {
            let talker = |(id, micros)| {
                let (now, port) = (Instant::ZERO, Port::default());
                Talker { id, wants_at: at(micros), now, port, won_at: None }
            };
            let wishes = [(1, 3), (15, 4), (0, 5), (7, 6), (8, 4), (2, 90)];
            let mut scheduler = Scheduler::new(wishes.map(talker).into());
            (1..=200 / slice).for_each(|step| scheduler.advance(at(step * slice)));
            let won = scheduler.parts().iter().map(|part| part.won_at.unwrap());
            assert!(won.eq([3, 33, 23, 13, 43, 90].map(at)));
        }
    }
}
