# This workflow has not yet run. See CONTRIBUTING.md.
name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    # Ubuntu has Chromium only as a snap, and the end-to-end tests need a network namespace.
    container:
      image: python:3.11-bookworm
      options: --cap-add SYS_ADMIN --cap-add NET_ADMIN --security-opt apparmor=unconfined --init
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: script/test
