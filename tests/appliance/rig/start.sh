#!/bin/sh
# Runs inside the virtual machine, and stands in for what would be in the room: a tablet, an
# office's Wi-Fi and a headset. The station is left with one radio of each kind, and no cable.
set -eux
export PATH=/run/rig/usr/sbin:/run/rig/usr/bin:$PATH
room() { ip netns exec room "$@"; }
python=/opt/cit-station/current/bin/python

ip netns add room
modprobe virtio_net
ip link set enp0s9 netns room name cable
room ip link set lo up
room ip link set cable up
room ip address add 10.0.2.15/24 dev cable

modprobe mac80211_hwsim radios=3
iw phy phy1 set netns name room
iw phy phy2 set netns name room
room $python /run/rig/room.py &

modprobe hci_vhci
btvirt -B -l2 &
$python /run/rig/headset.py &
