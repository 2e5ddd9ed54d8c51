//! Chunks judged by a policy: the rules that they break, and the preferences that they miss. No I/O.

mod audit;
mod caveat;
mod packing;
mod placer;
mod site;

pub(crate) use audit::excused_chunk;
pub use audit::{Audit, DomainRisk, Finding, Unmet, audit};
pub(crate) use caveat::RECORD_LOST;
pub use caveat::{Caveat, CaveatKind, caveats};
pub(crate) use packing::{Packable, is_roomy, pack};
pub(crate) use placer::Placer;
pub use placer::Shortfall;
pub(crate) use site::Site;
pub use site::Violation;
