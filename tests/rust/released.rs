//! Every public item of version 1.1, by the path and with the types that it had then.
//!
//! The test is that this compiles. It was listed from rustdoc's JSON of that release. Never edit
//! it to follow a change: add what is missing to src/released.rs.
#![allow(dead_code, non_snake_case, clippy::all)]

use btrfs_zoned::{Error, ErrorKind, Result};
use btrfs_zoned::{
    alloc, block_group, carry, device, enforce, find, format, limits, mount, ring, units, usage,
    volume,
};

#[rustfmt::skip]
mod in_top {
    use super::*;

    fn Error(a: Error) -> impl Clone + Eq + From<std::io::Error> + PartialEq + Send + Sync + std::error::Error + std::fmt::Debug + std::fmt::Display { a }
    fn Error_new(a: ErrorKind, b: impl Into<String>) -> Error { Error::new(a, b) }
    fn Error_kind(a: &Error) -> ErrorKind { Error::kind(a) }

    fn ErrorKind(a: ErrorKind) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn ErrorKind_variants(a: ErrorKind) { match a {
        ErrorKind::Invalid => {}
        ErrorKind::NotFound => {}
        ErrorKind::NoMirror => {}
        ErrorKind::BadMagic => {}
        ErrorKind::BadChecksum => {}
        ErrorKind::Corrupt => {}
        ErrorKind::Occupied => {}
        ErrorKind::Busy => {}
        ErrorKind::NoSpace => {}
        ErrorKind::Unsupported => {}
        ErrorKind::NotWritable => {}
        ErrorKind::ShortBuffer => {}
        ErrorKind::Limit => {}
        ErrorKind::StageFull => {}
        ErrorKind::Cancelled => {}
        ErrorKind::Os(a) => { let _: i32 = a; }
        _ => {}
    } }
    const _: ErrorKind = ErrorKind::IO;
    fn ErrorKind_errno(a: ErrorKind) -> i32 { ErrorKind::errno(a) }

    fn Result<T>(a: Result<T>) -> std::result::Result<T, Error> { a }
}

#[rustfmt::skip]
mod in_alloc {
    use super::*;

    fn Allocator(a: alloc::Allocator) -> impl Clone + Send + Sync { a }
    fn Allocator_new(a: alloc::Config) -> Result<alloc::Allocator> { alloc::Allocator::new(a) }
    fn Allocator_config(a: &alloc::Allocator) -> alloc::Config { alloc::Allocator::config(a) }
    fn Allocator_mode(a: &alloc::Allocator) -> Result<format::Mode> { alloc::Allocator::mode(a) }
    fn Allocator_add_device(a: &mut alloc::Allocator, b: alloc::DeviceSpec) -> Result<()> { alloc::Allocator::add_device(a, b) }
    fn Allocator_add_opened(a: &mut alloc::Allocator, b: alloc::DeviceSpec, c: &device::Device) -> Result<()> { alloc::Allocator::add_opened(a, b, c) }
    fn Allocator_add_member(a: &mut alloc::Allocator, b: alloc::DeviceSpec, c: Option<&device::Device>) -> Result<()> { alloc::Allocator::add_member(a, b, c) }
    fn Allocator_set_policy(a: &mut alloc::Allocator, b: u64, c: format::Policy) -> Result<()> { alloc::Allocator::set_policy(a, b, c) }
    fn Allocator_update_zone(a: &mut alloc::Allocator, b: u64, c: &device::Zone) -> Result<()> { alloc::Allocator::update_zone(a, b, c) }
    fn Allocator_devices<'s>(a: &'s alloc::Allocator) -> impl ExactSizeIterator<Item = alloc::DeviceUsage> { alloc::Allocator::devices(a) }
    fn Allocator_mark_extent(a: &mut alloc::Allocator, b: u64, c: u64, d: u64, e: format::Kind) -> Result<()> { alloc::Allocator::mark_extent(a, b, c, d, e) }
    fn Allocator_mark_chunk(a: &mut alloc::Allocator, b: &format::Chunk) -> Result<()> { alloc::Allocator::mark_chunk(a, b) }
    fn Allocator_free(a: &mut alloc::Allocator, b: &format::Chunk) -> Result<()> { alloc::Allocator::free(a, b) }
    fn Allocator_rewind<'a>(a: &mut alloc::Allocator, b: impl IntoIterator<Item = &'a format::Chunk>) { alloc::Allocator::rewind(a, b) }
    fn Allocator_allocate(a: &mut alloc::Allocator, b: alloc::Request) -> Result<alloc::Placement> { alloc::Allocator::allocate(a, b) }
    fn Allocator_propose(a: &alloc::Allocator, b: alloc::Request) -> Result<alloc::Placement> { alloc::Allocator::propose(a, b) }
    fn Allocator_room(a: &alloc::Allocator, b: alloc::Request) -> Result<alloc::Room> { alloc::Allocator::room(a, b) }
    fn Allocator_fill(a: &mut alloc::Allocator, b: alloc::Request, c: alloc::Amount) -> Result<alloc::Filled> { alloc::Allocator::fill(a, b, c) }

    fn Amount(a: alloc::Amount) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Amount_variants(a: alloc::Amount) { match a {
        alloc::Amount::All => {}
        alloc::Amount::Chunks(a) => { let _: u64 = a; }
        alloc::Amount::Bytes(a) => { let _: u64 = a; }
        _ => {}
    } }

    fn Config(a: alloc::Config) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Config_field_zone_size(a: alloc::Config) -> Option<u64> { a.zone_size }
    fn Config_field_mode(a: alloc::Config) -> Option<format::Mode> { a.mode }
    fn Config_field_raid_stripe_tree(a: alloc::Config) -> bool { a.raid_stripe_tree }
    fn Config_field_share_domains(a: alloc::Config) -> bool { a.share_domains }
    fn Config_field_node_size(a: alloc::Config) -> u32 { a.node_size }
    fn Config_regular() -> alloc::Config { alloc::Config::regular() }
    fn Config_zoned(a: u64) -> alloc::Config { alloc::Config::zoned(a) }

    fn DeviceSpec(a: alloc::DeviceSpec) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn DeviceSpec_field_devid(a: alloc::DeviceSpec) -> u64 { a.devid }
    fn DeviceSpec_field_size(a: alloc::DeviceSpec) -> u64 { a.size }
    fn DeviceSpec_field_zone_capacity(a: alloc::DeviceSpec) -> u64 { a.zone_capacity }
    fn DeviceSpec_field_uuid(a: alloc::DeviceSpec) -> format::Uuid { a.uuid }
    fn DeviceSpec_field_policy(a: alloc::DeviceSpec) -> format::Policy { a.policy }
    fn DeviceSpec_field_state(a: alloc::DeviceSpec) -> alloc::DeviceState { a.state }
    fn DeviceSpec_new(a: u64, b: u64) -> alloc::DeviceSpec { alloc::DeviceSpec::new(a, b) }
    fn DeviceSpec_with_policy(a: alloc::DeviceSpec, b: format::Policy) -> alloc::DeviceSpec { alloc::DeviceSpec::with_policy(a, b) }

    fn DeviceState(a: alloc::DeviceState) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn DeviceState_variants(a: alloc::DeviceState) { match a {
        alloc::DeviceState::Writable => {}
        alloc::DeviceState::ReadOnly => {}
        alloc::DeviceState::Missing => {}
        _ => {}
    } }

    fn DeviceUsage(a: alloc::DeviceUsage) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn DeviceUsage_field_spec(a: alloc::DeviceUsage) -> alloc::DeviceSpec { a.spec }
    fn DeviceUsage_field_preference(a: alloc::DeviceUsage) -> format::Preference { a.preference }
    fn DeviceUsage_field_data(a: alloc::DeviceUsage) -> u64 { a.data }
    fn DeviceUsage_field_metadata(a: alloc::DeviceUsage) -> u64 { a.metadata }
    fn DeviceUsage_field_system(a: alloc::DeviceUsage) -> u64 { a.system }
    fn DeviceUsage_field_free(a: alloc::DeviceUsage) -> u64 { a.free }

    fn Filled(a: alloc::Filled) -> impl Clone + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Filled_field_chunks(a: alloc::Filled) -> u64 { a.chunks }
    fn Filled_field_bytes(a: alloc::Filled) -> u64 { a.bytes }
    fn Filled_field_spilled(a: alloc::Filled) -> u64 { a.spilled }
    fn Filled_field_shared(a: alloc::Filled) -> u64 { a.shared }
    fn Filled_field_stop(a: alloc::Filled) -> Option<Error> { a.stop }

    fn Placement(a: alloc::Placement) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Placement_field_chunk(a: alloc::Placement) -> format::Chunk { a.chunk }
    fn Placement_field_capacity(a: alloc::Placement) -> u64 { a.capacity }
    fn Placement_field_spilled(a: alloc::Placement) -> bool { a.spilled }
    fn Placement_field_shares_domain(a: alloc::Placement) -> bool { a.shares_domain }

    fn Request(a: alloc::Request) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Request_field_kind(a: alloc::Request) -> format::Kind { a.kind }
    fn Request_field_profile(a: alloc::Request) -> format::Profile { a.profile }
    fn Request_field_max_stripe_length(a: alloc::Request) -> Option<u64> { a.max_stripe_length }
    fn Request_new(a: format::Kind, b: format::Profile) -> alloc::Request { alloc::Request::new(a, b) }

    fn Room(a: alloc::Room) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Room_field_chunks(a: alloc::Room) -> u64 { a.chunks }
    fn Room_field_bytes(a: alloc::Room) -> u64 { a.bytes }
    fn Room_field_shortage(a: alloc::Room) -> Error { a.shortage }

    fn Rules(a: alloc::Rules) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Rules_new(a: Option<format::Mode>, b: impl Iterator<Item = (u64, format::Preference)> + Clone) -> Result<alloc::Rules> { alloc::Rules::new(a, b) }
    fn Rules_mode(a: alloc::Rules) -> format::Mode { alloc::Rules::mode(a) }
    fn Rules_excludes(a: alloc::Rules, b: format::Role, c: format::Kind) -> bool { alloc::Rules::excludes(a, b, c) }

    fn is_allocatable(a: &device::Zone, b: u64) -> bool { alloc::is_allocatable(a, b) }
}

#[rustfmt::skip]
mod in_block_group {
    use super::*;

    fn BlockGroups(a: block_group::BlockGroups) -> impl Default + Send + Sync { a }
    fn BlockGroups_new() -> block_group::BlockGroups { block_group::BlockGroups::new() }
    fn BlockGroups_set_mismatch(a: &mut block_group::BlockGroups, b: block_group::Mismatch) { block_group::BlockGroups::set_mismatch(a, b) }
    fn BlockGroups_add_device(a: &mut block_group::BlockGroups, b: u64, c: &device::Device) -> Result<()> { block_group::BlockGroups::add_device(a, b, c) }
    fn BlockGroups_load(a: &mut block_group::BlockGroups, b: &format::Chunk, c: u64, d: u64) -> Result<block_group::GroupInfo> { block_group::BlockGroups::load(a, b, c, d) }
    fn BlockGroups_info(a: &block_group::BlockGroups, b: u64) -> Result<block_group::GroupInfo> { block_group::BlockGroups::info(a, b) }
    fn BlockGroups_allocate(a: &mut block_group::BlockGroups, b: u64, c: u64) -> Result<u64> { block_group::BlockGroups::allocate(a, b, c) }
    fn BlockGroups_free(a: &mut block_group::BlockGroups, b: u64, c: u64) -> Result<()> { block_group::BlockGroups::free(a, b, c) }
    fn BlockGroups_finish(a: &mut block_group::BlockGroups, b: u64) -> Result<()> { block_group::BlockGroups::finish(a, b) }
    fn BlockGroups_reset(a: &mut block_group::BlockGroups, b: u64) -> Result<()> { block_group::BlockGroups::reset(a, b) }
    fn BlockGroups_remove(a: &mut block_group::BlockGroups, b: u64) -> Result<format::Chunk> { block_group::BlockGroups::remove(a, b) }

