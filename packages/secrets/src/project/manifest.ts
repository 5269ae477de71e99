// What a project file makes of the stored secrets. Nothing here does I/O.
import { failure, MissingSecretError } from '../model/errors.js';
import { type Secret, storedForm, valueIn } from '../model/metadata.js';
import { GLOBAL, REFERENCE } from '../model/types.js';
import { type Declaration, fillIn, namesIn, needingTrust } from './declarations.js';
import { PROJECT_FILE, type ProjectFile } from './file.js';

/** Linux holds no more in one variable. */
const LONGEST_RESULT = 128 * 1024;

/** A declared secret that cannot be given as the file asks. */
export type Gap =
  | { name: string; problem: 'untrusted' }
  | { name: string; problem: 'missing' /** What its template names, and the project lacks. */; inputs: string[] };

export interface Resolution {
  /** Those that are stored, and those that a default or a template gives. */
  secrets: Secret[];
  gaps: Gap[];
}

/** A project file as it applies to one environment. With no file, it changes nothing. */
export class Manifest {
  readonly required: readonly string[];
  readonly declarations: ReadonlyMap<string, Declaration>;
  readonly file: ProjectFile | undefined;
  readonly #place: { project: string; env: string };
  readonly #isTrusted: boolean;

  constructor(file: ProjectFile | undefined, place: { project: string; env: string }, isTrusted: boolean) {
    this.file = file;
    this.declarations = file?.secrets ?? new Map();
    this.#place = place;
    this.#isTrusted = isTrusted;
    const declared = [...this.declarations]
      .filter(([, { required = true }]) => (Array.isArray(required) ? required.includes(place.env) : required))
      .map(([name]) => name);
    this.required = [...new Set([...(file?.required ?? []), ...declared])];
  }

