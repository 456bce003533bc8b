#!/usr/bin/env bash
# Start a one-node Slurm on loopback, run the command given, and stop Slurm again.
# It needs root, and Debian's slurm-wlm and munge. It never touches a real Slurm's config.
set -euo pipefail

# Snakemake's job-step plugin drops SLURM_CONF, so the config must be at the system path.
conf=/etc/slurm/slurm.conf
mark="# Written by epilatent's tests, which remove it again."

refuse() { echo "make test-cluster: $1" >&2; exit 1; }
[ "$(id -u)" = 0 ] || refuse "starting Slurm needs root."
for tool in slurmctld slurmd munged sbatch; do
    command -v $tool >/dev/null || refuse "$tool is missing: apt-get install slurm-wlm munge"
done
if [ -e $conf ] && [ "$(head -n 1 $conf)" != "$mark" ]; then
    refuse "$conf belongs to a real Slurm. Run this on a machine without one."
fi

state=$(mktemp -d)
chmod 755 "$state"
daemons=()
stop() {
    [ ${#daemons[@]} -lt 3 ] || timeout 10 scancel --user root 2>/dev/null || true
    [ ${#daemons[@]} = 0 ] || kill "${daemons[@]}" 2>/dev/null || true
    wait || true
    rm -rf "$state" $conf
}
trap stop EXIT
trap 'exit 130' INT TERM

node=$(hostname -s)
mkdir -p "$state/controller" "$state/node" "$(dirname $conf)"
cat >$conf <<CONF
$mark
ClusterName=test
SlurmctldHost=$node(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
MpiDefault=none
ReturnToService=2
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
NodeName=$node NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=test Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF

(umask 077 && head -c 1024 /dev/urandom >"$state/munge.key")
munged --foreground --force --key-file="$state/munge.key" --socket="$state/munge.socket" \
    --pid-file="$state/munged.pid" --seed-file="$state/munged.seed" >"$state/munged.log" 2>&1 &
daemons+=($!)
for _ in $(seq 50); do [ -S "$state/munge.socket" ] && break; sleep 0.2; done
slurmctld -D -c >"$state/slurmctld.log" 2>&1 &
daemons+=($!)
slurmd -D >"$state/slurmd.log" 2>&1 &
daemons+=($!)

is_up() { [ "$(sinfo --noheader --format=%t 2>/dev/null)" = idle ]; }
for _ in $(seq 60); do is_up && break; sleep 1; done
is_up || { tail -n 20 "$state"/*.log >&2; refuse "Slurm did not start."; }

"$@"
