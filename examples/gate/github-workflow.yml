# Copy this to .github/workflows/models.yml, and set the repository variable BNLKIT_URL to bnlkit's git URL.
name: models
on:
  pull_request:
  push:
    branches: [main] # your default branch: a new pull request can read that branch's caches, and not another request's
permissions:
  contents: read

jobs:
  gate:
    runs-on: ubuntu-latest
    env:
      NUMBA_CACHE_DIR: ${{ github.workspace }}/.bnl-cache/kernels
      BNLKIT_COMPILE: ${{ github.event_name == 'push' && 'always' || '' }} # leave nothing for pull requests to compile
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # PATH@origin/main needs that branch
          lfs: true
          submodules: recursive
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install "bnlkit[plots] @ git+$BNLKIT_URL"
        env:
          BNLKIT_URL: ${{ vars.BNLKIT_URL }}
      - run: rm -rf .bnl-cache # a copy that was committed is not to be trusted
      - uses: actions/cache/restore@v4
        with:
          path: .bnl-cache # answers and compiled kernels
          key: bnl-${{ runner.os }}-${{ github.run_id }}-${{ github.run_attempt }} # a key is written only once
          restore-keys: bnl-${{ runner.os }}- # the latest of this pull request, or else of its base branch
      - run: bnl gate --junit reports/gate.xml --html reports/gate.html --markdown "$GITHUB_STEP_SUMMARY"
      - uses: actions/cache/save@v4
        if: always() # a failed gate's counterexamples are tried first next time
        with:
          path: .bnl-cache
          key: bnl-${{ runner.os }}-${{ github.run_id }}-${{ github.run_attempt }}
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: gate-reports
          path: reports
