import type { BuiltInDescription } from '@passwd-keyring/api/internal';

/** Of the ways to log in, the first that is given is used: `token`, `tokenFile`, `roleId`, `jwtFile`. */
export interface HashiCorpVaultOptions {
  /** The server's URL, or those of a cluster's nodes. */
  address?: string | readonly string[] | undefined;
  /** A mount of the key-value engine, with or without folders below it. Default `secret`. */
  path?: string | undefined;
  namespace?: string | undefined;
  token?: string | undefined;
  /** It is read again when its token is refused, as after Vault Agent has replaced it. */
  tokenFile?: string | undefined;
  roleId?: string | undefined;
  secretId?: string | undefined;
  secretIdFile?: string | undefined;
  jwtFile?: string | undefined;
  role?: string | undefined;
  /** Where the auth method is mounted. Default `approle` or `jwt`. */
  authMount?: string | undefined;
  /** The certificates to trust, in place of the usual ones. */
  caFile?: string | undefined;
  /** Allows plain HTTP to another machine, which shows the token and every secret to the network. */
  allowHttp?: boolean | undefined;
}

/** `bao` reads Vault's variable where its own is not set. */
export const variablesFor = (name: string): string[] => [`BAO_${name}`, `VAULT_${name}`];

export const about: BuiltInDescription<HashiCorpVaultOptions> = {
  id: 'hashicorp-vault',
  help: "HashiCorp Vault's or OpenBao's key-value engine",
  aliases: ['openbao'],
  sharedBy: 'network',
  options: {
    address: {
      type: 'any',
      locates: true,
      variables: ['AGENT_ADDR', 'ADDR'].flatMap(variablesFor),
      help: "the server's URL, or several",
    },
    path: { type: 'string', locates: true, help: 'the mount, and any folders below it (default: secret)' },
    namespace: { type: 'string', locates: true, variables: variablesFor('NAMESPACE'), help: 'the namespace' },
    token: { type: 'string', secret: true, help: "a token (default: the vault command's)" },
    tokenFile: { type: 'path', help: 'a file that holds a token' },
    roleId: { type: 'string', secret: 'maybe', help: "an AppRole's role id" },
    secretId: { type: 'string', secret: true, variables: ['VAULT_SECRET_ID'], help: 'its secret id' },
    secretIdFile: { type: 'path', help: 'a file that holds its secret id' },
    jwtFile: { type: 'path', help: 'a file that holds a JWT to log in with' },
    role: { type: 'string', help: 'the role for that JWT' },
    authMount: { type: 'string', help: 'where the auth method is mounted (default: approle or jwt)' },
    caFile: { type: 'path', variables: variablesFor('CACERT'), help: 'the certificates to trust' },
    allowHttp: { type: 'boolean', help: 'allow plain HTTP to another machine' },
  },
};
