# Builds an archive and a wheel on each platform. For a version tag, it drafts a release with them.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          # In an old system, so that the binaries ask for an old C library.
          - { os: ubuntu-latest, container: "rust:1.95-bookworm", task: test archive }
          - { os: macos-latest, task: dist --target universal-apple-darwin }
          - { os: windows-latest, task: test archive }
    runs-on: ${{ matrix.os }}
    container: ${{ matrix.container }}
    steps:
      - uses: actions/checkout@v5
      - run: rustup toolchain install 1.95 --profile minimal
      - run: rustup default 1.95
      - run: cargo xtask ${{ matrix.task }}
      - if: runner.os != 'macOS'
        run: cargo xtask wheel
      - name: Transcribe with the wheel
        shell: bash
        run: |
          python=$(ls target/maturin-venv/{bin/python,Scripts/python.exe} 2>/dev/null || true)
          "$python" -m pip install target/dist/*.whl
          "$python" -c "import tasto; assert tasto.transcribe('crates/media/demo/minuet.ogg').notes"
      - if: runner.os == 'macOS'
        name: Transcribe with what was packed
        run: target/dist/*/Tasto.app/Contents/MacOS/Tasto transcribe crates/media/demo/minuet.ogg -o target/minuet.mid
      - uses: actions/upload-artifact@v6
        with:
          name: ${{ matrix.os }}
          if-no-files-found: error
          path: |
            target/dist/*.tar.gz
            target/dist/*.zip
            target/dist/*.whl

  draft:
    if: github.ref_type == 'tag'
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v7
        with:
          path: archives
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" archives/* --draft --generate-notes --repo "$GITHUB_REPOSITORY"
        env:
          GH_TOKEN: ${{ github.token }}
