import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { EXECUTABLE_NAME, OLDEST } from '../release.ts';
import { type Command, runFirstInstalled } from './package-manager.ts';

const CONDA: readonly Command[] = [['micromamba'], ['mamba'], ['conda']];

/** The binary needs nothing else in the environment that is made for it, so it can be moved out. */
export async function downloadWithConda(folder: string): Promise<string> {
  const prefix = join(folder, 'environment');
  const flags = ['--yes', '--quiet', '--no-deps', '--override-channels', '--channel', 'conda-forge'];
  await runFirstInstalled(CONDA, ['create', ...flags, '--prefix', prefix, `temporalio-cli==${OLDEST.cli}`]);

  const path = ['bin', 'Library/bin'].map((bin) => join(prefix, bin, EXECUTABLE_NAME)).find(existsSync);
  if (path === undefined) throw new Error('its package holds no binary');
  return path;
}
