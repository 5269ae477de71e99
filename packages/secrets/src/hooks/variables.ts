/** Has the ids of the hooks that led to this process, with commas between. */
export const CHAIN = 'PASSWD_KEYRING_HOOK';

/** What it takes to find programs, the desktop, the usual daemons and the keyring. */
const HARMLESS =
  /^(PATH|HOME|USER|LOGNAME|SHELL|LANG|LC_\w+|TZ|TMPDIR|XDG_\w+|DBUS_SESSION_BUS_ADDRESS|(WAYLAND_)?DISPLAY|XAUTHORITY|SSH_AUTH_SOCK|DOCKER_(HOST|CONTEXT)|KUBECONFIG|NODE_EXTRA_CA_CERTS|PASSWD_KEYRING_(HOOK|CONFIG|FORCE|PREFER|FORBID)|SYSTEMROOT|WINDIR|COMSPEC|PATHEXT|USERPROFILE|USERNAME|(LOCAL)?APPDATA|TE?MP)$/i;

/** A writer's own environment may be full of values, from `run` or `inject`, and may have the master password. */
export const harmlessVariables = (): NodeJS.ProcessEnv =>
  Object.fromEntries(Object.entries(process.env).filter(([name]) => HARMLESS.test(name)));

/** For our own requests, and not for a hook's command: a proxy's URL may have a password. */
export const proxyVariables = (): NodeJS.ProcessEnv =>
  Object.fromEntries(Object.entries(process.env).filter(([name]) => /^(https|all|no)_proxy$/i.test(name)));