  /** The same file, as it applies to another environment. */
  forEnv(env: string): Manifest {
    return new Manifest(this.file, { ...this.#place, env }, this.#isTrusted);
  }

  /** The projects whose secrets it sees, in order. */
  get projects(): string[] {
    const { project } = this.#place;
    return this.file?.global === false || project === GLOBAL ? [project] : [project, GLOBAL];
  }

  isFile(name: string): boolean {
    return this.#isTrusted && this.declarations.get(name)?.file === true;
  }

  /** As its value, or as the path of a file that holds it. */
  fitsVariable(secret: Secret): boolean {
    const value = valueIn(secret);
    const fits = this.isFile(secret.name) || (typeof value === 'string' && !value.includes('\0'));
    return fits && /^[^=\0]+$/.test(secret.name);
  }

  /** An empty secret that is required is only a placeholder. */
  hasValue(secret: Secret): boolean {
    return secret.stored !== '' || secret.derived !== undefined || !this.required.includes(secret.name);
  }

  /** These names, and all that their templates use. */
  withInputs(names: readonly string[]): string[] {
    const all = new Set(names);
    // The set grows as it is gone through.
    for (const name of all) for (const input of namesIn(this.declarations.get(name)?.template ?? '')) all.add(input);
    return [...all];
  }

  /** A description that was stored with the secret comes first. */
  described(secret: Secret): Secret {
    const { description } = this.declarations.get(secret.name) ?? {};
    if (description === undefined || secret.metadata.description !== undefined) return secret;
    return { ...secret, metadata: { ...secret.metadata, description } };
  }

  /** `stored` must have what there is of `withInputs(names)`. With no names, it is for all. */
  apply(stored: Secret[], names?: readonly string[]): Resolution {
    const byName = new Map(stored.map((secret) => [secret.name, this.described(secret)]));
    const outcomes = new Map<string, Secret | Gap | undefined>();
    const outcomeOf = (name: string): Secret | Gap | undefined => {
      if (!outcomes.has(name)) outcomes.set(name, this.#resolve(name, byName.get(name), outcomeOf));
      return outcomes.get(name);
    };

    const resolution: Resolution = { secrets: [], gaps: [] };
    for (const name of [...new Set(names ?? [...byName.keys(), ...this.declarations.keys()])].sort()) {
      const outcome = outcomeOf(name);
      if (outcome && 'problem' in outcome) resolution.gaps.push(outcome);
      else if (outcome) resolution.secrets.push(outcome);
    }
    return resolution;
  }

  /** Whether it keeps a program from starting. A template that is not required here is only left out. */
  isObstacle({ name, problem }: Gap): boolean {
    return problem === 'untrusted' || this.required.includes(name);
  }

  errorFor(gap: Gap): Error {
    const { project, env } = this.#place;
    if (gap.problem === 'missing') {
      const where = `the project ${project}, environment ${env}, for the template of ${gap.name}, which uses only the project's own secrets`;
      return new MissingSecretError(gap.inputs, where);
    }
    const [field] = needingTrust(this.declarations.get(gap.name) ?? {});
    return failure(
      'DENIED',
      `The ${PROJECT_FILE} in ${this.file?.folder} has "${field}" for ${gap.name}, and that folder is not trusted with it yet.`,
      'Run "passwd-keyring secret setup" there, or "passwd-keyring secret trust".',
    );
  }

  #isOwn({ project, derived }: Secret): boolean {
    return derived !== undefined || (project === this.#place.project && project !== GLOBAL);
  }

  /** The project's own value comes before its template, and any stored value before a default. */
  #resolve(
    name: string,
    stored: Secret | undefined,
    outcomeOf: (name: string) => Secret | Gap | undefined,
  ): Secret | Gap | undefined {
    const { template, default: usual, file } = this.declarations.get(name) ?? {};
    const isStored = stored && this.hasValue(stored) && (template === undefined || this.#isOwn(stored));
    const text = isStored ? undefined : (template ?? usual);
    if (!this.#isTrusted && (text !== undefined || (file && stored))) return { name, problem: 'untrusted' };
    if (text === undefined) return stored;
    if (template === undefined) return this.#derived(name, text, 'default', []);

    const inputs = new Map<string, Secret>();
    const missing: string[] = [];
    for (const input of namesIn(template)) {
      const outcome = outcomeOf(input);
      if (outcome && 'problem' in outcome) missing.push(...('inputs' in outcome ? outcome.inputs : [input]));
      else if (outcome && this.#isOwn(outcome) && this.hasValue(outcome)) inputs.set(input, outcome);
      else missing.push(input);
    }
    if (missing.length > 0) return { name, problem: 'missing', inputs: [...new Set(missing)] };
    const sources = [...inputs.values()].flatMap((input) => input.derived?.inputs ?? input);
    return this.#derived(name, filled(name, template, inputs), 'template', [...new Set(sources)]);
  }

  /** It expires with the first of the secrets that it is made of. */
  #derived(name: string, text: string, from: 'default' | 'template', inputs: Secret[]): Secret {
    const [first] = inputs
      .map(({ metadata }) => metadata)
      .filter(({ expiresAt }) => expiresAt !== undefined)
      .sort((a, b) => Number(a.expiresAt) - Number(b.expiresAt));
    const metadata = { version: 1, expiresAt: first?.expiresAt, updatedAt: first?.updatedAt, ttl: first?.ttl } as const;
    return this.described({ ...this.#place, name, stored: storedForm(text), metadata, derived: { from, inputs } });
  }
}

function filled(name: string, template: string, inputs: Map<string, Secret>): string {
  const refusal = (what: string): Error => failure('CONFIG', `The template of ${name} ${what}.`);
  let length = template.length;
  const text = fillIn(template, (input) => {
    const value = valueIn(inputs.get(input) as Secret);
    if (typeof value !== 'string') throw refusal(`uses ${input}, which holds bytes`);
    length += value.length;
    if (length > LONGEST_RESULT) throw refusal('gives more than 128 KiB');
    return value;
  });
  // A run further in would resolve it.
  if (text.startsWith(REFERENCE)) throw refusal(`gives a ${REFERENCE} reference, which a project file cannot`);
  return text;
}