    fn GroupInfo(a: block_group::GroupInfo) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn GroupInfo_field_offset(a: block_group::GroupInfo) -> u64 { a.offset }
    fn GroupInfo_field_capacity(a: block_group::GroupInfo) -> u64 { a.capacity }
    fn GroupInfo_field_used(a: block_group::GroupInfo) -> u64 { a.used }
    fn GroupInfo_field_unusable(a: block_group::GroupInfo) -> u64 { a.unusable }
    fn GroupInfo_field_active(a: block_group::GroupInfo) -> bool { a.active }
    fn GroupInfo_field_degraded(a: block_group::GroupInfo) -> bool { a.degraded }
    fn GroupInfo_field_uneven(a: block_group::GroupInfo) -> bool { a.uneven }

    fn Mismatch(a: block_group::Mismatch) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Mismatch_variants(a: block_group::Mismatch) { match a {
        block_group::Mismatch::Refuse => {}
        block_group::Mismatch::TakeHighest => {}
        _ => {}
    } }

    fn Pointer(a: block_group::Pointer) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Pointer_field_offset(a: block_group::Pointer) -> u64 { a.offset }
    fn Pointer_field_capacity(a: block_group::Pointer) -> u64 { a.capacity }
    fn Pointer_field_degraded(a: block_group::Pointer) -> bool { a.degraded }
    fn Pointer_field_uneven(a: block_group::Pointer) -> bool { a.uneven }

    fn StagedWriter(a: block_group::StagedWriter) -> impl Send + Sync { a }
    fn StagedWriter_new(a: &device::Device, b: u64, c: u64) -> Result<block_group::StagedWriter> { block_group::StagedWriter::new(a, b, c) }
    fn StagedWriter_held(a: &block_group::StagedWriter) -> u64 { block_group::StagedWriter::held(a) }
    fn StagedWriter_write(a: &mut block_group::StagedWriter, b: u64, c: &[u8]) -> Result<()> { block_group::StagedWriter::write(a, b, c) }
    fn StagedWriter_flush(a: &mut block_group::StagedWriter) -> Result<()> { block_group::StagedWriter::flush(a) }

    fn load_pointer(a: &format::Chunk, b: &[Option<device::Zone>], c: u64) -> Result<block_group::Pointer> { block_group::load_pointer(a, b, c) }
    fn load_pointer_with(a: &format::Chunk, b: &[Option<device::Zone>], c: u64, d: block_group::Mismatch) -> Result<block_group::Pointer> { block_group::load_pointer_with(a, b, c, d) }
}

#[rustfmt::skip]
mod in_carry {
    use super::*;

    fn Answer(a: carry::Answer) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Answer_variants(a: carry::Answer) { match a {
        carry::Answer::No => {}
        carry::Answer::Yes => {}
        carry::Answer::WithRegularDevice => {}
        _ => {}
    } }

    fn Verdict(a: carry::Verdict) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Verdict_field_filesystem(a: carry::Verdict) -> format::Content { a.filesystem }
    fn Verdict_field_answer(a: carry::Verdict) -> carry::Answer { a.answer }
    fn Verdict_field_reason(a: carry::Verdict) -> Option<String> { a.reason }
    fn Verdict_field_advice(a: carry::Verdict) -> Option<String> { a.advice }

    fn verdicts(a: &device::Device) -> Result<Vec<carry::Verdict>> { carry::verdicts(a) }
    fn with_own_zone_size(a: &device::Device) -> Result<device::Device> { carry::with_own_zone_size(a) }
}

#[rustfmt::skip]
mod in_device {
    use super::*;

    fn AppendMethod(a: device::AppendMethod) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn AppendMethod_variants(a: device::AppendMethod) { match a {
        device::AppendMethod::Unavailable => {}
        device::AppendMethod::Ordered => {}
        device::AppendMethod::Native => {}
        _ => {}
    } }

    fn Backend_geometry<T: device::Backend>(a: &T) -> device::Geometry { device::Backend::geometry(a) }
    fn Backend_limits<T: device::Backend>(a: &T) -> Result<device::Limits> { device::Backend::limits(a) }
    fn Backend_read<T: device::Backend>(a: &T, b: u64, c: &mut [u8]) -> Result<()> { device::Backend::read(a, b, c) }
    fn Backend_write<T: device::Backend>(a: &T, b: u64, c: &[u8], d: device::Durability) -> Result<()> { device::Backend::write(a, b, c, d) }
    fn Backend_flush<T: device::Backend>(a: &T) -> Result<()> { device::Backend::flush(a) }
    fn Backend_report<T: device::Backend>(a: &T, b: std::ops::Range<u64>, c: &mut dyn FnMut(device::Zone)) -> Result<()> { device::Backend::report(a, b, c) }
    fn Backend_manage<T: device::Backend>(a: &T, b: device::ZoneOp, c: std::ops::Range<u64>) -> Result<()> { device::Backend::manage(a, b, c) }
    fn Backend_native_append_limit<T: device::Backend>(a: &T) -> Option<u64> { device::Backend::native_append_limit(a) }
    fn Backend_append_natively<T: device::Backend>(a: &T, b: u64, c: &[u8], d: device::Durability) -> Result<u64> { device::Backend::append_natively(a, b, c, d) }
    fn Backend_fail_zone<T: device::Backend>(a: &T, b: u64, c: device::Condition) -> Result<()> { device::Backend::fail_zone(a, b, c) }
    struct OwnBackend;
    impl device::Backend for OwnBackend {
        fn geometry(&self) -> device::Geometry { unreachable!() }
        fn read(&self, _: u64, _: &mut [u8]) -> Result<()> { unreachable!() }
        fn write(&self, _: u64, _: &[u8], _: device::Durability) -> Result<()> { unreachable!() }
        fn flush(&self) -> Result<()> { unreachable!() }
    }

    fn Condition(a: device::Condition) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug + std::fmt::Display { a }
    fn Condition_variants(a: device::Condition) { match a {
        device::Condition::Conventional => {}
        device::Condition::Empty => {}
        device::Condition::ImplicitOpen => {}
        device::Condition::ExplicitOpen => {}
        device::Condition::Closed => {}
        device::Condition::ReadOnly => {}
        device::Condition::Full => {}
        device::Condition::Offline => {}
        device::Condition::Active => {}
        _ => {}
    } }
    fn Condition_from_raw(a: u8) -> device::Condition { device::Condition::from_raw(a) }
    fn Condition_is_active(a: device::Condition) -> bool { device::Condition::is_active(a) }
    fn Condition_is_dead(a: device::Condition) -> bool { device::Condition::is_dead(a) }

    fn DeadZones(a: device::DeadZones) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn DeadZones_variants(a: device::DeadZones) { match a {
        device::DeadZones::Refuse => {}
        device::DeadZones::Skip => {}
    } }

