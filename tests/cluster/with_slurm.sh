#!/usr/bin/env bash
# Run a command beside a one-node Slurm of its own. Needs root.
#
# Daemons and clients share private network, host-name and mount namespaces, with loopback as
# their only interface. So they neither see nor disturb a real cluster, and leave nothing behind.
set -euo pipefail

if [[ ${1:-} != --inside ]]; then
    exec unshare -n -u -m bash "$0" --inside "$@"
fi
shift

folder=$(mktemp -d /tmp/slar-slurm.XXXXXX)
daemons=()

clean_up() {
    if ((${#daemons[@]} == 3)); then
        scancel --partition=test || true
        for _ in {1..20}; do
            [[ -z $(squeue --noheader) ]] && break
            sleep 1
        done
    fi
    kill "${daemons[@]}" 2> /dev/null || true
    wait
    umount /etc/slurm || true
    rm -rf "$folder"
}
trap clean_up EXIT

ip link set lo up
ip address add 127.0.0.2/8 dev lo  # with 127.0.0.1 alone, name look-ups find no IPv4 at all
hostname localhost

chmod 755 "$folder"
mkdir "$folder"/{etc,state,spool}
(umask 077 && head -c 1024 /dev/urandom > "$folder/munge.key")
cat > "$folder/etc/slurm.conf" << CONF
ClusterName=slar
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$folder/munge.socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SlurmdParameters=config_overrides
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
MinJobAge=3600
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=16000
PartitionName=test Nodes=localhost Default=YES MaxTime=INFINITE State=UP
CONF
mount --bind "$folder/etc" /etc/slurm  # the executor plugin drops SLURM_CONF

munged --foreground --socket="$folder/munge.socket" --key-file="$folder/munge.key" \
    --pid-file="$folder/munged.pid" --seed-file="$folder/munged.seed" 2> "$folder/munged.log" &
daemons+=($!)
for _ in {1..100}; do
    [[ -S $folder/munge.socket ]] && break
    sleep 0.1
done
for daemon in slurmctld slurmd; do
    "$daemon" -D > "$folder/$daemon.log" 2>&1 &
    daemons+=($!)
done

for _ in {1..60}; do
    if [[ $(sinfo --noheader --format=%T 2> /dev/null) == idle ]]; then
        SLAR_PRIVATE_SLURM=1 "$@"
        exit
    fi
    sleep 1
done
echo "Slurm did not start:" >&2
tail "$folder"/*.log >&2
exit 1
