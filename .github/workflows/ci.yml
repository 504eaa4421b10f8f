name: CI
on: [push, pull_request]
permissions:
  contents: read
jobs:
  check:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm # .ci/run needs root, and Debian's own Chromium
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run
