// Completion scripts, made from the program itself. Each finds the subcommand so far, and offers what may follow it.

import { Catalog } from '@passwd-keyring/auto/internal';
import { Argument, type CommandUnknownOpts } from 'commander';
import { defineCommand, type Parent } from '../command.js';
import { childrenOf } from '../help.js';
import { print } from '../output.js';

const BACKENDS = new Catalog().ids.join(' ');

interface Level {
  /** Such as `/config/edit`. The program's own is empty. */
  path: string;
  words: string;
}

function levelsOf(command: CommandUnknownOpts, path = '', inherited: string[] = ['--help']): Level[] {
  const flags = [...command.options.flatMap(({ long }) => long ?? []), ...inherited];
  const visible = command.createHelp().visibleCommands(command);
  const choices = command.registeredArguments.flatMap(({ argChoices }) => argChoices ?? []);
  const namesOf = (child: CommandUnknownOpts): string[] => [child.name(), ...child.aliases()];
  const words = [...visible.flatMap(namesOf), ...choices, ...flags].join(' ');
  const below = childrenOf(command).flatMap((child) =>
    namesOf(child).flatMap((name) => levelsOf(child, `${path}/${name}`, flags)),
  );
  return [{ path, words }, ...below];
}

/** Bash and zsh share this much: it sets `offer` from the words before the cursor, which are its arguments. */
const offerFunction = (levels: Level[]): string => `_passwd_keyring_offer() {
  local at='' word last=''
  for word in "$@"; do
    case "$at/$word" in
      ${levels
        .slice(1)
        .map(({ path }) => path)
        .join('|')}) at="$at/$word" ;;
    esac
    last="$word"
  done
  case "$at" in
${levels.map(({ path, words }) => `    '${path}') offer='${words}' ;;`).join('\n')}
  esac
  case "$last" in
    --backend|--to|--from) offer='${BACKENDS}' ;;
    -c|--config|--*-file) offer='' ;;
  esac
}`;

const SCRIPTS = {
  bash: (levels: Level[]): string => `${offerFunction(levels)}
_passwd_keyring() {
  local offer
  _passwd_keyring_offer "\${COMP_WORDS[@]:1:COMP_CWORD-1}"
  COMPREPLY=($(compgen -W "$offer" -- "\${COMP_WORDS[COMP_CWORD]}"))
}
complete -o default -F _passwd_keyring passwd-keyring passwd_keyring`,

  zsh: (levels: Level[]): string => `#compdef passwd-keyring passwd_keyring
${offerFunction(levels)}
_passwd_keyring() {
  local offer
  _passwd_keyring_offer "\${(@)words[2,CURRENT-1]}"
  compadd -- \${=offer} || _files
}
if [[ "\${funcstack[1]}" == _passwd[-_]keyring ]]; then _passwd_keyring "$@"; else compdef _passwd_keyring passwd-keyring passwd_keyring; fi`,

  fish: (levels: Level[]): string => `function __passwd_keyring_offer
  set -l at ''
  set -l words (commandline -opc)
  for word in $words[2..-1]
    contains -- "$at/$word" ${levels
      .slice(1)
      .map(({ path }) => path)
      .join(' ')}; and set at "$at/$word"
  end
  if contains -- $words[-1] --backend --to --from
    string split ' ' -- '${BACKENDS}'
    return
  end
  switch "$at"
${levels.map(({ path, words }) => `    case '${path}'\n      string split ' ' -- '${words}'`).join('\n')}
  end
end
complete -c passwd-keyring -a '(__passwd_keyring_offer)'
complete -c passwd_keyring -a '(__passwd_keyring_offer)'`,
};

export function addCommands(program: Parent): void {
  defineCommand(program, 'completion', {
    summary: 'print a completion script for a shell',
    examples: ['source <(passwd-keyring completion bash)', 'completion fish | source'],
  })
    .addArgument(new Argument('<shell>').choices(['bash', 'zsh', 'fish']))
    .action((shell) => print(SCRIPTS[shell](levelsOf(program))));
}
