import { append, START, StateGraph } from 'perdure';
import { startTestEnvironment } from 'perdure/testing';
import { expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { KEY_MISSING, newKey } from '../../engine/encryption/support.ts';
import { useCluster } from '../../support/cluster.ts';

const cluster = useCluster();

const graph = new StateGraph('asking', { state: { text: z.string(), log: append(z.unknown()) } })
  .addHumanNode('ask', { ask: 'Go?', apply: ({ text }, answer) => ({ log: [text.length, answer] }) })
  .addEdge(START, 'ask')
  .compile();

test('a test environment gives its key to both its worker and its client', async () => {
  const env = await startTestEnvironment({ graphs: [graph], encryptionKey: newKey() });
  onTestFinished(() => env.stop());
  const run = await env.client.start(graph, { text: 'abc' });
  await run.answer((await run.nextQuestion()).id, 'yes');
  expect((await run.result()).log).toEqual([3, 'yes']);
  const { client } = await cluster.queue({ address: env.address, namespace: 'default', encryptionKey: false });
  await expect(client.run(run.id).result()).rejects.toMatchObject(KEY_MISSING);
});
