# A tag such as v0.2.0 builds every platform's packages, tries each on its own kind of machine, and drafts a release.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  test:
    strategy:
      matrix:
        machine: [ubuntu-24.04, ubuntu-24.04-arm]
    runs-on: ${{ matrix.machine }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-dotnet@v4
        with:
          dotnet-version: 10.0.x
      - name: The tag is the version
        if: github.ref_type == 'tag'
        run: test "$GITHUB_REF_NAME" = "v$(dotnet msbuild src/Host.CSharp/Cli -getProperty:Version)"
      - name: Each vector kernel agrees with its scalar twin
        run: dotnet test tests/Core.Tests --filter KernelTests

  build:
    strategy:
      matrix:
        runtime: [linux-x64, linux-arm64, win-x64, osx-arm64, osx-x64]
    # A newer glibc would raise the one that the Linux files need.
    runs-on: ubuntu-22.04
    env:
      RUNTIME: ${{ matrix.runtime }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-dotnet@v4
        with:
          dotnet-version: 10.0.x
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install build setuptools wheel
      - if: matrix.runtime == 'linux-arm64'
        run: sudo apt-get update && sudo apt-get install -y gcc-aarch64-linux-gnu libc6-dev-arm64-cross
      - run: clients/build built "$RUNTIME"
      - name: Name the files by platform
        run: |
          version=$(dotnet msbuild src/Host.CSharp/Cli -getProperty:Version)
          mkdir release
          mv built/*.whl release
          mv "built/popfun_$version.tar.gz" "release/popfun_${version}_$RUNTIME.tar.gz"
          cd built
          if [[ $RUNTIME == win-* ]]; then
            zip -qr "../release/popfun-command-$version-$RUNTIME.zip" .
          else
            tar -czf "../release/popfun-command-$version-$RUNTIME.tar.gz" -- *
          fi
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.runtime }}
          path: release

  try:
    needs: build
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runtime: linux-x64, machine: ubuntu-24.04 }
          - { runtime: linux-arm64, machine: ubuntu-24.04-arm }
          - { runtime: win-x64, machine: windows-2025 }
          - { runtime: osx-arm64, machine: macos-15 }
          - { runtime: osx-x64, machine: macos-15-intel }
    runs-on: ${{ matrix.machine }}
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: ${{ matrix.runtime }}
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - uses: r-lib/actions/setup-r@v2
        with:
          use-public-rspm: true
      - run: pip install popfun-*.whl
      - name: The orchid's growth rate from Python
        shell: python
        run: |
          import popfun
          assert abs(float(popfun.analyze("example:orchid").growthRate) + 0.03416) < 1e-5
      - name: The orchid's growth rate from R
        shell: Rscript {0}
        run: |
          package <- Sys.glob("popfun_*.tar.gz")
          untar(package, "popfun/DESCRIPTION")
          imports <- trimws(sub("[(].*", "", strsplit(read.dcf("popfun/DESCRIPTION", "Imports"), ",")[[1]]))
          install.packages(setdiff(imports, rownames(installed.packages())))
          install.packages(package, repos = NULL, type = "source")
          stopifnot(abs(as.numeric(popfun::analyze("example:orchid")$growthRate) + 0.03416) < 1e-5)

  release:
    if: github.ref_type == 'tag'
    needs: [test, try]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    env:
      GH_TOKEN: ${{ github.token }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-dotnet@v4
        with:
          dotnet-version: 10.0.x
      - uses: actions/download-artifact@v4
        with:
          path: release
          merge-multiple: true
      - run: dotnet pack PopFun.sln -c Release -o release
      - name: The LGPL asks that CSparse's source be offered in the same place
        run: |
          commit=$(sed -n 's|.*wo80/CSparse.NET, commit ||p' licenses/NOTICES.txt)
          gh api "repos/wo80/CSparse.NET/tarball/$commit" >release/CSparse.NET-source.tar.gz
      - run: gh release create "$GITHUB_REF_NAME" release/* --draft --notes-file CHANGELOG.md
