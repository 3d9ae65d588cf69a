import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import {
  type ConnectionOptions,
  type OpenConnection,
  openConnection,
} from '../../src/platform/connection/open-connection.ts';
import { temporaryFolder } from './temporary-folder.ts';

/** Keeps the developer's own cluster, profiles and project out of a test. */
export function cleanEnvironment(): void {
  for (const name of Object.keys(process.env).filter((key) => key.startsWith('TEMPORAL_'))) vi.stubEnv(name, undefined);
  vi.stubEnv('PERDURE_UI_URL', undefined);
  vi.stubEnv('PERDURE_DASHBOARD_URL', undefined);
  vi.stubEnv('PERDURE_DIR', temporaryFolder());
  useProfiles('[profile]');
  onTestFinished(() => void vi.unstubAllEnvs());
}

export function useProfiles(toml: string): void {
  const path = join(temporaryFolder(), 'temporal.toml');
  writeFileSync(path, toml);
  vi.stubEnv('TEMPORAL_CONFIG_FILE', path);
}

export async function open(options: ConnectionOptions): Promise<OpenConnection> {
  const opened = await openConnection(options);
  onTestFinished(opened.close);
  return opened;
}
