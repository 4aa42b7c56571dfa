# Builds the Python package for each system. Only the Linux wheel is tested in full, by ci.yml.
name: Wheels

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  wheel:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      # One wheel serves every Python from 3.11 on.
      - uses: PyO3/maturin-action@v1
        with:
          rust-toolchain: "1.95"
          manylinux: "2_28"
          working-directory: hippo-bench/python
          args: --release --out dist
      - name: Run the built-in example from the wheel
        run: |
          python -m pip install hippo-bench/python/dist/*.whl
          python -m hippo_optim run
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.os }}
          path: hippo-bench/python/dist

  source:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: PyO3/maturin-action@v1
        with:
          rust-toolchain: "1.95"
          command: sdist
          working-directory: hippo-bench/python
          args: --out dist
      - uses: actions/upload-artifact@v4
        with:
          name: source
          path: hippo-bench/python/dist
