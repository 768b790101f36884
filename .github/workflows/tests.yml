name: tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  lint:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make lint

  test:
    name: ${{ matrix.os }}, Python ${{ matrix.python }}, ${{ matrix.numba }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        numba: ["numba==0.62.0", numba] # the oldest and the newest
        include:
          - {numba: "numba==0.62.0", python: "3.11"}
          - {numba: numba, python: "3.14"}
          - {os: macos-15-intel, numba: numba, python: "3.13"}
    env:
      PYTHONUTF8: "1" # some tests read files without naming their encoding
    steps:
      - run: git config --global core.autocrlf false # stored results have checksums
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - uses: r-lib/actions/setup-r@v2
      - run: python -m pip install -e ".[dev,cluster,flr,mcmc]" "${{ matrix.numba }}"
      - run: python -m pytest -n auto --dist loadfile
