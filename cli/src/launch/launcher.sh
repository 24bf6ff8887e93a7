# The top of shoal.cjs, which Node reads as a comment. It has a command server run the command, with no fork in the usual
# case. protocol/messages.ts describes the conversation. Variables have a prefix, because one that the user has exported
# would pass on changed.

# Claims an idle server of this build, and sets shoal_server to its folder.
shoal_claim() {
  case " $* " in *' --no-daemon '* | ' daemon '*) return 1 ;; esac
  # The server learns all about this process from Linux's /proc. These four descriptors must be free.
  [ -e /proc/self/stat ] || return
  for shoal_word in 5 6 7 8; do [ ! -e /proc/self/fd/$shoal_word ] || return; done
  if [ -O "${XDG_RUNTIME_DIR-}" ]; then
    shoal_folder=$XDG_RUNTIME_DIR/shoal
  else
    while read -r shoal_word shoal_value shoal_rest && [ "$shoal_word" != Uid: ]; do :; done < /proc/self/status
    shoal_folder=${TMPDIR:-/tmp}/shoal-$shoal_value
  fi
  [ -O "$shoal_folder" ] && [ ! -L "$shoal_folder" ] || return
  for shoal_server in "$shoal_folder"/server-SHOAL_VERSION-*; do
    shoal_pid=${shoal_server##*-}
    # It is this user's, alive, in this pid namespace, and not stopped.
    [ -O "/proc/$shoal_pid" ] && [ "/proc/$shoal_pid/cwd" -ef "$shoal_server" ] || continue
    read -r shoal_word shoal_word shoal_value shoal_rest < "/proc/$shoal_pid/stat" || continue
    case $shoal_value in [RSD]) true > "$shoal_server/claim" && return ;; esac
  done
  return 1
}

shoal_forward() {
  shoal_signal=$1 shoal_woken=1
  kill -s "$1" "$shoal_pid" 2> /dev/null
}

# Ctrl-Z stops the command too.
shoal_suspend() {
  shoal_woken=1
  kill -s STOP "$shoal_pid"
  trap - TSTP
  kill -s TSTP $$
  trap shoal_suspend TSTP
  kill -s CONT "$shoal_pid"
}

# Fails at the end of the input, and not when a signal breaks the read off.
shoal_read() {
  until shoal_woken= && read -r shoal_word shoal_value <&5; do [ "$shoal_woken" ] || return 1; done
}

# Sets shoal_code once the command has started. Until then, the plain program may still run it.
shoal_call() {
  echo "{\"pid\":$$,\"count\":$#,\"terminals\":[$shoal_terminals]}" >&6
  # A caller that was killed may have left a line unread.
  while shoal_read || return; [ "$shoal_value" != "for $$" ]; do :; done
  [ "$shoal_word" = accepted ] || return
  for shoal_word in INT TERM HUP; do trap "shoal_forward $shoal_word" $shoal_word; done
  trap shoal_suspend TSTP
  shoal_code=lost
  while shoal_read; do
    case $shoal_word in
      echo)
        # A closed socket must fail the write, and not end this process.
        trap : PIPE
        printf %b "${shoal_value#* }" >&"${shoal_value%% *}" 2> /dev/null
        echo $? >&6
        trap - PIPE
        ;;
      print)
        command -p cat "$shoal_server/spool" >&"$shoal_value" 2> /dev/null
        echo $? >&6
        ;;
      page) shoal_pager=$shoal_value ;;
      node) exec "$shoal_value" "$shoal_program" --resume-in-server "$shoal_server" "SIG$shoal_signal" "$@" ;;
      exit) shoal_code=$shoal_value && break ;;
    esac
  done
  trap - INT TERM HUP TSTP
  # The signal may have come too late for this command, and must not stop the next.
  [ "$shoal_signal" ] && kill -s KILL "$shoal_pid" 2> /dev/null
  [ "$shoal_pager" ] && [ "$shoal_code" != lost ] && shoal_page < "$shoal_server/spool"
}

# The server is free while the user reads. Ctrl-C is for the pager.
shoal_page() {
  exec 5<&- 6>&- 7>&-
  trap : INT
  LESS=${LESS-FRX} LV=${LV--c} /bin/sh -c "$shoal_pager"
}

set -C +aeu
shoal_program=$0 shoal_code= shoal_signal= shoal_pager= shoal_terminals=
if shoal_claim "$@" 2> /dev/null; then
  for shoal_word in 0 1 2; do [ -t $shoal_word ] && shoal_terminals=${shoal_terminals:+$shoal_terminals,}$shoal_word; done
  # Opening one end of a FIFO waits for the other, unless this process holds both. 7 is a copy of standard output that no
  # redirection moves.
  { shoal_call "$@"; } 8<> "$shoal_server/down" 5< "$shoal_server/down" 8<&- 6<> "$shoal_server/up" 7>&1
fi
[ "$shoal_code" ] || exec node "$shoal_program" "$@"
[ "$shoal_code" = lost ] || exit "$shoal_code"
[ "$shoal_signal" ] && kill -s "$shoal_signal" $$
echo 'SHOAL_SERVER_LOST' >&2
exit 255
