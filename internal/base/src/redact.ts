// Names are not kept secret: they go into files' names, commit messages and logs. These tell a secret that is given as one.

/** The issuers' own prefixes, and a JWT's. With no capital or digit, it is a name such as github_pat_for_the_release_job. */
const TOKEN =
  /\b(?:gh[pousr]_|github_pat_|gl(?:pat|dt|ptt|oas)-|dckr_pat_|hf_|npm_|pypi-(?=Ag)|hv[sb]\.|[sr]k_(?:live|test)_|sk-proj-|xox[abp]-|eyJ)(?=[a-z]{0,19}[A-Z\d])[\w.-]{20,}/g;
/** Longer than any word of a name. A UUID, which is mostly an account's id, has no such run. */
const RANDOM_RUN = /(?=[a-z]{0,31}\d)[a-z\d]{32}/i;
/** What servers take for the password of a token that is sent as the user. */
const NO_PASSWORD = /^(|x-oauth-basic|x-oauth-token|x-access-token|x-token-auth|api_token)$/;
const LOGIN_IN_URL = /(?<=:\/\/)([^\s/?#:]*)(?::([^\s/?#]*))?@/g;

/** Whether the secret part of this login is its user. */
export function isSecretUser(user: string, password: string | undefined): boolean {
  if (user === '') return false;
  const standsAlone = password !== undefined && (password === user || NO_PASSWORD.test(password));
  return standsAlone || user.search(TOKEN) >= 0 || RANDOM_RUN.test(user);
}

/** With `***` for each token of a known form, and for the secret in each URL's login. */
export const redact = (text: string): string =>
  text.replace(TOKEN, '***').replace(LOGIN_IN_URL, (login, user: string, password: string | undefined) => {
    if (password === undefined) return isSecretUser(user, password) ? '***@' : login;
    return `${isSecretUser(user, password) ? '***' : user}:***@`;
  });