    fn Device(a: device::Device) -> impl Clone + Send + Sync + std::fmt::Debug + std::fmt::Display { a }
    fn Device_append_method(a: &device::Device) -> device::AppendMethod { device::Device::append_method(a) }
    fn Device_append(a: &device::Device, b: u64, c: &[u8], d: device::Durability) -> Result<u64> { device::Device::append(a, b, c, d) }
    fn Device_new(a: &str, b: impl device::Backend + 'static, c: device::OpenFlags) -> Result<device::Device> { device::Device::new(a, b, c) }
    fn Device_with_zone_size(a: &device::Device, b: u64) -> Result<device::Device> { device::Device::with_zone_size(a, b) }
    fn Device_name<'s>(a: &'s device::Device) -> &'s str { device::Device::name(a) }
    fn Device_geometry(a: &device::Device) -> device::Geometry { device::Device::geometry(a) }
    fn Device_is_zoned(a: &device::Device) -> bool { device::Device::is_zoned(a) }
    fn Device_is_writable(a: &device::Device) -> bool { device::Device::is_writable(a) }
    fn Device_is_exclusive(a: &device::Device) -> bool { device::Device::is_exclusive(a) }
    fn Device_limits(a: &device::Device) -> Result<device::Limits> { device::Device::limits(a) }
    fn Device_visit_zones(a: &device::Device, b: std::ops::Range<u64>, c: impl FnMut(device::Zone)) -> Result<()> { device::Device::visit_zones(a, b, c) }
    fn Device_zones(a: &device::Device, b: std::ops::Range<u64>) -> Result<Vec<device::Zone>> { device::Device::zones(a, b) }
    fn Device_zone_at(a: &device::Device, b: u64) -> Result<device::Zone> { device::Device::zone_at(a, b) }
    fn Device_read(a: &device::Device, b: u64, c: &mut [u8]) -> Result<()> { device::Device::read(a, b, c) }
    fn Device_manage_zones(a: &device::Device, b: device::ZoneOp, c: std::ops::Range<u64>, d: device::DeadZones, e: device::Progress<'_>) -> Result<()> { device::Device::manage_zones(a, b, c, d, e) }
    fn Device_manage_zone(a: &device::Device, b: device::ZoneOp, c: u64) -> Result<()> { device::Device::manage_zone(a, b, c) }
    fn Device_fail_zone(a: &device::Device, b: u64, c: device::Condition) -> Result<()> { device::Device::fail_zone(a, b, c) }
    fn Device_open(a: impl AsRef<std::path::Path>, b: device::OpenFlags) -> Result<device::Device> { device::Device::open(a, b) }
    fn Device_from_fd(a: std::os::fd::BorrowedFd<'_>, b: device::OpenFlags) -> Result<device::Device> { device::Device::from_fd(a, b) }
    fn Device_check_usable(a: &device::Device) -> Result<()> { device::Device::check_usable(a) }
    fn Device_check_mountable(a: &device::Device) -> Result<()> { device::Device::check_mountable(a) }
    fn Device_write(a: &device::Device, b: u64, c: &[u8], d: device::Durability) -> Result<()> { device::Device::write(a, b, c, d) }
    fn Device_flush(a: &device::Device) -> Result<()> { device::Device::flush(a) }

    fn DeviceKind(a: device::DeviceKind) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn DeviceKind_variants(a: device::DeviceKind) { match a {
        device::DeviceKind::Plain => {}
        device::DeviceKind::Zoned => {}
        device::DeviceKind::Image => {}
        _ => {}
    } }

    fn DriveSpec(a: device::DriveSpec) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn DriveSpec_field_size(a: device::DriveSpec) -> u64 { a.size }
    fn DriveSpec_field_zone_size(a: device::DriveSpec) -> u64 { a.zone_size }
    fn DriveSpec_field_zone_capacity(a: device::DriveSpec) -> u64 { a.zone_capacity }
    fn DriveSpec_field_conventional(a: device::DriveSpec) -> u64 { a.conventional }
    fn DriveSpec_field_max_active(a: device::DriveSpec) -> u32 { a.max_active }
    fn DriveSpec_field_block_size(a: device::DriveSpec) -> u32 { a.block_size }
    fn DriveSpec_new(a: u64, b: u64) -> device::DriveSpec { device::DriveSpec::new(a, b) }

    fn Durability(a: device::Durability) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Durability_variants(a: device::Durability) { match a {
        device::Durability::Cached => {}
        device::Durability::Durable => {}
    } }

    fn Fault(a: device::Fault) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Fault_variants(a: device::Fault) { match a {
        device::Fault::Error { sectors } => { let _: usize = sectors; }
        device::Fault::PowerCut { sectors } => { let _: usize = sectors; }
        _ => {}
    } }

    fn FaultyDrive(a: device::FaultyDrive) -> impl Clone + Send + Sync { a }
    fn FaultyDrive_new(a: &device::DriveSpec) -> Result<device::FaultyDrive> { device::FaultyDrive::new(a) }
    fn FaultyDrive_open(a: &device::FaultyDrive, b: device::OpenFlags) -> Result<device::Device> { device::FaultyDrive::open(a, b) }
    fn FaultyDrive_snapshot(a: &device::FaultyDrive) -> device::FaultyDrive { device::FaultyDrive::snapshot(a) }
    fn FaultyDrive_take_log(a: &device::FaultyDrive) -> Vec<device::Operation> { device::FaultyDrive::take_log(a) }
    fn FaultyDrive_plan_fault(a: &device::FaultyDrive, b: usize, c: device::Fault) { device::FaultyDrive::plan_fault(a, b, c) }
    fn FaultyDrive_cached_zones(a: &device::FaultyDrive) -> Vec<u64> { device::FaultyDrive::cached_zones(a) }
    fn FaultyDrive_power_cycle(a: &device::FaultyDrive, b: impl FnMut(u64) -> bool) { device::FaultyDrive::power_cycle(a, b) }
    fn FaultyDrive_corrupt(a: &device::FaultyDrive, b: u64, c: &[u8]) { device::FaultyDrive::corrupt(a, b, c) }

    fn Geometry(a: device::Geometry) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Geometry_field_kind(a: device::Geometry) -> device::DeviceKind { a.kind }
    fn Geometry_field_size(a: device::Geometry) -> u64 { a.size }
    fn Geometry_field_zone_size(a: device::Geometry) -> u64 { a.zone_size }
    fn Geometry_field_block_size(a: device::Geometry) -> u32 { a.block_size }
    fn Geometry_has_no_other_field(device::Geometry { kind: _, size: _, zone_size: _, block_size: _ }: device::Geometry) {}
    fn Geometry_zone_count(a: &device::Geometry) -> u64 { device::Geometry::zone_count(a) }
    fn Geometry_bytes_of(a: &device::Geometry, b: std::ops::Range<u64>) -> std::ops::Range<u64> { device::Geometry::bytes_of(a, b) }
    fn Geometry_zones_of(a: &device::Geometry, b: std::ops::Range<u64>) -> std::ops::Range<u64> { device::Geometry::zones_of(a, b) }

    fn Limits(a: device::Limits) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Limits_field_max_active(a: device::Limits) -> u32 { a.max_active }
    fn Limits_field_max_open(a: device::Limits) -> u32 { a.max_open }
    fn Limits_field_max_append(a: device::Limits) -> u64 { a.max_append }
    fn Limits_field_host_aware(a: device::Limits) -> bool { a.host_aware }
    fn Limits_field_backed_size(a: device::Limits) -> Option<u64> { a.backed_size }
    fn Limits_field_write_granularity(a: device::Limits) -> u32 { a.write_granularity }
    fn Limits_zone_budget(a: &device::Limits, b: u64) -> u32 { device::Limits::zone_budget(a, b) }

    fn OpenFlags(a: device::OpenFlags) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug + std::ops::BitOr { a }
    const _: device::OpenFlags = device::OpenFlags::WRITE;
    const _: device::OpenFlags = device::OpenFlags::EXCLUSIVE;
    const _: device::OpenFlags = device::OpenFlags::CLAIMED;
    const fn OpenFlags_empty() -> device::OpenFlags { device::OpenFlags::empty() }
    const fn OpenFlags_all() -> device::OpenFlags { device::OpenFlags::all() }
    const fn OpenFlags_bits(a: &device::OpenFlags) -> u32 { device::OpenFlags::bits(a) }
    const fn OpenFlags_from_bits(a: u32) -> Option<device::OpenFlags> { device::OpenFlags::from_bits(a) }
    const fn OpenFlags_from_bits_truncate(a: u32) -> device::OpenFlags { device::OpenFlags::from_bits_truncate(a) }
    const fn OpenFlags_from_bits_retain(a: u32) -> device::OpenFlags { device::OpenFlags::from_bits_retain(a) }
    fn OpenFlags_from_name(a: &str) -> Option<device::OpenFlags> { device::OpenFlags::from_name(a) }
    const fn OpenFlags_is_empty(a: &device::OpenFlags) -> bool { device::OpenFlags::is_empty(a) }
    const fn OpenFlags_is_all(a: &device::OpenFlags) -> bool { device::OpenFlags::is_all(a) }
    const fn OpenFlags_intersects(a: &device::OpenFlags, b: device::OpenFlags) -> bool { device::OpenFlags::intersects(a, b) }
    const fn OpenFlags_contains(a: &device::OpenFlags, b: device::OpenFlags) -> bool { device::OpenFlags::contains(a, b) }
    fn OpenFlags_insert(a: &mut device::OpenFlags, b: device::OpenFlags) { device::OpenFlags::insert(a, b) }
    fn OpenFlags_remove(a: &mut device::OpenFlags, b: device::OpenFlags) { device::OpenFlags::remove(a, b) }
    fn OpenFlags_toggle(a: &mut device::OpenFlags, b: device::OpenFlags) { device::OpenFlags::toggle(a, b) }
    fn OpenFlags_set(a: &mut device::OpenFlags, b: device::OpenFlags, c: bool) { device::OpenFlags::set(a, b, c) }
    const fn OpenFlags_intersection(a: device::OpenFlags, b: device::OpenFlags) -> device::OpenFlags { device::OpenFlags::intersection(a, b) }
    const fn OpenFlags_union(a: device::OpenFlags, b: device::OpenFlags) -> device::OpenFlags { device::OpenFlags::union(a, b) }
    const fn OpenFlags_difference(a: device::OpenFlags, b: device::OpenFlags) -> device::OpenFlags { device::OpenFlags::difference(a, b) }
    const fn OpenFlags_symmetric_difference(a: device::OpenFlags, b: device::OpenFlags) -> device::OpenFlags { device::OpenFlags::symmetric_difference(a, b) }
    const fn OpenFlags_complement(a: device::OpenFlags) -> device::OpenFlags { device::OpenFlags::complement(a) }
    const fn OpenFlags_iter(a: &device::OpenFlags) -> bitflags::iter::Iter<device::OpenFlags> { device::OpenFlags::iter(a) }
    const fn OpenFlags_iter_names(a: &device::OpenFlags) -> bitflags::iter::IterNames<device::OpenFlags> { device::OpenFlags::iter_names(a) }

    fn Operation(a: device::Operation) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Operation_variants(a: device::Operation) { match a {
        device::Operation::Read(a) => { let _: std::ops::Range<u64> = a; }
        device::Operation::Write(a, b) => { let _: std::ops::Range<u64> = a; let _: device::Durability = b; }
        device::Operation::Flush => {}
        device::Operation::Report(a) => { let _: std::ops::Range<u64> = a; }
        device::Operation::Manage(a, b) => { let _: device::ZoneOp = a; let _: std::ops::Range<u64> = b; }
        _ => {}
    } }

    fn Progress<'a>(a: device::Progress<'a>) -> &'a mut dyn FnMut(u64, u64) -> std::ops::ControlFlow<()> { a }
    fn Zone(a: device::Zone) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Zone_field_start(a: device::Zone) -> u64 { a.start }
    fn Zone_field_length(a: device::Zone) -> u64 { a.length }
    fn Zone_field_capacity(a: device::Zone) -> u64 { a.capacity }
    fn Zone_field_written(a: device::Zone) -> u64 { a.written }
    fn Zone_field_sequential(a: device::Zone) -> bool { a.sequential }
    fn Zone_field_condition(a: device::Zone) -> device::Condition { a.condition }
    fn Zone_has_no_other_field(device::Zone { start: _, length: _, capacity: _, written: _, sequential: _, condition: _ }: device::Zone) {}
    fn Zone_conventional(a: u64, b: u64) -> device::Zone { device::Zone::conventional(a, b) }
    fn Zone_pointer(a: &device::Zone) -> u64 { device::Zone::pointer(a) }

    fn ZoneOp(a: device::ZoneOp) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn ZoneOp_variants(a: device::ZoneOp) { match a {
        device::ZoneOp::Reset => {}
        device::ZoneOp::Finish => {}
        device::ZoneOp::Open => {}
        device::ZoneOp::Close => {}
    } }

    fn create_image(a: impl AsRef<std::path::Path>, b: &device::DriveSpec) -> Result<()> { device::create_image(a, b) }
    fn decode_zone_report(a: &[u8], b: &device::Geometry, c: u64, d: &mut dyn FnMut(device::Zone)) -> Result<u64> { device::decode_zone_report(a, b, c, d) }
    fn no_progress(a: u64, b: u64) -> std::ops::ControlFlow<()> { device::no_progress(a, b) }
}

#[rustfmt::skip]
mod in_enforce {
    use super::*;

    fn Cause(a: enforce::Cause) -> impl Clone + Copy + Eq + From<volume::Shortfall> + From<volume::Violation> + Ord + PartialEq + PartialOrd + Send + Sync + std::fmt::Debug { a }
    fn Cause_variants(a: enforce::Cause) { match a {
        enforce::Cause::SharedDomain => {}
        enforce::Cause::WrongRole => {}
        enforce::Cause::Draining => {}
        enforce::Cause::WorseRank => {}
        enforce::Cause::NotPacked => {}
        enforce::Cause::Uneven => {}
        enforce::Cause::StrandsSpace => {}
        enforce::Cause::Pairing => {}
        enforce::Cause::Compaction => {}
        enforce::Cause::Reclaim => {}
        _ => {}
    } }
    fn Cause_name(a: enforce::Cause) -> &'static str { enforce::Cause::name(a) }
    fn Cause_is_violation(a: enforce::Cause) -> bool { enforce::Cause::is_violation(a) }

    fn Misplaced(a: enforce::Misplaced) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Misplaced_field_logical(a: enforce::Misplaced) -> u64 { a.logical }
    fn Misplaced_field_kind(a: enforce::Misplaced) -> format::Kind { a.kind }
    fn Misplaced_field_profile(a: enforce::Misplaced) -> format::Profile { a.profile }
    fn Misplaced_field_used(a: enforce::Misplaced) -> u64 { a.used }
    fn Misplaced_field_cause(a: enforce::Misplaced) -> enforce::Cause { a.cause }
    fn Misplaced_field_devids(a: enforce::Misplaced) -> Vec<u64> { a.devids }

    fn Move(a: enforce::Move) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Move_field_chunk(a: enforce::Move) -> enforce::Misplaced { a.chunk }
    fn Move_field_to(a: enforce::Move) -> Vec<u64> { a.to }

    fn Obstacle(a: enforce::Obstacle) -> impl Clone + Copy + Eq + Ord + PartialEq + PartialOrd + Send + Sync + std::fmt::Debug { a }
    fn Obstacle_variants(a: enforce::Obstacle) { match a {
        enforce::Obstacle::NoRoom => {}
        enforce::Obstacle::Holes => {}
        enforce::Obstacle::Headroom => {}
        enforce::Obstacle::SwapFile => {}
        enforce::Obstacle::Seed => {}
        enforce::Obstacle::Limit => {}
        enforce::Obstacle::Churn => {}
        enforce::Obstacle::Failed => {}
        _ => {}
    } }
    fn Obstacle_name(a: enforce::Obstacle) -> &'static str { enforce::Obstacle::name(a) }

    fn Options(a: enforce::Options) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Options_field_limit(a: enforce::Options) -> Option<u64> { a.limit }
    fn Options_field_compact(a: enforce::Options) -> bool { a.compact }

    fn Outlook(a: enforce::Outlook) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Outlook_variants(a: enforce::Outlook) { match a {
        enforce::Outlook::RunAgain => {}
        enforce::Outlook::Holds => {}
        enforce::Outlook::Paired => {}
        enforce::Outlook::PairedUntilFull => {}
        _ => {}
    } }
    fn Outlook_name(a: enforce::Outlook) -> &'static str { enforce::Outlook::name(a) }

