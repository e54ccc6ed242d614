#!/usr/bin/env bash
# slurm.sh SCRATCH COMMAND...: run a command beside a one-node Slurm of its own.
# Start it under `unshare -nm`, so that only loopback exists and the system's config is untouched.
set -euo pipefail
scratch=$1
shift
host=$(hostname -s)

ip link set lo up
ip addr add 127.0.0.2/8 dev lo  # Slurm resolves names only when a second address exists
mkdir -p "$scratch"/{state,spool} /etc/slurm
mount --bind "$scratch" /etc/slurm  # SLURM_CONF would not reach the plugin's inner srun
cat >"$scratch/slurm.conf" <<CONF
ClusterName=local
SlurmctldHost=$host(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$scratch/munge.sock
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
ReturnToService=2
MinJobAge=86400
NodeName=$host NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=$host Default=YES MaxTime=INFINITE State=UP
CONF

trap 'kill $(jobs -p) 2>/dev/null; wait' EXIT
mungekey --create --force --keyfile "$scratch/munge.key"
munged --foreground --force --key-file "$scratch/munge.key" --socket "$scratch/munge.sock" \
    --pid-file "$scratch/munged.pid" --seed-file "$scratch/munge.seed" &>"$scratch/munged.log" &
for _ in $(seq 100); do [ -S "$scratch/munge.sock" ] && break || sleep 0.1; done
slurmctld -D &>"$scratch/slurmctld.log" &
slurmd -D &>"$scratch/slurmd.log" &
for _ in $(seq 120); do [ "$(sinfo -h -o %T 2>/dev/null)" = idle ] && break || sleep 0.5; done
[ "$(sinfo -h -o %T)" = idle ] || { tail "$scratch"/*.log; exit 1; }

"$@"
