// Which values may reach the client. Linked secrets hold one value, so they are shown or hidden together.
// A template's value is shown only if all that it is made of may be.
import type { SecretInfo } from '@passwd-keyring/secrets';
import { matchesGlob, readProjectFile, tellTheSameIssuer } from '@passwd-keyring/secrets/front-end';
import { failure } from './errors.js';

export const withLinks = (name: string, info: SecretInfo | undefined): string[] => [
  name,
  ...(info?.links.map((link) => link.name) ?? []),
  ...(info?.uses ?? []),
];

export class Disclosure {
  readonly #globs: readonly string[];

  constructor(globs: readonly string[]) {
    this.#globs = globs;
  }

  allows(name: string): boolean {
    return this.#globs.some((glob) => matchesGlob(glob, name));
  }

  shows(info: SecretInfo): boolean {
    return withLinks(info.name, info).every((name) => this.allows(name));
  }

  checkShown(names: string[]): void {
    const hidden = names.find((name) => !this.allows(name));
    if (hidden === undefined) return;
    const what =
      hidden === names[0]
        ? `The value of ${hidden}`
        : `${names[0]} is linked to ${hidden} or made from it, and that value`;
    throw failure(
      'DENIED',
      `${what} is not revealed.`,
      "Only the user can change that, with the server's --reveal option.",
    );
  }

  /**
   * A key's name, and the project file's check for that name, say whose key it is. A client that linked a hidden key to
   * another name and cleared the first could otherwise have it sent to another issuer.
   */
  checkSameIssuer([name = '', ...others]: string[], cwd: string): void {
    if (this.allows(name)) return;
    const checks = readProjectFile(cwd)?.validate;
    function checkFor(each: string): string | undefined {
      const check = checks?.get(each);
      return check && JSON.stringify([check.url, check.provider, check.header]);
    }
    const differing = others.find((other) => !tellTheSameIssuer(name, other) || checkFor(name) !== checkFor(other));
    if (differing === undefined) return;
    throw failure(
      'DENIED',
      `${name} and ${differing} would not be checked with the same issuer, so only the user can link them or part them.`,
    );
  }

  /** Making or ending a link between the two kinds would leave a hidden value under a name that is shown. */
  checkAlike(names: string[]): void {
    const [shown, hidden] = [true, false].map((kind) => names.find((name) => this.allows(name) === kind));
    if (shown !== undefined && hidden !== undefined)
      throw failure(
        'DENIED',
        `${shown} is revealed and ${hidden} is not, so only the user can link them or part them.`,
      );
  }
}
