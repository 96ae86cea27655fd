name: book
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read
concurrency:  # one run at a time for each branch, and none is stopped while it may be publishing
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}
jobs:
  check:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: .ci/run
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html
  publish:
    if: github.event_name == 'push'
    needs: check
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment: github-pages
    steps:
      - uses: actions/deploy-pages@v5
