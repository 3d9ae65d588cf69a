import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { useCluster } from '../../support/cluster.ts';
import { runNode } from '../docs/run-node.ts';

const cluster = useCluster();
const FIXTURES = fileURLToPath(new URL('../../fixtures', import.meta.url));

test.each([
  ['SIGKILL', { exit: 'SIGKILL', stdout: 'first\n' }],
  ['SIGINT', { exit: 0, stdout: 'first\nWORKER_LOST\n' }],
])('after %s, a script goes on with its run and ends by itself', async (id, stopped) => {
  const script = (...signal: string[]) =>
    runNode(FIXTURES, ['invoking-script.js', JSON.stringify({ ...cluster.settings, id }), ...signal]);
  expect(await script(id)).toMatchObject(stopped);
  expect(await script()).toMatchObject({ exit: 0, stdout: "{ answer: 'yes' }\n" });
});