    fn Reason(a: enforce::Reason) -> impl Clone + Eq + Ord + PartialEq + PartialOrd + Send + Sync + std::fmt::Debug { a }
    fn Reason_field_obstacle(a: enforce::Reason) -> enforce::Obstacle { a.obstacle }
    fn Reason_field_message(a: enforce::Reason) -> String { a.message }

    fn Report(a: enforce::Report) -> impl Clone + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Report_field_moves(a: enforce::Report) -> Vec<enforce::Move> { a.moves }
    fn Report_field_stuck(a: enforce::Report) -> Vec<enforce::Stuck> { a.stuck }
    fn Report_field_outlook(a: enforce::Report) -> enforce::Outlook { a.outlook }
    fn Report_field_pairs(a: enforce::Report) -> Vec<Vec<u64>> { a.pairs }
    fn Report_field_trims(a: enforce::Report) -> Vec<(u64, u64)> { a.trims }
    fn Report_field_restored(a: enforce::Report) -> Vec<format::Resize> { a.restored }
    fn Report_field_compaction(a: enforce::Report) -> Option<u64> { a.compaction }
    fn Report_field_freed(a: enforce::Report) -> u64 { a.freed }
    fn Report_field_cancelled(a: enforce::Report) -> bool { a.cancelled }
    fn Report_moved_bytes(a: &enforce::Report) -> u64 { enforce::Report::moved_bytes(a) }

    fn Stuck(a: enforce::Stuck) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Stuck_field_chunk(a: enforce::Stuck) -> enforce::Misplaced { a.chunk }
    fn Stuck_field_reason(a: enforce::Stuck) -> enforce::Reason { a.reason }

    fn clear_policy(a: &mount::Mount) -> Result<()> { enforce::clear_policy(a) }
    fn enforce(a: &mount::Mount, b: enforce::Options, c: volume::Repair, d: device::Progress<'_>) -> Result<enforce::Report> { enforce::enforce(a, b, c, d) }
    fn forecast(a: &volume::Layout, b: &[u64], c: enforce::Options) -> Result<enforce::Report> { enforce::forecast(a, b, c) }
    fn needs_enforcing(a: &volume::Layout) -> bool { enforce::needs_enforcing(a) }
    fn reclaim(a: &find::Filesystem, b: u64, c: volume::Repair, d: device::Progress<'_>) -> Result<enforce::Report> { enforce::reclaim(a, b, c, d) }
    fn set_policy(a: &mount::Mount, b: &[(u64, format::DeviceOptions)]) -> Result<Vec<volume::Caveat>> { enforce::set_policy(a, b) }
}

#[rustfmt::skip]
mod in_find {
    use super::*;

    fn Filesystem(a: find::Filesystem) -> impl Clone + Send + Sync + std::fmt::Debug { a }
    fn Filesystem_field_fsid(a: find::Filesystem) -> format::Uuid { a.fsid }
    fn Filesystem_field_label(a: find::Filesystem) -> Vec<u8> { a.label }
    fn Filesystem_field_members(a: find::Filesystem) -> Vec<find::Member> { a.members }
    fn Filesystem_field_absent(a: find::Filesystem) -> u64 { a.absent }
    fn Filesystem_field_mount(a: find::Filesystem) -> Option<mount::Mount> { a.mount }
    fn Filesystem_mounted<'s>(a: &'s find::Filesystem) -> Result<&'s mount::Mount> { find::Filesystem::mounted(a) }
    fn Filesystem_member_at<'s>(a: &'s find::Filesystem, b: impl AsRef<std::path::Path>) -> Option<&'s find::Member> { find::Filesystem::member_at(a, b) }
    fn Filesystem_open_members(a: &find::Filesystem) -> Result<Vec<device::Device>> { find::Filesystem::open_members(a) }
    fn Filesystem_superblock(a: &find::Filesystem) -> Result<format::Superblock> { find::Filesystem::superblock(a) }
    fn Filesystem_volume(a: &find::Filesystem) -> Result<volume::Volume> { find::Filesystem::volume(a) }
    fn Filesystem_layout(a: &find::Filesystem) -> Result<volume::Layout> { find::Filesystem::layout(a) }

    fn Member(a: find::Member) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Member_field_devid(a: find::Member) -> u64 { a.devid }
    fn Member_field_path(a: find::Member) -> std::path::PathBuf { a.path }
    fn Member_field_named(a: find::Member) -> bool { a.named }

    fn Scan(a: find::Scan) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Scan_variants(a: find::Scan) { match a {
        find::Scan::IfNeeded => {}
        find::Scan::Never => {}
    } }

    fn find(a: &[impl AsRef<std::ffi::OsStr>], b: find::Scan) -> Result<find::Filesystem> { find::find(a, b) }
}

#[rustfmt::skip]
mod in_format {
    use super::*;

    fn BlockRef(a: format::BlockRef) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn BlockRef_field_logical(a: format::BlockRef) -> u64 { a.logical }
    fn BlockRef_field_generation(a: format::BlockRef) -> u64 { a.generation }
    fn BlockRef_field_level(a: format::BlockRef) -> u8 { a.level }
    fn BlockRef_has_no_other_field(format::BlockRef { logical: _, generation: _, level: _ }: format::BlockRef) {}

    fn Checksum(a: format::Checksum) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug + std::fmt::Display { a }
    fn Checksum_variants(a: format::Checksum) { match a {
        format::Checksum::Crc32c => {}
        format::Checksum::Xxhash64 => {}
        format::Checksum::Sha256 => {}
        format::Checksum::Blake2b => {}
        _ => {}
    } }
    const _: &[format::Checksum] = format::Checksum::ALL;
    fn Checksum_from_raw(a: u32) -> Result<format::Checksum> { format::Checksum::from_raw(a) }
    fn Checksum_digest(a: format::Checksum, b: &[u8]) -> [u8; 32] { format::Checksum::digest(a, b) }

    fn Chunk(a: format::Chunk) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Chunk_field_logical(a: format::Chunk) -> u64 { a.logical }
    fn Chunk_field_length(a: format::Chunk) -> u64 { a.length }
    fn Chunk_field_kind(a: format::Chunk) -> format::Kind { a.kind }
    fn Chunk_field_profile(a: format::Chunk) -> format::Profile { a.profile }
    fn Chunk_field_stripes(a: format::Chunk) -> Vec<format::Stripe> { a.stripes }
    fn Chunk_has_no_other_field(format::Chunk { logical: _, length: _, kind: _, profile: _, stripes: _ }: format::Chunk) {}
    const fn Chunk_item_size(a: usize) -> usize { format::Chunk::item_size(a) }
    fn Chunk_type_bits(a: &format::Chunk) -> u64 { format::Chunk::type_bits(a) }
    fn Chunk_data_stripes(a: &format::Chunk) -> usize { format::Chunk::data_stripes(a) }
    fn Chunk_stripe_length(a: &format::Chunk) -> u64 { format::Chunk::stripe_length(a) }
    fn Chunk_end(a: &format::Chunk) -> u64 { format::Chunk::end(a) }
    fn Chunk_check(a: &format::Chunk) -> Result<()> { format::Chunk::check(a) }
    fn Chunk_encode(a: &format::Chunk, b: u32) -> Result<Vec<u8>> { format::Chunk::encode(a, b) }
    fn Chunk_decode(a: u64, b: &[u8]) -> Result<format::Chunk> { format::Chunk::decode(a, b) }
    fn Chunk_decode_system_array(a: &[u8]) -> Result<Vec<format::Chunk>> { format::Chunk::decode_system_array(a) }
    fn Chunk_locate(a: &format::Chunk, b: u64) -> Result<Vec<format::Location>> { format::Chunk::locate(a, b) }

    fn Content(a: format::Content) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug + std::fmt::Display { a }
    fn Content_variants(a: format::Content) { match a {
        format::Content::Empty => {}
        format::Content::Unknown => {}
        format::Content::Btrfs => {}
        format::Content::Zonefs => {}
        format::Content::F2fs => {}
        format::Content::DmZoned => {}
        format::Content::Xfs => {}
        format::Content::Ext4 => {}
        format::Content::Luks => {}
        format::Content::Lvm => {}
        format::Content::MdRaid => {}
        format::Content::Swap => {}
        format::Content::PartitionTable => {}
        format::Content::Ntfs => {}
        format::Content::Zfs => {}
        format::Content::Fat => {}
        format::Content::Bcache => {}
        format::Content::ZonedCopy => {}
        _ => {}
    } }
    fn Content_of_first_block(a: &[u8]) -> format::Content { format::Content::of_first_block(a) }
    fn Content_is_foreign(a: format::Content) -> bool { format::Content::is_foreign(a) }

    fn DevItem(a: format::DevItem) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn DevItem_field_devid(a: format::DevItem) -> u64 { a.devid }
    fn DevItem_field_total_bytes(a: format::DevItem) -> u64 { a.total_bytes }
    fn DevItem_field_bytes_used(a: format::DevItem) -> u64 { a.bytes_used }
    fn DevItem_field_io_align(a: format::DevItem) -> u32 { a.io_align }
    fn DevItem_field_io_width(a: format::DevItem) -> u32 { a.io_width }
    fn DevItem_field_sector_size(a: format::DevItem) -> u32 { a.sector_size }
    fn DevItem_field_dev_type(a: format::DevItem) -> u64 { a.dev_type }
    fn DevItem_field_generation(a: format::DevItem) -> u64 { a.generation }
    fn DevItem_field_start_offset(a: format::DevItem) -> u64 { a.start_offset }
    fn DevItem_field_dev_group(a: format::DevItem) -> u32 { a.dev_group }
    fn DevItem_field_seek_speed(a: format::DevItem) -> u8 { a.seek_speed }
    fn DevItem_field_bandwidth(a: format::DevItem) -> u8 { a.bandwidth }
    fn DevItem_field_uuid(a: format::DevItem) -> format::Uuid { a.uuid }
    fn DevItem_field_fsid(a: format::DevItem) -> format::Uuid { a.fsid }
    fn DevItem_has_no_other_field(format::DevItem { devid: _, total_bytes: _, bytes_used: _, io_align: _, io_width: _, sector_size: _, dev_type: _, generation: _, start_offset: _, dev_group: _, seek_speed: _, bandwidth: _, uuid: _, fsid: _ }: format::DevItem) {}
    const _: usize = format::DevItem::SIZE;
    fn DevItem_decode(a: &[u8]) -> Result<format::DevItem> { format::DevItem::decode(a) }
    fn DevItem_encode(a: &format::DevItem) -> [u8; 98] { format::DevItem::encode(a) }
    fn DevItem_policy(a: &format::DevItem) -> format::Policy { format::DevItem::policy(a) }
    fn DevItem_set_policy(a: &mut format::DevItem, b: format::Policy) { format::DevItem::set_policy(a, b) }

    fn DeviceOptions(a: format::DeviceOptions) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug + std::str::FromStr { a }
    fn DeviceOptions_apply(a: &format::DeviceOptions, b: format::Policy, c: bool) -> Result<format::Policy> { format::DeviceOptions::apply(a, b, c) }

    fn Identity(a: format::Identity) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Identity_field_metadata_uuid(a: format::Identity) -> format::Uuid { a.metadata_uuid }
    fn Identity_field_dev_uuid(a: format::Identity) -> format::Uuid { a.dev_uuid }
    fn Identity_has_no_other_field(format::Identity { metadata_uuid: _, dev_uuid: _ }: format::Identity) {}

    fn Key(a: format::Key) -> impl Clone + Copy + Eq + Ord + PartialEq + PartialOrd + Send + Sync + std::fmt::Debug { a }
    fn Key_field_objectid(a: format::Key) -> u64 { a.objectid }
    fn Key_field_item_type(a: format::Key) -> u8 { a.item_type }
    fn Key_field_offset(a: format::Key) -> u64 { a.offset }
    fn Key_has_no_other_field(format::Key { objectid: _, item_type: _, offset: _ }: format::Key) {}
    const _: usize = format::Key::SIZE;
    const _: u8 = format::Key::DEV_ITEM;
    const _: u8 = format::Key::CHUNK_ITEM;

