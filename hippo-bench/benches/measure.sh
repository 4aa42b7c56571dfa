#!/usr/bin/env bash
# Builds hippo, installs its peers into a scratch environment, and rewrites the tables of docs/measurements.md.
# Arguments pick tables by the names in that file's comments. Run it on an idle machine.
set -euo pipefail
cd "$(dirname "$0")/../.."

: "${HIPPO_TEST_DATA:?must name the folder of real data; see docs/architecture.md}"

peers=target/peers
[ -x "$peers/bin/python" ] || python3 -m venv "$peers"
"$peers/bin/pip" install --quiet --disable-pip-version-check 'numpy>=2.2' scipy scikit-learn skglm celer matplotlib networkx tvopt==0.2.7
"$peers/bin/pip" install --quiet --disable-pip-version-check ./hippo-bench/python
features=()
if command -v mpirun >/dev/null; then features=(--features mpi); fi
built() { cargo bench --locked "${features[@]}" --bench "$1" --no-run 2>&1 | sed -n 's/.*Executable.*(\(.*\))/\1/p'; }
benchmarks=("$(built round)" "$(built tuning)" "$(built libsvm)")
cargo build --release --locked "${features[@]}" --quiet

unset OPENBLAS_CORETYPE OPENBLAS_L2_SIZE
OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 PYTHON=$PWD/$peers/bin/python \
  "$peers/bin/python" -B hippo-bench/benches/page/write.py target/release/hippo "${benchmarks[@]}" "$@"
