import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

/** Whether an environment variable could lead to a person's own session or settings. */
export const isPersonal = (name: string): boolean =>
  /^(PASSWD_KEYRING_|DBUS_|XDG_|KDE_|GNOME_|SSH_|WSL_|PASSWORD_STORE_|GNUPGHOME$|GPG_|DOCKER_|VAULT_|BAO_|CREDENTIALS_DIRECTORY$|DESKTOP_SESSION$|(WAYLAND_)?DISPLAY$|VISUAL$|EDITOR$|BROWSER$)/.test(
    name,
  );

/** A temporary home folder, with a runtime folder of its own. */
export class Home {
  readonly path: string = realpathSync(mkdtempSync(join(tmpdir(), 'pk-')));
  readonly variables: Record<string, string> = {
    HOME: this.path,
    USERPROFILE: this.path,
    LOCALAPPDATA: this.file('AppData/Local'),
    XDG_RUNTIME_DIR: this.file('run'),
  };

  constructor() {
    mkdirSync(this.file('run'), { mode: 0o700 });
  }

  /** The whole environment for a program that is to live here. */
  get env(): NodeJS.ProcessEnv {
    const inherited = Object.entries(process.env).filter(([name]) => !isPersonal(name));
    return { ...Object.fromEntries(inherited), LC_ALL: 'C.UTF-8', ...this.variables };
  }

  file(name: string): string {
    return join(this.path, name);
  }

  write(name: string, content: string | Uint8Array): string {
    mkdirSync(dirname(this.file(name)), { recursive: true });
    writeFileSync(this.file(name), content);
    return this.file(name);
  }

  remove(): void {
    rmSync(this.path, { recursive: true, force: true, maxRetries: 5 });
  }
}
