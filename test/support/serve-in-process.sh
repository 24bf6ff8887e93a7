#!/bin/sh
# Stands in for `shoal serve --stdio` behind the sandbox's ssh: has `run-server.cjs` run the command, and relays its
# streams through FIFOs. The first argument is that server's folder, and the rest are shoal's.
folder=$1
shift
[ -p "$folder/sessions" ] || exec shoal "$@"
session=$(mktemp "$folder/XXXXXXXX")
mkfifo "$session.in" "$session.out" "$session.err" || exit 255
printf '%s\0' "$PWD" "$@" > "$session.args"
env -0 > "$session.env"
echo "$session" > "$folder/sessions"
# A job in the background would get no input. This one may outlive the command, so it must not hold the outputs open.
exec 3<&0
cat <&3 > "$session.in" 2>/dev/null &
cat "$session.err" >&2 &
errors=$!
cat "$session.out"
wait $errors
read -r status < "$session.status" || status=255
exit "$status"
