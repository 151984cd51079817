//! Whether verdicts can be trusted: the oracle against planted errors, and the swarm.

mod dice;
mod planted;
mod swarm;
