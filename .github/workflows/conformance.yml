name: Conformance
on: [workflow_dispatch, workflow_call]
jobs:
  qt4:
    runs-on: ubuntu-latest
    strategy:
      matrix:
        language: [xquery, xpath]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/checkout@v4
        with:
          repository: qt4cg/qt4tests
          ref: e21bec87a8f9ebf6b2a770d0ed561ee7ebc02517
          path: qt4tests
      - run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      - run: >
          cargo run --release -p xq4-conformance --
          --suite qt4tests --language ${{ matrix.language }} --check --junit results.xml
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: qt4-${{ matrix.language }}
          path: results.xml
