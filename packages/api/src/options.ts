// A backend's declared options: what is known of each, and their values at opening.
import type { OptionInfo } from './contract.js';
import type { OptionDeclaration } from './store.js';

type Declarations = Readonly<Record<string, OptionDeclaration>>;

/** Marks the options from `getKeyring`, which gives a backend those of others too, and has warned of any that none takes. */
export const ALREADY_CHECKED: unique symbol = Symbol.for('passwd-keyring.already-checked');

/** A layer that has opened a keyring for itself sets this on its `store`, in bytes, in place of the contract's limit. */
export const LARGEST_PASSWORD: unique symbol = Symbol.for('passwd-keyring.largest-password');

/** A program whose users do not have our command, so that no message may name it. */
export interface Tool {
  /** It has the master password, and with `_FILE` after it the path of a file that has. */
  variable: string;
  /** What a person is told before choosing a master password. */
  introduction: string;
}

/** Holds the `Tool` in the options, and in the `store`, of a keyring that is opened with `standalone: true`. */
export const STANDALONE: unique symbol = Symbol.for('passwd-keyring.standalone');

export const standaloneIn = (marked: object): Tool | undefined => Reflect.get(marked, STANDALONE);

/** Takes a backend or a description. `undefined` if it does not declare its options. */
export function optionInfoOf(backend: {
  options?: object | undefined;
  optionInfo?: Declarations | undefined;
}): Record<string, OptionInfo> | undefined {
  const declared = backend.optionInfo ?? (backend.options as Declarations | undefined);
  const infoOf = (option: OptionDeclaration): OptionInfo =>
    typeof option === 'string' ? { type: option, secret: 'maybe' } : option;
  return declared && Object.fromEntries(Object.entries(declared).map(([name, option]) => [name, infoOf(option)]));
}

/** The variable that gives an option its value here, if any does. */
export const variableOf = ({ variables = [] }: OptionInfo): string | undefined =>
  variables.find((name) => process.env[name]);

export function withVariables<Given extends object>(given: Given, declared: Record<string, OptionInfo> = {}): Given {
  const options = { ...given } as Record<string, unknown>;
  for (const [name, option] of Object.entries(declared)) {
    const variable = variableOf(option);
    if (variable) options[name] ??= process.env[variable];
  }
  return options as Given;
}