    fn Kind(a: format::Kind) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug + std::fmt::Display + std::str::FromStr { a }
    fn Kind_variants(a: format::Kind) { match a {
        format::Kind::Data => {}
        format::Kind::System => {}
        format::Kind::Metadata => {}
        format::Kind::Mixed => {}
        _ => {}
    } }
    const _: &[format::Kind] = format::Kind::ALL;
    fn Kind_from_bits(a: u64) -> Result<format::Kind> { format::Kind::from_bits(a) }
    fn Kind_holds_data(a: format::Kind) -> bool { format::Kind::holds_data(a) }
    fn Kind_holds_metadata(a: format::Kind) -> bool { format::Kind::holds_metadata(a) }

    fn Location(a: format::Location) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Location_field_stripe(a: format::Location) -> usize { a.stripe }
    fn Location_field_physical(a: format::Location) -> u64 { a.physical }
    fn Location_field_length(a: format::Location) -> u64 { a.length }
    fn Location_has_no_other_field(format::Location { stripe: _, physical: _, length: _ }: format::Location) {}

    fn Mirror(a: format::Mirror) -> impl Clone + Copy + Eq + Ord + PartialEq + PartialOrd + Send + Sync + std::fmt::Debug + std::fmt::Display { a }
    const _: format::Mirror = format::Mirror::PRIMARY;
    const _: [format::Mirror; 3] = format::Mirror::ALL;
    fn Mirror_new(a: u32) -> Result<format::Mirror> { format::Mirror::new(a) }
    fn Mirror_index(a: format::Mirror) -> usize { format::Mirror::index(a) }
    fn Mirror_regular_offset(a: format::Mirror) -> u64 { format::Mirror::regular_offset(a) }
    fn Mirror_ring_offset(a: format::Mirror) -> u64 { format::Mirror::ring_offset(a) }
    fn Mirror_fits(a: format::Mirror, b: u64, c: Option<u64>) -> bool { format::Mirror::fits(a, b, c) }
    fn Mirror_is_ring_zone(a: u64, b: u64) -> bool { format::Mirror::is_ring_zone(a, b) }
    fn Mirror_reserved_zones(a: u64) -> impl Iterator<Item = u64> { format::Mirror::reserved_zones(a) }

    fn Mode(a: format::Mode) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug + std::fmt::Display + std::ops::BitOr + std::str::FromStr { a }
    const _: format::Mode = format::Mode::FREE_SPACE;
    const _: format::Mode = format::Mode::ROLE;
    const _: format::Mode = format::Mode::PRIORITY;
    const _: format::Mode = format::Mode::LINEAR;
    const _: format::Mode = format::Mode::ROUND_ROBIN;
    const _: format::Mode = format::Mode::FT_GROUP;
    const fn Mode_empty() -> format::Mode { format::Mode::empty() }
    const fn Mode_all() -> format::Mode { format::Mode::all() }
    const fn Mode_bits(a: &format::Mode) -> u8 { format::Mode::bits(a) }
    const fn Mode_from_bits(a: u8) -> Option<format::Mode> { format::Mode::from_bits(a) }
    const fn Mode_from_bits_truncate(a: u8) -> format::Mode { format::Mode::from_bits_truncate(a) }
    const fn Mode_from_bits_retain(a: u8) -> format::Mode { format::Mode::from_bits_retain(a) }
    fn Mode_from_name(a: &str) -> Option<format::Mode> { format::Mode::from_name(a) }
    const fn Mode_is_empty(a: &format::Mode) -> bool { format::Mode::is_empty(a) }
    const fn Mode_is_all(a: &format::Mode) -> bool { format::Mode::is_all(a) }
    const fn Mode_intersects(a: &format::Mode, b: format::Mode) -> bool { format::Mode::intersects(a, b) }
    const fn Mode_contains(a: &format::Mode, b: format::Mode) -> bool { format::Mode::contains(a, b) }
    fn Mode_insert(a: &mut format::Mode, b: format::Mode) { format::Mode::insert(a, b) }
    fn Mode_remove(a: &mut format::Mode, b: format::Mode) { format::Mode::remove(a, b) }
    fn Mode_toggle(a: &mut format::Mode, b: format::Mode) { format::Mode::toggle(a, b) }
    fn Mode_set(a: &mut format::Mode, b: format::Mode, c: bool) { format::Mode::set(a, b, c) }
    const fn Mode_intersection(a: format::Mode, b: format::Mode) -> format::Mode { format::Mode::intersection(a, b) }
    const fn Mode_union(a: format::Mode, b: format::Mode) -> format::Mode { format::Mode::union(a, b) }
    const fn Mode_difference(a: format::Mode, b: format::Mode) -> format::Mode { format::Mode::difference(a, b) }
    const fn Mode_symmetric_difference(a: format::Mode, b: format::Mode) -> format::Mode { format::Mode::symmetric_difference(a, b) }
    const fn Mode_complement(a: format::Mode) -> format::Mode { format::Mode::complement(a) }
    const fn Mode_iter(a: &format::Mode) -> bitflags::iter::Iter<format::Mode> { format::Mode::iter(a) }
    const fn Mode_iter_names(a: &format::Mode) -> bitflags::iter::IterNames<format::Mode> { format::Mode::iter_names(a) }
    const _: format::Mode = format::Mode::ORDERS;

    fn Node(a: format::Node) -> impl Clone + Send + Sync + std::fmt::Debug { a }
    fn Node_decode(a: Vec<u8>, b: format::Checksum) -> Result<format::Node> { format::Node::decode(a, b) }
    fn Node_check_is(a: &format::Node, b: format::BlockRef, c: &[format::Uuid]) -> Result<()> { format::Node::check_is(a, b, c) }
    fn Node_owner(a: &format::Node) -> u64 { format::Node::owner(a) }
    fn Node_level(a: &format::Node) -> u8 { format::Node::level(a) }
    fn Node_items<'s>(a: &'s format::Node) -> impl Iterator<Item = (format::Key, &'s [u8])> { format::Node::items(a) }
    fn Node_children<'s>(a: &'s format::Node) -> impl Iterator<Item = format::BlockRef> { format::Node::children(a) }

    fn Origin(a: format::Origin) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug + std::fmt::Display { a }
    fn Origin_variants(a: format::Origin) { match a {
        format::Origin::Unset => {}
        format::Origin::Native => {}
        format::Origin::Rfc => {}
        format::Origin::AllocatorHints => {}
        format::Origin::Unknown => {}
        _ => {}
    } }

    fn Policy(a: format::Policy) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Policy_field_priority(a: format::Policy) -> u8 { a.priority }
    fn Policy_field_mode(a: format::Policy) -> format::Mode { a.mode }
    fn Policy_field_fault_domain(a: format::Policy) -> u32 { a.fault_domain }
    fn Policy_has_no_other_field(format::Policy { priority: _, mode: _, fault_domain: _ }: format::Policy) {}
    fn Policy_from_fields(a: u64, b: u32) -> format::Policy { format::Policy::from_fields(a, b) }
    fn Policy_merge_into_type(a: format::Policy, b: u64) -> u64 { format::Policy::merge_into_type(a, b) }
    fn Policy_origin(a: format::Policy) -> format::Origin { format::Policy::origin(a) }
    fn Policy_any_hinted(a: impl IntoIterator<Item = format::Policy>) -> bool { format::Policy::any_hinted(a) }
    fn Policy_preference(a: format::Policy, b: bool) -> format::Preference { format::Policy::preference(a, b) }
    fn Policy_to_native(a: format::Policy, b: bool) -> format::Policy { format::Policy::to_native(a, b) }

