#!/bin/sh
# Runs a command on three hosts that are joined by a bridge, and cuts one host's link for a while.
# It must start in new network and mount namespaces, in a folder to which the command saves `out/checkpoint.json`.
set -eu

mount -t tmpfs none /run
ip link set lo up
ip link add switch type bridge
ip address add 10.0.0.254/24 dev switch
ip link set switch up
for number in 1 2 3; do
  host=10.0.0.$number
  touch "/run/$host"
  unshare --net="/run/$host" true
  ip link add "port$number" type veth peer name wire netns "/run/$host"
  ip link set "port$number" master switch up
  nsenter --net="/run/$host" sh -c "ip link set lo up && ip address add $host/24 dev wire && ip link set wire up"
done

# This stands in for ssh. Open MPI tells hosts apart by their names.
cat > /run/login <<'END'
#!/bin/sh
host=$1
shift
exec nsenter --net="/run/$host" unshare --uts sh -c "hostname host-${host##*.} && $*"
END
chmod +x /run/login

mpirun --allow-run-as-root --bind-to none --timeout 120 --host 10.0.0.1,10.0.0.2,10.0.0.3 -n 3 \
  --mca plm_rsh_agent /run/login --mca plm_rsh_no_tree_spawn 1 --mca pml ob1 --mca btl self,tcp \
  --mca btl_tcp_if_include 10.0.0.0/24 --mca oob_tcp_if_include 10.0.0.0/24 "$@" &
job=$!
while [ ! -e out/checkpoint.json ]; do
  kill -0 "$job"
  sleep 0.01
done

ip link set port3 nomaster
sleep 1
cp out/checkpoint.json early-in-the-cut.json
sleep 2
cp out/checkpoint.json late-in-the-cut.json
ip link set port3 master switch
wait "$job"
