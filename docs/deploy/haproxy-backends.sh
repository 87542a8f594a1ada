#!/bin/sh
# Makes the servers of HAProxy's backend "web" the live members that have the tags
# role=web and port=NUMBER. See docs/recipes.md.
#
# It reads the list and not the event, so any run mends what an earlier one missed.
set -eu

haproxy() { socat -t 10 - "UNIX-CONNECT:${HAPROXY_SOCKET:-/run/haproxy/healnode.sock}"; }

# If either of these fails, the script ends and the servers stay as they are.
members=$(healnode members --json --status alive --tag role=web)
servers=$(echo 'show servers state web' | haproxy)

# A member can write anything in its name and tags. So a server is named by the peer ID,
# and a port must be a number.
commands=$(printf '%s' "$members" | jq -r --arg servers "$servers" '
  [$servers | splits("\n") | split(" ") | select(.[1] == "web") | .[3]] as $present
  | [.members[] | select(.host and (.tags.port // "" | test("^[0-9]{1,5}$")))] as $wanted
  | ($wanted[] | select(.id | IN($present[]) | not) | "add server web/\(.id) \(.host):\(.tags.port)"),
    ($wanted[] | "set server web/\(.id) addr \(.host) port \(.tags.port)", "enable server web/\(.id)"),
    (($present - [$wanted[].id])[] | "disable server web/\(.)", "del server web/\(.)")')

printf 'prompt\n%s\nquit\n' "$commands" | haproxy
