#!/bin/bash
# Start a SLURM of two nodes on this machine, in a private network namespace, and run on_slurm.py against it.
# Needs root, and Debian's slurm-wlm, munge and iproute2. Arguments go to pytest.
set -euo pipefail

if [ "$(readlink /proc/self/ns/net)" = "${OUTER_NETWORK:=$(readlink /proc/self/ns/net)}" ]; then
    for program in slurmctld slurmd munged unshare ip; do
        command -v $program >/dev/null || { echo "$program is missing: apt-get install slurm-wlm munge iproute2"; exit 1; }
    done
    export OUTER_NETWORK
    exec unshare --net bash "$0" "$@"
fi

cluster=$(mktemp -d /tmp/eegstudy-slurm.XXXXXX)
chmod 755 "$cluster"
mkdir "$cluster"/{state,spool,spool/one,spool/two,log,run,bin}
export SLURM_CONF=$cluster/slurm.conf EEGSTUDY_TEST_CLUSTER=$cluster

stop() {
    timeout 20 scancel --user root || true
    for daemon in one two slurmctld munged; do
        if [ -f "$cluster/run/$daemon.pid" ]; then kill "$(cat "$cluster/run/$daemon.pid")" || true; fi
    done
    sleep 2
    rm -rf "$cluster"
}
trap stop EXIT

# Memory is booked and not enforced here.
cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$cluster/run/munge.sock
StateSaveLocation=$cluster/state
SlurmdSpoolDir=$cluster/spool/%n
SlurmctldPidFile=$cluster/run/slurmctld.pid
SlurmdPidFile=$cluster/run/%n.pid
SlurmctldLogFile=$cluster/log/slurmctld.log
SlurmdLogFile=$cluster/log/%n.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
ReturnToService=2
NodeName=one NodeHostname=localhost NodeAddr=127.0.0.1 Port=17001 CPUs=2 RealMemory=4000
NodeName=two NodeHostname=localhost NodeAddr=127.0.0.1 Port=17002 CPUs=2 RealMemory=4000
PartitionName=debug Nodes=ALL Default=YES LLN=YES MaxTime=INFINITE State=UP
CONF

# The executor plugin drops SLURM_CONF before it calls srun.
printf '#!/bin/sh\nSLURM_CONF=%s exec %s "$@"\n' "$SLURM_CONF" "$(command -v srun)" >"$cluster/bin/srun"
chmod +x "$cluster/bin/srun"
export PATH=$cluster/bin:$PATH

ip link set lo up
ip addr add 127.0.0.2/8 dev lo # SLURM's address look-ups fail with 127.0.0.1 alone
mungekey --create --keyfile "$cluster/munge.key"
munged --key-file="$cluster/munge.key" --socket="$cluster/run/munge.sock" --pid-file="$cluster/run/munged.pid" \
    --log-file="$cluster/log/munged.log" --seed-file="$cluster/run/munged.seed"
slurmctld -c
slurmd -N one
slurmd -N two
for _ in $(seq 60); do
    [ "$(sinfo --noheader --format=%t)" = idle ] && break
    sleep 1
done
sinfo

pytest "$(dirname "$0")/on_slurm.py" "$@"
