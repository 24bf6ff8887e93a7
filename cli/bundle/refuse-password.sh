#!/bin/sh
# The SSH_ASKPASS of shoal's daemon. When such a program fails, ssh sends an empty password, and a few of those can lock
# an account. So this ends the ssh that asks, be it the one for a jump host or one that a wrapper started.

# A failure is the right answer to the questions that stay on this machine: ssh skips the key, or refuses the host.
[ -z "$SSH_ASKPASS_PROMPT" ] || exit 1
case $1 in
  'Enter passphrase for '* | *'(yes/no'*) exit 1 ;;
esac
echo 'Permission denied: ssh asks for a password, and background work never gives one' >&2
kill -s KILL "$PPID"
exit 1
