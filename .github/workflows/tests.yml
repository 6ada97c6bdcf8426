name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.11", "3.13"]
        include:
          - system: ubuntu-latest
            browser: /usr/bin/google-chrome
          - system: windows-latest
            browser: C:\Program Files\Google\Chrome\Application\chrome.exe
          - system: macos-latest
            browser: /Applications/Google Chrome.app/Contents/MacOS/Google Chrome
    runs-on: ${{ matrix.system }}
    timeout-minutes: 45
    env:
      TRAFFICEQ_BROWSER: ${{ matrix.browser }}
      TRAFFICEQ_REQUIRE: browser
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install --prefer-binary -e ".[dev]"
      - run: python scripts/try_installation.py
      - run: python -m trafficeq doctor
      - run: python -m pytest -n auto
