name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    # The tests start the real stores by Debian 12's recipes, and install them as root.
    container:
      image: node:20-bookworm
      # Bubblewrap makes namespaces and mounts /proc, which Docker's capabilities, seccomp and AppArmor would each refuse.
      options: --init --privileged
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      # For the other builds of Node.
      - uses: mamba-org/setup-micromamba@v2
      - run: .ci/run

  # These write to the machine's own store, which is why they are not part of `npm test`.
  native:
    strategy:
      fail-fast: false
      matrix:
        node: [20, 24]
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node }}
      - run: npm ci && npm run build
      - name: Make a keychain that is unlocked
        if: runner.os == 'macOS'
        run: |
          security create-keychain -p ci ci.keychain
          security list-keychains -d user -s ci.keychain
          security default-keychain -d user -s ci.keychain
          security set-keychain-settings ci.keychain
          security unlock-keychain -p ci ci.keychain
      - name: The system's store
        run: node conformance/bin/passwd-keyring-conformance.js @passwd-keyring/backend-${{ runner.os == 'macOS' && 'macos' || 'wincred' }}
      - name: A Password Safe file
        run: >-
          node conformance/bin/passwd-keyring-conformance.js @passwd-keyring/backend-pwsafe3
          --options '{"file":"~/ci.psafe3","masterPassword":"ci","iterations":2048}'
      - run: npm start -- --system-store
