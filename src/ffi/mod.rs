//! The C boundary. It converts and calls; it decides nothing.
//!
//! Every export that takes a pointer is `unsafe` under one contract, stated at the top of the
//! header: a pointer is NULL or valid for the size that goes with it, and a handle is live. The
//! doc comments here become the header's.
#![allow(unsafe_code, unsafe_op_in_unsafe_fn, non_camel_case_types)]
#![allow(clippy::too_many_arguments)]
#![allow(dead_code, reason = "most constants are here for the header alone")]

// The blank lines keep this order, which is the header's.
mod boundary;
mod errors;

mod text;

mod zone;

mod device;

mod image;

mod content;

mod append;

mod fitness;

mod policy;

mod dev_item;

mod superblock;

mod ring;

mod ring_fd;

mod recovery;

mod chunk;

mod alloc;

mod volume;

mod audit;

mod find;

mod usage;

mod zone_list;

mod record;

mod moves;

mod enforce;

mod watch;

mod check;

mod kernel;

mod block_group;
