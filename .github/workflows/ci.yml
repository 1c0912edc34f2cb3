name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:
    inputs:
      benchmarks:
        description: Benchmarks to run; kernels gives a file like those in bench/results
        type: choice
        options: [kernels, quick, full, none]
        default: kernels

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  checks:
    runs-on: ubuntu-24.04
    container:
      image: golang:1.26-bookworm
      # The tests of beam/ make a network namespace, and bring up its loopback.
      options: --cap-add SYS_ADMIN --cap-add NET_ADMIN
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v6
      # The checkout belongs to the runner's user, and the container runs as root.
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: bash .ci/run

  tests:
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm]
        go: ["1.24", stable]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-go@v6
        with:
          go-version: ${{ matrix.go }}
      - run: bash .ci/run test backends purego race
      - run: go test -C examples ./...

  benchmarks:
    if: github.event_name == 'workflow_dispatch' && inputs.benchmarks != 'none'
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm]
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-go@v6
        with:
          go-version: stable
          cache-dependency-path: bench/go.sum
      - if: inputs.benchmarks != 'kernels'
        run: sudo apt-get update && sudo apt-get install -y libm4ri-dev libfaiss-dev libblas-dev liblapack-dev
      - run: lscpu | tee cpu.txt
      - if: inputs.benchmarks == 'kernels'
        run: go run -C bench . kernels gf2 | tee results.txt
      - if: inputs.benchmarks != 'kernels'
        run: go run -C bench . -tags m4ri,faiss -count 6 -quick=${{ inputs.benchmarks == 'quick' }} | tee results.txt
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v6
        with:
          name: benchmarks-${{ matrix.runner }}
          path: |
            cpu.txt
            results.txt
