# Releases the enclave example from GitHub Actions. Copy it to .github/workflows/release.yml, in a
# repository that holds that example, a pinned kernel (bzImage), the signing certificate (cert.pem)
# and a pinned bootseal package (bootseal.deb) that was built for the runner's distribution.
name: release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  release:
    runs-on: ubuntu-24.04
    # Holds the secret, and can ask for an approval before the job starts.
    environment: release
    steps:
      - uses: actions/checkout@v4

      - name: Install bootseal
        run: sudo apt-get update && sudo apt-get install -y ./bootseal.deb

      - name: Build twice and compare
        run: make -j2 KERNEL=bzImage app.eif

      # With a KMS key, log in to AWS instead, and give its ARN as KEY.
      - name: Sign and verify
        env:
          SIGNING_KEY: ${{ secrets.SIGNING_KEY }}
        run: |
          umask 077
          trap 'rm -f "$RUNNER_TEMP/key.pem"' EXIT
          printf '%s\n' "$SIGNING_KEY" >"$RUNNER_TEMP/key.pem"
          make KERNEL=bzImage KEY="$RUNNER_TEMP/key.pem" CERT=cert.pem

      - name: Publish the PCRs
        run: |
          jq -r '.Measurements | to_entries[] | "- \(.key): `\(.value)`"' release/pcrs.json \
            >>"$GITHUB_STEP_SUMMARY"

      - uses: actions/upload-artifact@v4
        with:
          name: release
          path: release/
