# The README's example, linked to each target of an installed btrfs-zoned.
cmake_minimum_required(VERSION 3.19)
project(minimal C)

set(EXAMPLE "${CMAKE_CURRENT_SOURCE_DIR}/../../ffi-examples/minimal.c" CACHE FILEPATH "The program")
set(WANTED "" CACHE STRING "The version to ask for")
find_package(btrfs-zoned ${WANTED} REQUIRED)

add_executable(shared "${EXAMPLE}")
target_link_libraries(shared PRIVATE btrfs-zoned::btrfs-zoned)

add_executable(static "${EXAMPLE}")
target_link_libraries(static PRIVATE btrfs-zoned::static)

add_executable(compat "${EXAMPLE}")
target_link_libraries(compat PRIVATE btrfs-zoned::compat)
target_link_options(compat PRIVATE LINKER:--require-defined=btrfs_sb_io)