    fn PolicyRecord(a: format::PolicyRecord) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn PolicyRecord_field_fsid(a: format::PolicyRecord) -> format::Uuid { a.fsid }
    fn PolicyRecord_field_devices(a: format::PolicyRecord) -> Vec<format::RecordedDevice> { a.devices }
    fn PolicyRecord_field_resizes(a: format::PolicyRecord) -> Vec<format::Resize> { a.resizes }
    fn PolicyRecord_field_moving(a: format::PolicyRecord) -> Option<u64> { a.moving }
    const _: &std::ffi::CStr = format::PolicyRecord::ATTRIBUTE;
    fn PolicyRecord_new(a: format::Uuid) -> format::PolicyRecord { format::PolicyRecord::new(a) }
    fn PolicyRecord_belongs_to<'a>(a: &format::PolicyRecord, b: &format::Uuid, c: impl IntoIterator<Item = &'a format::DevItem>) -> bool { format::PolicyRecord::belongs_to(a, b, c) }
    fn PolicyRecord_policy_of(a: &format::PolicyRecord, b: &format::DevItem) -> Option<format::Policy> { format::PolicyRecord::policy_of(a, b) }
    fn PolicyRecord_set_policy(a: &mut format::PolicyRecord, b: &format::DevItem, c: format::Policy) { format::PolicyRecord::set_policy(a, b, c) }
    fn PolicyRecord_encode(a: &format::PolicyRecord) -> Result<Vec<u8>> { format::PolicyRecord::encode(a) }
    fn PolicyRecord_decode(a: &[u8]) -> Result<format::PolicyRecord> { format::PolicyRecord::decode(a) }

    fn Preference(a: format::Preference) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Preference_field_role(a: format::Preference) -> format::Role { a.role }
    fn Preference_field_priority(a: format::Preference) -> u8 { a.priority }
    fn Preference_field_mode(a: format::Preference) -> format::Mode { a.mode }
    fn Preference_field_fault_domain(a: format::Preference) -> u32 { a.fault_domain }
    fn Preference_field_origin(a: format::Preference) -> format::Origin { a.origin }

    fn Profile(a: format::Profile) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug + std::fmt::Display + std::str::FromStr { a }
    fn Profile_variants(a: format::Profile) { match a {
        format::Profile::Single => {}
        format::Profile::Raid0 => {}
        format::Profile::Raid1 => {}
        format::Profile::Dup => {}
        format::Profile::Raid10 => {}
        format::Profile::Raid5 => {}
        format::Profile::Raid6 => {}
        format::Profile::Raid1c3 => {}
        format::Profile::Raid1c4 => {}
        _ => {}
    } }
    const _: &[format::Profile] = format::Profile::ALL;
    fn Profile_from_bits(a: u64) -> Result<format::Profile> { format::Profile::from_bits(a) }
    fn Profile_split_type(a: u64) -> Result<(format::Kind, format::Profile)> { format::Profile::split_type(a) }
    fn Profile_copies(a: format::Profile) -> usize { format::Profile::copies(a) }
    fn Profile_parity(a: format::Profile) -> usize { format::Profile::parity(a) }
    fn Profile_is_striped(a: format::Profile) -> bool { format::Profile::is_striped(a) }
    fn Profile_mirrors_across_devices(a: format::Profile) -> bool { format::Profile::mirrors_across_devices(a) }
    fn Profile_stripes_per_device(a: format::Profile) -> usize { format::Profile::stripes_per_device(a) }
    fn Profile_min_devices(a: format::Profile) -> usize { format::Profile::min_devices(a) }
    fn Profile_data_stripes(a: format::Profile, b: usize) -> usize { format::Profile::data_stripes(a, b) }
    fn Profile_check_zoned(a: format::Profile, b: format::Kind, c: bool) -> Result<()> { format::Profile::check_zoned(a, b, c) }

    fn RecordedDevice(a: format::RecordedDevice) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn RecordedDevice_field_devid(a: format::RecordedDevice) -> u64 { a.devid }
    fn RecordedDevice_field_uuid(a: format::RecordedDevice) -> format::Uuid { a.uuid }
    fn RecordedDevice_field_dev_type(a: format::RecordedDevice) -> u64 { a.dev_type }
    fn RecordedDevice_field_dev_group(a: format::RecordedDevice) -> u32 { a.dev_group }

    fn Resize(a: format::Resize) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Resize_field_devid(a: format::Resize) -> u64 { a.devid }
    fn Resize_field_uuid(a: format::Resize) -> format::Uuid { a.uuid }
    fn Resize_field_before(a: format::Resize) -> u64 { a.before }
    fn Resize_field_after(a: format::Resize) -> u64 { a.after }
    fn Resize_field_purpose(a: format::Resize) -> format::ResizePurpose { a.purpose }
    fn Resize_holds_on(a: &format::Resize, b: &format::DevItem) -> bool { format::Resize::holds_on(a, b) }

    fn ResizePurpose(a: format::ResizePurpose) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn ResizePurpose_variants(a: format::ResizePurpose) { match a {
        format::ResizePurpose::Fence => {}
        format::ResizePurpose::Pairing => {}
        _ => {}
    } }

    fn Role(a: format::Role) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug + std::fmt::Display + std::str::FromStr { a }
    fn Role_variants(a: format::Role) { match a {
        format::Role::MetadataOnly => {}
        format::Role::Metadata => {}
        format::Role::None => {}
        format::Role::Data => {}
        format::Role::DataOnly => {}
        format::Role::LastResort => {}
        format::Role::Never => {}
    } }
    const _: &[format::Role] = format::Role::ALL;
    fn Role_priority(a: format::Role) -> u8 { format::Role::priority(a) }
    fn Role_priorities(a: format::Role) -> std::ops::RangeInclusive<u8> { format::Role::priorities(a) }
    fn Role_of_priority(a: u8) -> format::Role { format::Role::of_priority(a) }

    const _: u64 = format::STRIPE_UNIT;
    fn Stripe(a: format::Stripe) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Stripe_field_devid(a: format::Stripe) -> u64 { a.devid }
    fn Stripe_field_physical(a: format::Stripe) -> u64 { a.physical }
    fn Stripe_field_dev_uuid(a: format::Stripe) -> format::Uuid { a.dev_uuid }
    fn Stripe_has_no_other_field(format::Stripe { devid: _, physical: _, dev_uuid: _ }: format::Stripe) {}

    fn Superblock(a: format::Superblock) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    const _: usize = format::Superblock::SIZE;
    const _: usize = format::Superblock::SYSTEM_ARRAY_SIZE;
    fn Superblock_new(a: format::Uuid, b: format::Checksum) -> format::Superblock { format::Superblock::new(a, b) }
    fn Superblock_from_bytes(a: &[u8]) -> Result<format::Superblock> { format::Superblock::from_bytes(a) }
    fn Superblock_as_bytes<'s>(a: &'s format::Superblock) -> &'s [u8; 4096] { format::Superblock::as_bytes(a) }
    fn Superblock_as_bytes_mut<'s>(a: &'s mut format::Superblock) -> &'s mut [u8; 4096] { format::Superblock::as_bytes_mut(a) }
    fn Superblock_has_any_magic(a: &format::Superblock) -> bool { format::Superblock::has_any_magic(a) }
    fn Superblock_verify(a: &format::Superblock) -> Result<()> { format::Superblock::verify(a) }
    fn Superblock_verify_for(a: &format::Superblock, b: format::Mirror) -> Result<()> { format::Superblock::verify_for(a, b) }
    fn Superblock_seal(a: &mut format::Superblock) -> Result<()> { format::Superblock::seal(a) }
    fn Superblock_sealed_for(a: &format::Superblock, b: format::Mirror) -> Result<format::Superblock> { format::Superblock::sealed_for(a, b) }
    fn Superblock_fsid(a: &format::Superblock) -> format::Uuid { format::Superblock::fsid(a) }
    fn Superblock_bytenr(a: &format::Superblock) -> u64 { format::Superblock::bytenr(a) }
    fn Superblock_flags(a: &format::Superblock) -> u64 { format::Superblock::flags(a) }
    fn Superblock_generation(a: &format::Superblock) -> u64 { format::Superblock::generation(a) }
    fn Superblock_total_bytes(a: &format::Superblock) -> u64 { format::Superblock::total_bytes(a) }
    fn Superblock_bytes_used(a: &format::Superblock) -> u64 { format::Superblock::bytes_used(a) }
    fn Superblock_num_devices(a: &format::Superblock) -> u64 { format::Superblock::num_devices(a) }
    fn Superblock_sector_size(a: &format::Superblock) -> u32 { format::Superblock::sector_size(a) }
    fn Superblock_node_size(a: &format::Superblock) -> u32 { format::Superblock::node_size(a) }
    fn Superblock_compat_flags(a: &format::Superblock) -> u64 { format::Superblock::compat_flags(a) }
    fn Superblock_compat_ro_flags(a: &format::Superblock) -> u64 { format::Superblock::compat_ro_flags(a) }
    fn Superblock_incompat_flags(a: &format::Superblock) -> u64 { format::Superblock::incompat_flags(a) }
    fn Superblock_checksum(a: &format::Superblock) -> Result<format::Checksum> { format::Superblock::checksum(a) }
    fn Superblock_metadata_uuid(a: &format::Superblock) -> format::Uuid { format::Superblock::metadata_uuid(a) }
    fn Superblock_identity(a: &format::Superblock) -> format::Identity { format::Superblock::identity(a) }
    fn Superblock_is_zoned(a: &format::Superblock) -> bool { format::Superblock::is_zoned(a) }
    fn Superblock_has_raid_stripe_tree(a: &format::Superblock) -> bool { format::Superblock::has_raid_stripe_tree(a) }
    fn Superblock_is_seed(a: &format::Superblock) -> bool { format::Superblock::is_seed(a) }
    fn Superblock_root(a: &format::Superblock) -> format::BlockRef { format::Superblock::root(a) }
    fn Superblock_chunk_root(a: &format::Superblock) -> format::BlockRef { format::Superblock::chunk_root(a) }
    fn Superblock_log_root(a: &format::Superblock) -> Option<format::BlockRef> { format::Superblock::log_root(a) }
    fn Superblock_system_chunks(a: &format::Superblock) -> Result<Vec<format::Chunk>> { format::Superblock::system_chunks(a) }
    fn Superblock_label<'s>(a: &'s format::Superblock) -> &'s [u8] { format::Superblock::label(a) }
    fn Superblock_set_label(a: &mut format::Superblock, b: &[u8]) -> Result<()> { format::Superblock::set_label(a, b) }
    fn Superblock_set_generation(a: &mut format::Superblock, b: u64) { format::Superblock::set_generation(a, b) }
    fn Superblock_dev_item(a: &format::Superblock) -> format::DevItem { format::Superblock::dev_item(a) }
    fn Superblock_set_dev_item(a: &mut format::Superblock, b: &format::DevItem) { format::Superblock::set_dev_item(a, b) }

    fn Uuid(a: format::Uuid) -> [u8; 16] { a }
    fn split_device_argument(a: &[u8], b: impl Fn(&[u8]) -> bool) -> usize { format::split_device_argument(a, b) }
    fn uuid_text(a: &format::Uuid) -> String { format::uuid_text(a) }
}

#[rustfmt::skip]
mod in_limits {
    use super::*;

    const _: u64 = limits::MAX_CHUNKS;
    const _: usize = limits::MAX_DEVICES;
    const _: u64 = limits::MAX_DEVICE_SIZE;
    const _: u8 = limits::MAX_TREE_DEPTH;
    const _: u64 = limits::MAX_VOLUME_ZONES;
    const _: u64 = limits::MAX_ZONES;
}

#[rustfmt::skip]
mod in_mount {
    use super::*;

    fn Mount(a: mount::Mount) -> impl Clone + Send + Sync + std::fmt::Debug + std::fmt::Display { a }
    fn Mount_open(a: impl AsRef<std::path::Path>) -> Result<mount::Mount> { mount::Mount::open(a) }
    fn Mount_path<'s>(a: &'s mount::Mount) -> &'s std::path::Path { mount::Mount::path(a) }
    fn Mount_fsid(a: &mount::Mount) -> format::Uuid { mount::Mount::fsid(a) }
    fn Mount_label(a: &mount::Mount) -> Result<Vec<u8>> { mount::Mount::label(a) }
    fn Mount_layout(a: &mount::Mount) -> Result<volume::Layout> { mount::Mount::layout(a) }
    fn Mount_used_bytes(a: &mount::Mount, b: &[format::Chunk]) -> Result<Vec<u64>> { mount::Mount::used_bytes(a, b) }
    fn Mount_members(a: &mount::Mount) -> Result<std::collections::BTreeMap<u64, Option<std::path::PathBuf>>> { mount::Mount::members(a) }

    fn mounted() -> Result<Vec<mount::Mount>> { mount::mounted() }
}

#[rustfmt::skip]
mod in_ring {
    use super::*;

    fn Commit(a: ring::Commit) -> impl Clone + Default + Send + Sync + std::fmt::Debug { a }
    fn Commit_field_written(a: ring::Commit) -> Vec<format::Mirror> { a.written }
    fn Commit_field_failed(a: ring::Commit) -> Vec<(format::Mirror, Error)> { a.failed }
    fn Commit_failure(a: &ring::Commit) -> Option<Error> { ring::Commit::failure(a) }

    fn Entry(a: ring::Entry) -> impl Clone + Send + Sync + std::fmt::Debug { a }
    fn Entry_field_mirror(a: ring::Entry) -> format::Mirror { a.mirror }
    fn Entry_field_offset(a: ring::Entry) -> u64 { a.offset }
    fn Entry_field_superblock(a: ring::Entry) -> format::Superblock { a.superblock }
    fn Entry_field_fault(a: ring::Entry) -> Option<Error> { a.fault }

    fn Newest(a: ring::Newest) -> impl Clone + Send + Sync + std::fmt::Debug { a }
    fn Newest_field_entry(a: ring::Newest) -> ring::Entry { a.entry }
    fn Newest_field_skipped(a: ring::Newest) -> Vec<ring::Skipped> { a.skipped }

    fn Overwrite(a: ring::Overwrite) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Overwrite_variants(a: ring::Overwrite) { match a {
        ring::Overwrite::Refuse => {}
        ring::Overwrite::Force => {}
    } }

    fn RingInfo(a: ring::RingInfo) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn RingInfo_field_state(a: ring::RingInfo) -> ring::RingState { a.state }
    fn RingInfo_field_zones(a: ring::RingInfo) -> Option<[device::Zone; 2]> { a.zones }
    fn RingInfo_field_latest(a: ring::RingInfo) -> Option<u64> { a.latest }
    fn RingInfo_field_next(a: ring::RingInfo) -> Option<u64> { a.next }

    fn RingState(a: ring::RingState) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug + std::fmt::Display { a }
    fn RingState_variants(a: ring::RingState) { match a {
        ring::RingState::InPlace => {}
        ring::RingState::Empty => {}
        ring::RingState::FirstInUse => {}
        ring::RingState::FirstFull => {}
        ring::RingState::SecondInUse => {}
        ring::RingState::SecondFull => {}
        ring::RingState::BothFull => {}
        ring::RingState::Corrupt => {}
        ring::RingState::DeadZone => {}
        _ => {}
    } }
    fn RingState_of(a: &[device::Zone; 2]) -> ring::RingState { ring::RingState::of(a) }

    fn Skipped(a: ring::Skipped) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Skipped_field_mirror(a: ring::Skipped) -> format::Mirror { a.mirror }
    fn Skipped_field_offset(a: ring::Skipped) -> u64 { a.offset }
    fn Skipped_field_slots(a: ring::Skipped) -> u64 { a.slots }
    fn Skipped_field_reason(a: ring::Skipped) -> String { a.reason }

