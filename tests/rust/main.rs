//! The tests of the Rust API, in one binary so that it is linked once.

mod allocation;
mod allocation_properties;
mod block_groups;
mod c_suite;
mod devices;
mod faults;
mod filesystem;
mod fitness;
mod fixtures;
mod formats;
mod levelling;
mod policy;
mod power_cuts;
mod record;
mod recovery;
mod recovery_logs;
mod recovery_risks;
mod released;
mod ring;
mod room;
mod scaffold;
mod structure;
mod support;
mod volumes;
