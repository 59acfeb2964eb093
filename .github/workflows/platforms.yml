# The command and the Python functions on the three systems. .ci/run has the whole suite, which needs Linux.
name: platforms

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        # The oldest, the newest with a wheel of pocketsphinx, and the newest.
        python: ["3.10", "3.13", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 20
    steps:
      - name: Keep line ends as they are committed
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install ".[accurate,asr]" pytest
      - run: python -m pytest tests/platforms
      - run: breaksmooth segment local/mini/test --nj 2 --out sentences
      - run: breaksmooth segment local/mini/test/maps.opus --preset accurate
      - run: breaksmooth segment local/mini/test/maps.opus --preset lexical

  wheels:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: python -m pip install packaging
      - run: python utils/check_wheels.py
