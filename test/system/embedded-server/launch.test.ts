import { type StatsFs, statfsSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { launchServer } from '../../../src/platform/embedded-server/launch.ts';
import { temporaryFolder } from '../../support/temporary-folder.ts';

vi.mock('node:fs', { spy: true });

test('names a full disk, on which the server ends without a word', async () => {
  const choosePorts = async () => ({ grpc: 1, ui: undefined });
  const launch = () =>
    launchServer({ binary: 'false', directory: temporaryFolder(), temporary: false, durable: true, choosePorts });
  await expect(launch()).rejects.toThrow('it gave no reason');
  vi.mocked(statfsSync).mockReturnValue({ bavail: 0, bsize: 4096 } as StatsFs);
  await expect(launch()).rejects.toThrow('its disk is full');
});