    fn append(a: &device::Device, b: format::Mirror, c: &format::Superblock, d: ring::Overwrite) -> Result<u64> { ring::append(a, b, c, d) }
    fn commit(a: &device::Device, b: &format::Superblock, c: ring::Overwrite) -> Result<ring::Commit> { ring::commit(a, b, c) }
    fn find_newest(a: &device::Device, b: device::Progress<'_>) -> Result<ring::Newest> { ring::find_newest(a, b) }
    fn history(a: &device::Device, b: format::Mirror, c: device::Progress<'_>, d: impl FnMut(&ring::Entry) -> std::ops::ControlFlow<()>) -> Result<()> { ring::history(a, b, c, d) }
    fn identify(a: &device::Device) -> Result<format::Content> { ring::identify(a) }
    fn locate(a: &device::Device, b: format::Mirror) -> Result<ring::RingInfo> { ring::locate(a, b) }
    fn mirror_exists(a: &device::Device, b: format::Mirror) -> bool { ring::mirror_exists(a, b) }
    fn read(a: &device::Device, b: format::Mirror) -> Result<format::Superblock> { ring::read(a, b) }
    fn read_raw(a: &device::Device, b: format::Mirror) -> Result<Option<format::Superblock>> { ring::read_raw(a, b) }
    fn read_raw_fd(a: std::os::fd::BorrowedFd<'_>, b: format::Mirror) -> Result<Option<format::Superblock>> { ring::read_raw_fd(a, b) }
    fn wipe(a: &device::Device, b: &[format::Mirror], c: ring::Overwrite) -> Result<()> { ring::wipe(a, b, c) }
    fn write_raw(a: &device::Device, b: format::Mirror, c: &format::Superblock) -> Result<u64> { ring::write_raw(a, b, c) }
    fn write_raw_fd(a: std::os::fd::BorrowedFd<'_>, b: format::Mirror, c: &format::Superblock) -> Result<u64> { ring::write_raw_fd(a, b, c) }
}

#[rustfmt::skip]
mod in_units {
    use super::*;

    const _: u64 = units::GIB;
    const _: u64 = units::KIB;
    const _: u64 = units::MIB;
    fn Size(a: units::Size) -> impl Clone + Copy + Send + Sync + std::fmt::Debug + std::fmt::Display { a }
    fn Size_field_0(a: units::Size) -> u64 { a.0 }

    const _: u64 = units::TIB;
    fn check_zone_size(a: u64) -> Result<()> { units::check_zone_size(a) }
    fn parse_size(a: &str) -> Result<u64> { units::parse_size(a) }
}

#[rustfmt::skip]
mod in_usage {
    use super::*;

    fn DeviceSpace(a: usage::DeviceSpace) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn DeviceSpace_field_devid(a: usage::DeviceSpace) -> u64 { a.devid }
    fn DeviceSpace_field_size(a: usage::DeviceSpace) -> u64 { a.size }
    fn DeviceSpace_field_unallocated(a: usage::DeviceSpace) -> u64 { a.unallocated }
    fn DeviceSpace_field_allocatable(a: usage::DeviceSpace) -> u64 { a.allocatable }
    fn DeviceSpace_of(a: &usage::DeviceSpace, b: format::Kind) -> usage::Space { usage::DeviceSpace::of(a, b) }
    fn DeviceSpace_allocated(a: &usage::DeviceSpace) -> usage::Space { usage::DeviceSpace::allocated(a) }

    fn Group(a: usage::Group) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Group_field_chunk(a: usage::Group) -> usize { a.chunk }
    fn Group_field_kind(a: usage::Group) -> format::Kind { a.kind }
    fn Group_field_space(a: usage::Group) -> usage::Space { a.space }
    fn Group_field_capacity(a: usage::Group) -> u64 { a.capacity }
    fn Group_field_read_only(a: usage::Group) -> bool { a.read_only }
    fn Group_dead(a: &usage::Group) -> u64 { usage::Group::dead(a) }

    fn Owner(a: usage::Owner) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Owner_variants(a: usage::Owner) { match a {
        usage::Owner::None => {}
        usage::Owner::Ring(a) => { let _: format::Mirror = a; }
        usage::Owner::Chunk { logical, kind, profile } => { let _: u64 = logical; let _: format::Kind = kind; let _: format::Profile = profile; }
        usage::Owner::Reserved => {}
        usage::Owner::Unknown => {}
        _ => {}
    } }

    fn Reclaim(a: usage::Reclaim) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Reclaim_field_groups(a: usage::Reclaim) -> u64 { a.groups }
    fn Reclaim_field_moved(a: usage::Reclaim) -> u64 { a.moved }
    fn Reclaim_field_freed(a: usage::Reclaim) -> u64 { a.freed }

    fn Space(a: usage::Space) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Space_field_used(a: usage::Space) -> u64 { a.used }
    fn Space_field_unusable(a: usage::Space) -> u64 { a.unusable }
    fn Space_field_free(a: usage::Space) -> u64 { a.free }
    fn Space_total(a: &usage::Space) -> u64 { usage::Space::total(a) }

    fn Usage(a: usage::Usage) -> impl Clone + Send + Sync { a }
    fn Usage_gain(a: &usage::Usage, b: &usage::Group) -> u64 { usage::Usage::gain(a, b) }
    fn Usage_reclaim_order<'s>(a: &'s usage::Usage) -> Vec<&'s usage::Group> { usage::Usage::reclaim_order(a) }
    fn Usage_estimate_reclaim(a: &usage::Usage, b: u64) -> usage::Reclaim { usage::Usage::estimate_reclaim(a, b) }
    fn Usage_read(a: &find::Filesystem) -> Result<usage::Usage> { usage::Usage::read(a) }
    fn Usage_layout<'s>(a: &'s usage::Usage) -> &'s volume::Layout { usage::Usage::layout(a) }
    fn Usage_of(a: &usage::Usage, b: format::Kind) -> usage::Space { usage::Usage::of(a, b) }
    fn Usage_groups<'s>(a: &'s usage::Usage) -> &'s [usage::Group] { usage::Usage::groups(a) }
    fn Usage_is_committed(a: &usage::Usage) -> bool { usage::Usage::is_committed(a) }
    fn Usage_devices(a: &usage::Usage) -> Vec<usage::DeviceSpace> { usage::Usage::devices(a) }
    fn Usage_data_kind(a: &usage::Usage) -> format::Kind { usage::Usage::data_kind(a) }
    fn Usage_next_profile(a: &usage::Usage, b: format::Kind) -> format::Profile { usage::Usage::next_profile(a, b) }
    fn Usage_room(a: &usage::Usage, b: format::Kind) -> Result<u64> { usage::Usage::room(a, b) }

    fn ZoneList(a: usage::ZoneList) -> impl Clone + Send + Sync + std::fmt::Debug { a }
    fn ZoneList_field_geometry(a: usage::ZoneList) -> device::Geometry { a.geometry }
    fn ZoneList_field_devid(a: usage::ZoneList) -> Option<u64> { a.devid }
    fn ZoneList_field_runs(a: usage::ZoneList) -> Vec<usage::ZoneRun> { a.runs }
    fn ZoneList_field_unknown_because(a: usage::ZoneList) -> Option<Error> { a.unknown_because }
    fn ZoneList_read(a: impl AsRef<std::path::Path>, b: find::Scan) -> Result<usage::ZoneList> { usage::ZoneList::read(a, b) }

    fn ZoneRun(a: usage::ZoneRun) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn ZoneRun_field_first(a: usage::ZoneRun) -> device::Zone { a.first }
    fn ZoneRun_field_count(a: usage::ZoneRun) -> u64 { a.count }
    fn ZoneRun_field_owner(a: usage::ZoneRun) -> usage::Owner { a.owner }
}

#[rustfmt::skip]
mod in_volume {
    use super::*;

    fn Audit(a: volume::Audit) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Audit_field_mode(a: volume::Audit) -> format::Mode { a.mode }
    fn Audit_field_findings(a: volume::Audit) -> Vec<volume::Finding> { a.findings }
    fn Audit_field_domains(a: volume::Audit) -> Vec<volume::DomainRisk> { a.domains }
    fn Audit_field_unmet(a: volume::Audit) -> Vec<volume::Unmet> { a.unmet }
    fn Audit_field_caveats(a: volume::Audit) -> Vec<volume::Caveat> { a.caveats }

    fn Cause(a: volume::Cause) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Cause_variants(a: volume::Cause) { match a {
        volume::Cause::Ring => {}
        volume::Cause::Rollback => {}
        volume::Cause::MissingDevice => {}
        volume::Cause::WrongDevice => {}
        volume::Cause::ZoneSize => {}
        volume::Cause::UnequalPointers => {}
        volume::Cause::ExtentPastPointer => {}
        volume::Cause::DeadZone => {}
        volume::Cause::ActiveZones => {}
        volume::Cause::Conversion => {}
        volume::Cause::Feature => {}
        volume::Cause::Trees => {}
        volume::Cause::Log => {}
        volume::Cause::Replace => {}
        _ => {}
    } }
    fn Cause_name(a: volume::Cause) -> &'static str { volume::Cause::name(a) }

    fn Caveat(a: volume::Caveat) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Caveat_field_kind(a: volume::Caveat) -> volume::CaveatKind { a.kind }
    fn Caveat_field_devid(a: volume::Caveat) -> Option<u64> { a.devid }
    fn Caveat_field_message(a: volume::Caveat) -> String { a.message }

    fn CaveatKind(a: volume::CaveatKind) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn CaveatKind_variants(a: volume::CaveatKind) { match a {
        volume::CaveatKind::RecordUnreadable => {}
        volume::CaveatKind::Fenced => {}
        volume::CaveatKind::PolicyLost => {}
        volume::CaveatKind::CannotBeMet => {}
        _ => {}
    } }
    fn CaveatKind_name(a: volume::CaveatKind) -> &'static str { volume::CaveatKind::name(a) }

    fn Check(a: volume::Check) -> impl Clone + Default + Send + Sync + std::fmt::Debug { a }
    fn Check_field_superblock(a: volume::Check) -> Option<format::Superblock> { a.superblock }
    fn Check_field_mounted(a: volume::Check) -> bool { a.mounted }
    fn Check_field_problems(a: volume::Check) -> Vec<volume::Problem> { a.problems }
    fn Check_field_unchecked(a: volume::Check) -> Vec<String> { a.unchecked }
    fn Check_will_mount(a: &volume::Check) -> bool { volume::Check::will_mount(a) }

    fn DomainRisk(a: volume::DomainRisk) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn DomainRisk_field_domain(a: volume::DomainRisk) -> u32 { a.domain }
    fn DomainRisk_field_devices(a: volume::DomainRisk) -> u64 { a.devices }
    fn DomainRisk_field_lost_chunks(a: volume::DomainRisk) -> u64 { a.lost_chunks }
    fn DomainRisk_field_lost_bytes(a: volume::DomainRisk) -> u64 { a.lost_bytes }
    fn DomainRisk_field_loses_metadata(a: volume::DomainRisk) -> bool { a.loses_metadata }

    fn Finding(a: volume::Finding) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Finding_field_chunk(a: volume::Finding) -> usize { a.chunk }
    fn Finding_field_violation(a: volume::Finding) -> volume::Violation { a.violation }
    fn Finding_field_devid(a: volume::Finding) -> u64 { a.devid }
    fn Finding_field_domain(a: volume::Finding) -> u32 { a.domain }
    fn Finding_field_message(a: volume::Finding) -> String { a.message }

