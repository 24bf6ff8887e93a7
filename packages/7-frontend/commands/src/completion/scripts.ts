/** The scripts ask shoal itself for the candidates, and complete file names where it has none. */

const BASH = `_shoal() {
  local name
  COMPREPLY=()
  while IFS= read -r name; do
    printf -v name %q "$name"
    COMPREPLY+=("$name")
  done < <(command shoal completion --words -- "\${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null)
}
complete -o default -F _shoal shoal
`;

const ZSH = `#compdef shoal
_shoal() {
  local -a names
  names=(\${(f)"$(command shoal completion --words -- "\${(@)words[2,CURRENT]}" 2>/dev/null)"})
  compset -P '--*='
  if (( $#names )); then compadd -a names; else _files; fi
}
if [[ $funcstack[1] == _shoal ]]; then _shoal "$@"; else compdef _shoal shoal; fi
`;

const FISH = `function __shoal_candidates
    set -l names (command shoal completion --words -- (commandline -opc)[2..] (commandline -ct | string collect -a) 2>/dev/null)
    if set -q names[1]
        printf '%s\\n' $names
    else
        __fish_complete_path (commandline -ct)
    end
end
complete -c shoal -f -a '(__shoal_candidates)'
`;

export const COMPLETION_SCRIPTS = new Map([
  ['bash', BASH],
  ['fish', FISH],
  ['zsh', ZSH],
]);
