// What a project file may say of one secret. The file comes with a clone, so it is not the user's own word.
import { isName } from '../model/address.js';
import { type GenerateOptions, REFERENCE } from '../model/types.js';

export interface Declaration {
  description?: string | undefined;
  /** Everywhere, which is the default, nowhere, or in these environments. */
  required?: boolean | string[] | undefined;
  default?: string | undefined;
  generate?: GenerateOptions | undefined;
  template?: string | undefined;
  /** The variable holds the path of a private file that has the value. */
  file?: boolean | undefined;
}

/** The known variables that load code, and those that steer us or the programs that we run. No such list is whole. */
const PROTECTED = new RegExp(
  `^(${[
    'PATH(EXT)?|COMSPEC|SYSTEMROOT|SHELL|HOME|USERPROFILE|(LOCAL)?APPDATA|XDG_.*|TMPDIR',
    'LD_.*|DYLD_.*|GCONV_PATH|OPENSSL_(CONF|MODULES|ENGINES)',
    'BASH_(ENV|FUNC_.*)|(SHELL|BASH)OPTS|PROMPT_COMMAND|PS4|ZDOTDIR',
    'NODE_(OPTIONS|PATH|REPL_EXTERNAL_MODULE|COMPILE_CACHE|EXTRA_CA_CERTS|TLS_REJECT_UNAUTHORIZED)|NPM_CONFIG_.*|BUN_OPTIONS',
    'PYTHON(PATH|HOME|STARTUP|WARNINGS|USERBASE)|PERL5?(LIB|OPT|DB)|RUBY(LIB|OPT)|PHPRC|PHP_INI_SCAN_DIR',
    'GOFLAGS|RUSTC.*|RUSTFLAGS|CARGO_.*|YARN_.*|PNPM_CONFIG_.*|LESS(OPEN|CLOSE)|SSL_CERT_(FILE|DIR)|GIT_(DIR|WORK_TREE|TEMPLATE_DIR)',
    'CLASSPATH|(_|JDK_)JAVA_OPTIONS|JAVA_TOOL_OPTIONS|DOTNET_STARTUP_HOOKS',
    'GIT_(CONFIG.*|SSH.*|EXEC_PATH|ASKPASS|EXTERNAL_DIFF|PROXY_COMMAND|EDITOR|PAGER)|SSH_ASKPASS|EDITOR|VISUAL|PAGER|BROWSER',
    'PASSWD_KEYRING_.*|PASSWORD_STORE_.*|GNUPGHOME|DBUS_.*|CREDENTIALS_DIRECTORY|(HTTPS?|ALL)_PROXY',
    '(VAULT|BAO)_(ADDR|AGENT_ADDR|PROXY_ADDR|CACERT|CONFIG_PATH|NAMESPACE|SKIP_VERIFY)',
  ].join('|')})$`,
  'i',
);

export const isProtected = (name: string): boolean => PROTECTED.test(name);

/** `$${` stands for `${`. The last choice is any other `${`, which is a mistake. */
const PLACEHOLDER = /\$\$\{|\$\{([^{}|\s]+)(\|url)?\}|\$\{/g;
const DEEPEST = 32;

/** All but the characters that mean nothing in any part of a URL. */
const percentEncoded = (text: string): string =>
  encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);

export const namesIn = (template: string): string[] => [
  ...new Set([...template.matchAll(PLACEHOLDER)].flatMap(([, name]) => name ?? [])),
];

export const fillIn = (template: string, textOf: (name: string) => string): string =>
  template.replace(PLACEHOLDER, (_, name?: string, url?: string) => {
    if (name === undefined) return '${';
    return url ? percentEncoded(textOf(name)) : textOf(name);
  });

/** The fields that give a variable a value, and so work only in a trusted folder. */
export const needingTrust = (declaration: Declaration): (keyof Declaration)[] =>
  (['default', 'generate', 'template', 'file'] as const).filter((field) => (declaration[field] ?? false) !== false);

function faultIn(name: string, declaration: Declaration): { field?: string; text: string } | undefined {
  if (!isName(name) || name.trim() !== name)
    return { text: 'cannot be a name: it is empty, or has "=", a control character or space at an end' };
  const giving = needingTrust(declaration);
  if (giving[0] && isProtected(name))
    return { field: giving[0], text: 'is refused: that variable loads code, or steers passwd-keyring' };
  const [source, another] = giving.filter((field) => field !== 'file');
  if (another) return { field: another, text: `cannot go with "${source}"` };
  const text = declaration.default ?? declaration.template ?? declaration.generate?.prefix ?? '';
  if (text.startsWith(REFERENCE)) return { field: source, text: `cannot be a ${REFERENCE} reference` };
  if (text.includes('\0') || !text.isWellFormed())
    return { field: source, text: 'is not text that a variable can hold' };
  const placeholders = [...(declaration.template ?? '').matchAll(PLACEHOLDER)];
  if (placeholders.some(([written]) => written === '${'))
    return {
      field: source,
      text: `has a "\${" that is not \${NAME} or \${NAME|url}. For the text itself, write "$\${"`,
    };
  return undefined;
}

/** The first chain of templates that comes back to one of them, or never ends. */
function loopIn(declarations: ReadonlyMap<string, Declaration>): string[] | undefined {
  const cleared = new Set<string>();
  function follow(name: string, chain: string[]): string[] | undefined {
    if (chain.includes(name)) return [...chain.slice(chain.indexOf(name)), name];
    if (chain.length > DEEPEST) return chain;
    if (cleared.has(name)) return undefined;
    for (const input of namesIn(declarations.get(name)?.template ?? '')) {
      const loop = follow(input, [...chain, name]);
      if (loop) return loop;
    }
    cleared.add(name);
    return undefined;
  }
  return [...declarations.keys()].reduce<string[] | undefined>((loop, name) => loop ?? follow(name, []), undefined);
}

export function faultsIn(declarations: ReadonlyMap<string, Declaration>): { path: string[]; text: string }[] {
  const faults = [...declarations].flatMap(([name, declaration]) => {
    const fault = faultIn(name, declaration);
    return fault ? { path: ['secrets', name, fault.field ?? []].flat(), text: fault.text } : [];
  });
  const loop = loopIn(declarations);
  if (!loop) return faults;
  const what = loop[0] === loop.at(-1) ? 'loops' : `is more than ${DEEPEST} templates deep`;
  return [...faults, { path: ['secrets', loop[0] ?? '', 'template'], text: `${what}: ${loop.join(' uses ')}` }];
}
