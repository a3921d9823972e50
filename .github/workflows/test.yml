# Runs the tests on each system, for each push.
name: Test

on:
  push:
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    # The release's system, whose Ardour, MuseScore and ffmpeg the tests know.
    container:
      image: rust:1.95-bookworm
      # For the test of real-time priority, and for JACK's shared memory.
      options: --cap-add=SYS_NICE --shm-size=1g
    steps:
      - uses: actions/checkout@v5
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: .ci/run
      - run: cargo xtask test install pip
      - name: Validate the CLAP bundle
        env:
          TASTO_TAKES: /tmp/takes
        run: |
          cargo install --locked --git https://github.com/free-audio/clap-validator --tag 0.4.1 clap-validator
          clap-validator validate --only-failed target/bundled/Tasto.clap

  others:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    env:
      TASTO_SOUNDFONT: ${{ github.workspace }}/target/soundfont/usr/share/sounds/sf2/FluidR3_GM.sf2
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v5
      - run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      - if: runner.os == 'macOS'
        # The plain ffmpeg lacks the Vorbis and Theora encoders, and Homebrew keeps the full one off the path.
        run: |
          brew install espeak-ng ffmpeg-full fluid-synth
          echo "$(brew --prefix ffmpeg-full)/bin" >> "$GITHUB_PATH"
      - if: runner.os == 'Windows'
        uses: msys2/setup-msys2@v2
        id: msys2
        with:
          msystem: UCRT64
          pacboy: espeak-ng:p ffmpeg:p fluidsynth:p mesa:p
      - if: runner.os == 'Windows'
        name: Put the tools on the path, and a software OpenGL beside the tests
        env:
          TOOLS: ${{ steps.msys2.outputs.msys2-location }}/ucrt64/bin
        run: |
          echo "$TOOLS" >> "$GITHUB_PATH"
          mkdir -p target/release/deps
          cp "$TOOLS/opengl32.dll" target/release/deps
      - name: Fetch the soundfont that the tests play
        run: |
          mkdir -p target/soundfont && cd target/soundfont
          curl --fail --location --output font.deb https://deb.debian.org/debian/pool/main/f/fluid-soundfont/fluid-soundfont-gm_3.1-5.3_all.deb
          7z x -so font.deb 'data.tar*' > data.tar && tar -xf data.tar
      - run: cargo xtask test clippy tests scripts archive
