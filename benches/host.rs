//! The library's own cost, without a zoned drive.
#![allow(missing_docs)]

use btrfs_zoned::alloc::{Allocator, Config, DeviceSpec, Request};
use btrfs_zoned::device::{Device, OpenFlags};
use btrfs_zoned::enforce::{self, Options};
use btrfs_zoned::format::{Checksum, Kind, Mirror, Mode, Policy, Profile, Superblock};
use btrfs_zoned::ring::{self, Overwrite};
use btrfs_zoned::units::{GIB, MIB, TIB};
use btrfs_zoned::volume::Layout;
use criterion::{Criterion, criterion_group, criterion_main};
use std::fs::File;
use std::hint::black_box;
use std::os::fd::AsFd;
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::time::{Duration, Instant};

const ZONE: u64 = 256 * MIB;
const DEVICES: u64 = 8;
const ZONES_IN_18_TIB: u64 = 73_728;

fn volume(mode: Mode, zones: u64) -> Allocator {
    let mut allocator = Allocator::new(Config::zoned(ZONE)).unwrap();
    for devid in 1..=DEVICES {
        let policy = Policy {
            priority: 10 * u8::try_from(devid).unwrap(),
            mode,
            fault_domain: 1 + u32::try_from(devid % 4).unwrap(),
        };
        allocator
            .add_device(DeviceSpec::new(devid, zones * ZONE).with_policy(policy))
            .unwrap();
    }
    allocator
}

/// Times chunks over whole fills, so that an allocator which slows down as it fills shows.
fn allocate(criterion: &mut Criterion) {
    for (name, mode, profile) in [
        ("free-space single", Mode::FREE_SPACE, Profile::Single),
        ("round-robin single", Mode::ROUND_ROBIN, Profile::Single),
        ("priority raid1", Mode::PRIORITY, Profile::Raid1),
        ("ft-group raid1", Mode::FT_GROUP, Profile::Raid1),
    ] {
        for zones in [ZONES_IN_18_TIB, 10 * ZONES_IN_18_TIB] {
            let (empty, request) = (volume(mode, zones), Request::new(Kind::Metadata, profile));
            let mut allocator = empty.clone();
            let mut time_chunks = |count: u64| {
                let started = Instant::now();
                for _ in 0..count {
                    if black_box(allocator.allocate(request)).is_err() {
                        allocator = empty.clone();
                    }
                }
                started.elapsed()
            };
            criterion.bench_function(&format!("{name}, {zones} zones"), |bencher| {
                bencher.iter_custom(&mut time_chunks);
            });
        }
    }
}

/// The goal is under 50 ms for 200 devices, and about ten times what 20 take.
fn room(criterion: &mut Criterion) {
    let (regular, zoned) = (Config::regular(), Config::zoned(ZONE));
    for (name, config, mode, profile, size_step) in [
        ("raid1", regular, Mode::FREE_SPACE, Profile::Raid1, 0),
        (
            "raid1, unequal sizes",
            regular,
            Mode::FREE_SPACE,
            Profile::Raid1,
            TIB / 16,
        ),
        ("raid6", regular, Mode::FREE_SPACE, Profile::Raid6, 0),
        ("ft-group raid1", regular, Mode::FT_GROUP, Profile::Raid1, 0),
        (
            "round-robin raid1",
            regular,
            Mode::ROUND_ROBIN,
            Profile::Raid1,
            0,
        ),
        ("zoned single", zoned, Mode::FREE_SPACE, Profile::Single, 0),
    ] {
        for devices in [20, 200] {
            let mut allocator = Allocator::new(config).unwrap();
            for devid in 1..=devices {
                let fault_domain = 1 + u32::try_from(devid % 4).unwrap();
                let policy = Policy {
                    priority: 0,
                    mode,
                    fault_domain,
                };
                let spec = DeviceSpec::new(devid, 18 * TIB - devid * size_step);
                allocator.add_device(spec.with_policy(policy)).unwrap();
            }
            criterion.bench_function(&format!("room for {name}, {devices} devices"), |bencher| {
                bencher.iter(|| allocator.room(Request::new(Kind::Data, profile)).unwrap());
            });
        }
    }
}

/// Four equal disks behind two controllers, two thirds full of raid1 that a stock kernel placed.
fn two_controllers(data_chunks: u64) -> Layout {
    let config = Config::regular();
    let mut stock = Allocator::new(config).unwrap();
    let mut devices = Vec::new();
    for (devid, fault_domain) in [(1, 1), (2, 1), (3, 2), (4, 2)] {
        let size = data_chunks * 3 / 4 * GIB;
        stock.add_device(DeviceSpec::new(devid, size)).unwrap();
        devices.push(DeviceSpec::new(devid, size).with_policy(Policy {
            priority: 0,
            mode: Mode::FT_GROUP,
            fault_domain,
        }));
    }
    let kinds = [Kind::System, Kind::Metadata]
        .into_iter()
        .chain((0..data_chunks).map(|_| Kind::Data));
    let chunks = kinds.map(|kind| {
        let request = Request::new(kind, Profile::Raid1);
        stock.allocate(request).unwrap().chunk
    });
    Layout::describe(config, &devices, chunks.collect()).unwrap()
}

/// The goal is 2 s for 100,000 chunks, and about ten times what 10,000 take.
fn forecast(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("dry run with pairing");
    group.sample_size(10);
    for count in [10_000, 100_000] {
        group.bench_function(format!("{count} chunks"), |bencher| {
            let layout = two_controllers(count);
            let chunks = layout.chunks().iter();
            let used: Vec<u64> = chunks.map(|chunk| chunk.length / 16 * 15).collect();
            bencher.iter(|| {
                let report = enforce::forecast(&layout, &used, Options::default()).unwrap();
                assert!(!report.pairs.is_empty() && !report.moves.is_empty());
                report
            });
        });
    }
    group.finish();
}

fn verify(criterion: &mut Criterion) {
    for &checksum in Checksum::ALL {
        let superblock = Superblock::new([1; 16], checksum);
        criterion.bench_function(&format!("verify {checksum}"), |bencher| {
            bencher.iter(|| black_box(&superblock).verify());
        });
    }
}

/// On this machine's own disk, since an emulated processor inflates the library's share.
fn read(criterion: &mut Criterion) {
    let path = concat!(env!("CARGO_TARGET_TMPDIR"), "/read-benchmark");
    File::create(path).unwrap().set_len(MIB).unwrap();
    let file = File::options()
        .read(true)
        .write(true)
        .custom_flags(libc::O_DIRECT)
        .open(path)
        .unwrap();
    let device = Device::from_fd(file.as_fd(), OpenFlags::WRITE | OpenFlags::CLAIMED).unwrap();
    let mut superblock = Superblock::new([1; 16], Checksum::Crc32c);
    let offset = ring::append(&device, Mirror::PRIMARY, &superblock, Overwrite::Refuse).unwrap();
    criterion.bench_function("read and verify, O_DIRECT file", |bencher| {
        bencher.iter(|| ring::read(&device, Mirror::PRIMARY).unwrap());
    });
    criterion.bench_function("bare pread, O_DIRECT file", |bencher| {
        bencher.iter(|| {
            file.read_exact_at(superblock.as_bytes_mut(), offset)
                .unwrap()
        });
    });
    std::fs::remove_file(path).unwrap();
}

criterion_group! {
    name = benches;
    config = Criterion::default().warm_up_time(Duration::from_secs(1)).measurement_time(Duration::from_secs(3));
    targets = allocate, room, forecast, verify, read
}
criterion_main!(benches);
