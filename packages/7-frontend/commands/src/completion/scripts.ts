/** Both scripts ask shoal itself for the candidates, and complete file names where it has none. */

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

export const COMPLETION_SCRIPTS = new Map([
  ['bash', BASH],
  ['zsh', ZSH],
]);
