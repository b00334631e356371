name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ci-${{ github.ref }}
  cancel-in-progress: true

jobs:
  check:
    runs-on: ubuntu-latest
    # .ci/run installs Debian's packages, as root.
    container: rust:1.95-bookworm
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
        with:
          # The check of `cargo install --git` cannot read a shallow clone.
          fetch-depth: 0
      - run: |
          git config --global --add safe.directory "$PWD"
          chown -R "$(id -u)" .
      # The publishers' data cannot be shipped, so the tests that read it are left out here.
      - run: .ci/run --without-shared
