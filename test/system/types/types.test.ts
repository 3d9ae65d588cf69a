import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';

// Each `@ts-expect-error` in the files beside this one fails the check if its line compiles.
test('types flow, and the examples compile against the built package', () => {
  const { status, stdout } = spawnSync('npx', ['tsc', '-p', import.meta.dirname], { encoding: 'utf8' });
  expect({ status, stdout }).toEqual({ status: 0, stdout: '' });
});
