import { append, START, StateGraph } from 'perdure';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { newKey } from '../../engine/encryption/support.ts';
import { useCluster } from '../../support/cluster.ts';
import { project } from './perdure.ts';

const cluster = useCluster();
const key = newKey();
const asking = new StateGraph('asking', { state: { log: append(z.unknown()) } })
  .addHumanNode('ask', { ask: 'Go?', apply: (_state, answer) => ({ log: [answer] }) })
  .addEdge(START, 'ask')
  .compile();

test('a command reads the key from the variable, and says when it is wrong or malformed', async () => {
  const { client } = await cluster.serve(asking, { encryptionKey: key });
  const run = await client.start(asking, { log: ['kept'] });
  await run.nextQuestion();
  const { sh } = project({ address: cluster.server.address });
  const [right, wrong, none, malformed] = await Promise.all([
    sh(`PERDURE_ENCRYPTION_KEY=${key} perdure state ${run.id}`),
    sh(`PERDURE_ENCRYPTION_KEY=${newKey()} perdure answer ${run.id} yes`),
    sh(`PERDURE_ENCRYPTION_KEY= perdure cancel ${run.id}`),
    sh(`PERDURE_ENCRYPTION_KEY=${key.slice(3)} perdure list`),
  ]);
  expect(right).toMatchObject({ code: 0, stdout: expect.stringContaining('kept') });
  expect(wrong).toMatchObject({ code: 2, stderr: expect.stringContaining('this process has only') });
  expect(none).toMatchObject({ code: 2, stderr: expect.stringContaining('this process has no key') });
  expect(malformed).toMatchObject({ code: 2, stderr: expect.stringContaining('is not 32 bytes') });
  expect(malformed.stderr).not.toContain(key.slice(8, 20));
});
