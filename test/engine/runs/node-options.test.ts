import { PerdureError, START, StateGraph } from 'perdure';
import { runNode } from 'perdure/testing';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { useCluster } from '../../support/cluster.ts';

const cluster = useCluster();
const builder = () => new StateGraph('g', { state: { by: z.string().optional() } });
const failing = (error: Error, options: object) =>
  builder()
    .addNode('work', () => Promise.reject(error), options)
    .addEdge(START, 'work')
    .compile();

test.each([
  [{}, 4],
  [{ maximumAttempts: 2 }, 2],
])('defaultAttempts: 4 with the policy %j gives %i attempts', async (retry, attempt) => {
  const graph = failing(new Error('no'), { defaultAttempts: 4, retry: { initialInterval: 1, ...retry } });
  expect((await cluster.outcome(graph)).error).toMatchObject({ code: 'NODE_FAILED', attempt });
});

test('lastResort comes after the fallbacks, and alone follows FORBIDDEN', async () => {
  const lastResort = () => ({ by: 'last resort' });
  const by = async (code: string, fallback) =>
    (
      await runNode(
        failing(new PerdureError(code, 'no'), { onError: { fallbacks: [fallback], lastResort } }),
        'work',
        {},
      )
    ).update.by;
  expect(await by('BUSY', () => ({ by: 'fallback' }))).toBe('fallback');
  expect(await by('BUSY', () => Promise.reject(new Error('no')))).toBe('last resort');
  expect(await by('FORBIDDEN', () => ({ by: 'fallback' }))).toBe('last resort');
  expect(() => failing(new Error('no'), { onError: { fallbacks: [], lastResort: 1 } })).toThrow('"onError" must be');
});

test('form is what a question shows, and the answer schema still decides', async () => {
  const graph = builder()
    .addHumanNode('ask', {
      ask: 'Who?',
      answer: z.string().min(2),
      form: ({ by }) => ({ type: 'string', default: by }),
      apply: (_state, by) => ({ by }),
    })
    .addEdge(START, 'ask')
    .compile();
  const { client } = await cluster.serve(graph);
  const run = await client.start(graph, { by: 'Ada' });
  const { id, schema } = await run.nextQuestion();
  expect(schema).toEqual({ type: 'string', default: 'Ada' });
  await expect(run.answer(id, 'x')).rejects.toMatchObject({ code: 'INVALID_ANSWER' });
});
