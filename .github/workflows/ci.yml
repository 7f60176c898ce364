name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    container:
      # As root on Debian, the test scripts install the programs that they need.
      image: node:20-bookworm
      # Tests make namespaces and mounts, and leave daemons that an init process must reap.
      options: --privileged --init
    env:
      # Other people's configurations are not in the repository.
      SAMPLES: none
    steps:
      - uses: actions/checkout@v4
        with:
          # The upgrade suite builds earlier releases from the history.
          fetch-depth: 0
          persist-credentials: false
      - name: Let root use the checkout
        run: git config --system --add safe.directory "$GITHUB_WORKSPACE"
      # For Node.js 24, and for the servers that Debian lacks.
      - uses: mamba-org/setup-micromamba@v2
        with:
          micromamba-binary-path: /usr/local/bin/micromamba
          init-shell: none
          generate-run-shell: false
          post-cleanup: none
      - run: .ci/run