    fn Layout(a: volume::Layout) -> impl Clone + Send + Sync + std::fmt::Debug { a }
    fn Layout_audit(a: &volume::Layout, b: Option<format::Mode>) -> Result<volume::Audit> { volume::Layout::audit(a, b) }
    fn Layout_resizes(a: &volume::Layout, b: format::ResizePurpose) -> Vec<format::Resize> { volume::Layout::resizes(a, b) }
    fn Layout_is_recorded(a: &volume::Layout, b: &volume::VolumeDevice) -> bool { volume::Layout::is_recorded(a, b) }
    fn Layout_trimmed_bytes(a: &volume::Layout, b: &volume::VolumeDevice) -> u64 { volume::Layout::trimmed_bytes(a, b) }
    fn Layout_caveats(a: &volume::Layout) -> Vec<volume::Caveat> { volume::Layout::caveats(a) }
    fn Layout_describe(a: alloc::Config, b: &[alloc::DeviceSpec], c: Vec<format::Chunk>) -> Result<volume::Layout> { volume::Layout::describe(a, b, c) }
    fn Layout_fsid(a: &volume::Layout) -> format::Uuid { volume::Layout::fsid(a) }
    fn Layout_label<'s>(a: &'s volume::Layout) -> &'s [u8] { volume::Layout::label(a) }
    fn Layout_generation(a: &volume::Layout) -> u64 { volume::Layout::generation(a) }
    fn Layout_zone_size(a: &volume::Layout) -> Option<u64> { volume::Layout::zone_size(a) }
    fn Layout_devices<'s>(a: &'s volume::Layout) -> &'s [volume::VolumeDevice] { volume::Layout::devices(a) }
    fn Layout_chunks<'s>(a: &'s volume::Layout) -> &'s [format::Chunk] { volume::Layout::chunks(a) }
    fn Layout_record<'s>(a: &'s volume::Layout) -> Result<Option<&'s format::PolicyRecord>> { volume::Layout::record(a) }
    fn Layout_has_policy(a: &volume::Layout) -> bool { volume::Layout::has_policy(a) }
    fn Layout_index_of(a: &volume::Layout, b: u64) -> Result<usize> { volume::Layout::index_of(a, b) }
    fn Layout_preferences(a: &volume::Layout) -> Vec<format::Preference> { volume::Layout::preferences(a) }
    fn Layout_apply_options(a: &mut volume::Layout, b: u64, c: &format::DeviceOptions) -> Result<()> { volume::Layout::apply_options(a, b, c) }
    fn Layout_config(a: &volume::Layout) -> alloc::Config { volume::Layout::config(a) }
    fn Layout_allocator(a: &volume::Layout, b: alloc::Config) -> Result<alloc::Allocator> { volume::Layout::allocator(a, b) }

    fn OnRisk(a: volume::OnRisk) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn OnRisk_variants(a: volume::OnRisk) { match a {
        volume::OnRisk::Refuse => {}
        volume::OnRisk::Force => {}
        _ => {}
    } }

    fn Problem(a: volume::Problem) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Problem_field_cause(a: volume::Problem) -> volume::Cause { a.cause }
    fn Problem_field_fatal(a: volume::Problem) -> bool { a.fatal }
    fn Problem_field_devid(a: volume::Problem) -> Option<u64> { a.devid }
    fn Problem_field_logical(a: volume::Problem) -> Option<u64> { a.logical }
    fn Problem_field_message(a: volume::Problem) -> String { a.message }
    fn Problem_field_advice(a: volume::Problem) -> String { a.advice }

    fn Recovery(a: volume::Recovery) -> impl Clone + Send + Sync + std::fmt::Debug { a }
    fn Recovery_field_newest(a: volume::Recovery) -> ring::Newest { a.newest }
    fn Recovery_field_mirrors(a: volume::Recovery) -> Vec<format::Mirror> { a.mirrors }
    fn Recovery_field_log_is_gone(a: volume::Recovery) -> bool { a.log_is_gone }
    fn Recovery_field_dead_mirrors(a: volume::Recovery) -> Vec<format::Mirror> { a.dead_mirrors }

    fn RecoveryPlan(a: volume::RecoveryPlan) -> impl Clone + Send + Sync + std::fmt::Debug { a }
    fn RecoveryPlan_field_devices(a: volume::RecoveryPlan) -> Vec<volume::Recovery> { a.devices }
    fn RecoveryPlan_field_source(a: volume::RecoveryPlan) -> usize { a.source }
    fn RecoveryPlan_field_risks(a: volume::RecoveryPlan) -> Vec<volume::Risk> { a.risks }
    fn RecoveryPlan_field_warnings(a: volume::RecoveryPlan) -> Vec<String> { a.warnings }
    fn RecoveryPlan_new(a: &[device::Device], b: device::Progress<'_>) -> Result<volume::RecoveryPlan> { volume::RecoveryPlan::new(a, b) }
    fn RecoveryPlan_superblock<'s>(a: &'s volume::RecoveryPlan) -> &'s format::Superblock { volume::RecoveryPlan::superblock(a) }
    fn RecoveryPlan_permit(a: &volume::RecoveryPlan, b: volume::OnRisk) -> Result<()> { volume::RecoveryPlan::permit(a, b) }
    fn RecoveryPlan_write(a: &volume::RecoveryPlan, b: volume::OnRisk) -> Result<()> { volume::RecoveryPlan::write(a, b) }

    fn Repair(a: volume::Repair) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Repair_variants(a: volume::Repair) { match a {
        volume::Repair::DryRun => {}
        volume::Repair::Write => {}
    } }

    fn Risk(a: volume::Risk) -> impl Clone + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Risk_field_kind(a: volume::Risk) -> volume::RiskKind { a.kind }
    fn Risk_field_message(a: volume::Risk) -> String { a.message }

    fn RiskKind(a: volume::RiskKind) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn RiskKind_variants(a: volume::RiskKind) { match a {
        volume::RiskKind::Unreadable => {}
        volume::RiskKind::MissingDevice => {}
        volume::RiskKind::Loss => {}
        volume::RiskKind::LogGone => {}
        volume::RiskKind::NoTrees => {}
        volume::RiskKind::UnknownData => {}
        volume::RiskKind::UnequalPointers => {}
        _ => {}
    } }
    fn RiskKind_name(a: volume::RiskKind) -> &'static str { volume::RiskKind::name(a) }

    fn Shortfall(a: volume::Shortfall) -> impl Clone + Copy + Eq + From<volume::Shortfall> + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Shortfall_variants(a: volume::Shortfall) { match a {
        volume::Shortfall::WorseRank => {}
        volume::Shortfall::NotPacked => {}
        volume::Shortfall::Uneven => {}
        volume::Shortfall::StrandsSpace => {}
        _ => {}
    } }
    fn Shortfall_name(a: volume::Shortfall) -> &'static str { volume::Shortfall::name(a) }

    fn Unmet(a: volume::Unmet) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + std::fmt::Debug { a }
    fn Unmet_field_chunk(a: volume::Unmet) -> usize { a.chunk }
    fn Unmet_field_shortfall(a: volume::Unmet) -> volume::Shortfall { a.shortfall }

    fn Violation(a: volume::Violation) -> impl Clone + Copy + Eq + From<volume::Violation> + PartialEq + Send + Sync + std::fmt::Debug + std::fmt::Display { a }
    fn Violation_variants(a: volume::Violation) { match a {
        volume::Violation::WrongRole => {}
        volume::Violation::SharedDomain => {}
        volume::Violation::Draining => {}
        _ => {}
    } }

    fn Volume(a: volume::Volume) -> impl Clone + Send + Sync + std::fmt::Debug { a }
    fn Volume_open(a: &[device::Device]) -> Result<volume::Volume> { volume::Volume::open(a) }
    fn Volume_used_bytes(a: &volume::Volume) -> Result<Vec<u64>> { volume::Volume::used_bytes(a) }
    fn Volume_superblock<'s>(a: &'s volume::Volume) -> &'s format::Superblock { volume::Volume::superblock(a) }
    fn Volume_layout<'s>(a: &'s volume::Volume) -> &'s volume::Layout { volume::Volume::layout(a) }
    fn Volume_into_layout(a: volume::Volume) -> volume::Layout { volume::Volume::into_layout(a) }
    fn Volume_zone_size(a: &volume::Volume) -> Option<u64> { volume::Volume::zone_size(a) }
    fn Volume_devices<'s>(a: &'s volume::Volume) -> &'s [volume::VolumeDevice] { volume::Volume::devices(a) }
    fn Volume_chunks<'s>(a: &'s volume::Volume) -> &'s [format::Chunk] { volume::Volume::chunks(a) }
    fn Volume_preferences(a: &volume::Volume) -> Vec<format::Preference> { volume::Volume::preferences(a) }
    fn Volume_apply_options(a: &mut volume::Volume, b: u64, c: &format::DeviceOptions) -> Result<()> { volume::Volume::apply_options(a, b, c) }
    fn Volume_config(a: &volume::Volume) -> alloc::Config { volume::Volume::config(a) }
    fn Volume_allocator(a: &volume::Volume, b: alloc::Config) -> Result<alloc::Allocator> { volume::Volume::allocator(a, b) }
    fn Volume_audit(a: &volume::Volume, b: Option<format::Mode>) -> Result<volume::Audit> { volume::Volume::audit(a, b) }

    fn VolumeDevice(a: volume::VolumeDevice) -> impl Clone + Send + Sync + std::fmt::Debug { a }
    fn VolumeDevice_field_item(a: volume::VolumeDevice) -> format::DevItem { a.item }
    fn VolumeDevice_field_policy(a: volume::VolumeDevice) -> format::Policy { a.policy }
    fn VolumeDevice_field_device(a: volume::VolumeDevice) -> Option<device::Device> { a.device }
    fn VolumeDevice_field_is_seed(a: volume::VolumeDevice) -> bool { a.is_seed }
    fn VolumeDevice_field_name(a: volume::VolumeDevice) -> Option<String> { a.name }
    fn VolumeDevice_is_missing(a: &volume::VolumeDevice) -> bool { volume::VolumeDevice::is_missing(a) }
    fn VolumeDevice_state(a: &volume::VolumeDevice) -> alloc::DeviceState { volume::VolumeDevice::state(a) }

    fn ZonePlan(a: volume::ZonePlan) -> impl Clone + Send + Sync + std::fmt::Debug { a }
    fn ZonePlan_field_superblock(a: volume::ZonePlan) -> format::Superblock { a.superblock }
    fn ZonePlan_field_repairs(a: volume::ZonePlan) -> Vec<volume::ZoneRepair> { a.repairs }
    fn ZonePlan_new(a: &[device::Device], b: device::Progress<'_>) -> Result<volume::ZonePlan> { volume::ZonePlan::new(a, b) }
    fn ZonePlan_write(a: &volume::ZonePlan, b: device::Progress<'_>) -> Result<()> { volume::ZonePlan::write(a, b) }

    fn ZoneRepair(a: volume::ZoneRepair) -> impl Clone + Send + Sync + std::fmt::Debug { a }
    fn ZoneRepair_field_logical(a: volume::ZoneRepair) -> u64 { a.logical }
    fn ZoneRepair_field_device(a: volume::ZoneRepair) -> device::Device { a.device }
    fn ZoneRepair_field_devid(a: volume::ZoneRepair) -> u64 { a.devid }
    fn ZoneRepair_field_physical(a: volume::ZoneRepair) -> u64 { a.physical }
    fn ZoneRepair_field_bytes(a: volume::ZoneRepair) -> std::ops::Range<u64> { a.bytes }
    fn ZoneRepair_field_source(a: volume::ZoneRepair) -> device::Device { a.source }
    fn ZoneRepair_field_source_physical(a: volume::ZoneRepair) -> u64 { a.source_physical }

    fn check(a: &[device::Device], b: device::Progress<'_>) -> Result<volume::Check> { volume::check(a, b) }
    fn recover(a: &device::Device, b: &[device::Device], c: volume::Repair, d: device::Progress<'_>) -> Result<volume::Recovery> { volume::recover(a, b, c, d) }
}
