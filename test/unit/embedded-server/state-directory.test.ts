import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { createStateDirectory, findStateDirectory } from '../../../src/platform/project/state-directory.ts';
import { temporaryFolder } from '../../support/temporary-folder.ts';

afterEach(() => void vi.unstubAllEnvs());

test('is in the nearest folder with a package.json or a .perdure, unless PERDURE_DIR is set', () => {
  const root = temporaryFolder();
  const deep = join(root, 'a', 'b');
  mkdirSync(deep, { recursive: true });
  vi.stubEnv('PERDURE_DIR', undefined);

  writeFileSync(join(root, 'package.json'), '{}');
  expect(findStateDirectory(deep)).toBe(join(root, '.perdure'));
  mkdirSync(join(root, 'a', '.perdure'));
  expect(findStateDirectory(deep)).toBe(join(root, 'a', '.perdure'));
  vi.stubEnv('PERDURE_DIR', 'state');
  expect(findStateDirectory(deep)).toBe(join(deep, 'state'));
});

test("is private and hidden from git, but does not hide a user's own folder", () => {
  const root = temporaryFolder();
  createStateDirectory(join(root, 'state'));
  expect(readFileSync(join(root, 'state', '.gitignore'), 'utf8')).toBe('*\n');
  expect(statSync(join(root, 'state')).mode & 0o777).toBe(0o700);

  createStateDirectory(root);
  expect(existsSync(join(root, '.gitignore'))).toBe(false);
});
