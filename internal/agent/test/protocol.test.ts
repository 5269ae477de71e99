import childProcess from 'node:child_process';
import { setVariables } from '@passwd-keyring/testing/fixtures';
import { expect, test, vi } from 'vitest';
import { socketPath } from '../src/protocol.js';

const OF_A_LOGIN = '/var/folders/zz/abc/T/';

test.skipIf(process.platform === 'win32').each([OF_A_LOGIN, undefined, '/tmp/nix-shell'])(
  'on a stand-in for macOS, the socket is in the same place with TMPDIR as %s',
  (TMPDIR) => {
    setVariables({ TMPDIR, XDG_RUNTIME_DIR: undefined });
    vi.spyOn(process, 'platform', 'get').mockReturnValue('darwin');
    vi.spyOn(process, 'getuid').mockReturnValue(424242);
    vi.spyOn(childProcess, 'spawnSync').mockImplementation((program, args) => ({
      stdout: `${program} ${args}` === '/usr/bin/getconf DARWIN_USER_TEMP_DIR' ? `${OF_A_LOGIN}\n` : '',
    }));
    expect(socketPath()).toBe(`${OF_A_LOGIN}passwd-keyring-424242/agent`);
  },
);
