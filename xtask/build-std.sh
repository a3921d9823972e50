#!/bin/sh
# build-std.sh TRIPLE...
#
# For a machine on which `rustup target add` fails: builds the standard library for each target, and
# puts it where rustc looks. It needs the library's source, of rustc's own version, in rustc's
# lib/rustlib/src. Debian's `rust-web-src` puts it there for `rustc-web`, and conda-forge's `rust-src`
# has it for any release. For Windows, install `gcc-mingw-w64-x86-64` first.
set -eu
library=$(rustc --print sysroot)/lib/rustlib/src/rust/library
[ -d "$library" ] || { echo "error: the source is not in $library" >&2; exit 1; }
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
cargo init --quiet --lib --vcs none --name empty
export RUSTC_BOOTSTRAP=1
for triple; do
    cargo build --release --target "$triple" -Zbuild-std=std,panic_unwind,test
    built=target/$triple/release/deps
    rm "$built"/libempty-*
    case $triple in *-windows-gnu)
        # Cargo leaves out these two, which the linker needs.
        for name in rsbegin rsend; do
            rustc --target "$triple" --emit=obj -o "$built/$name.o" "$library/rtstartup/$name.rs"
        done
    esac
    installed=$(rustc --print target-libdir --target "$triple")
    mkdir -p "$installed"
    find "$built" \( -name '*.rlib' -o -name '*.o' \) -exec cp {} "$installed" \;
done
