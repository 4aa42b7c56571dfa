#!/usr/bin/env bash
# Builds hippo, installs its peers into a scratch environment, and prints the rows of
# docs/performance.md and docs/cluster.md. Arguments pick measurements by name. Run it on an idle machine.
set -euo pipefail
cd "$(dirname "$0")/../.."

: "${HIPPO_TEST_DATA:?must name the folder of real data; see docs/contributing.md}"

peers=target/peers
[ -x "$peers/bin/python" ] || python3 -m venv "$peers"
"$peers/bin/pip" install --quiet --disable-pip-version-check 'numpy>=2.2' scipy scikit-learn skglm celer networkx tvopt==0.2.7
"$peers/bin/pip" install --quiet --disable-pip-version-check ./hippo-bench/python
features=()
if command -v mpirun >/dev/null; then features=(--features mpi); fi
round=$(cargo bench --locked "${features[@]}" --bench round --no-run 2>&1 | sed -n 's/.*Executable.*(\(.*\))/\1/p')
cargo build --release --locked "${features[@]}" --quiet

unset OPENBLAS_CORETYPE OPENBLAS_L2_SIZE
OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 "$peers/bin/python" -B hippo-bench/benches/peers/compare.py \
  target/release/hippo "$round" "$HIPPO_TEST_DATA" "$@"
