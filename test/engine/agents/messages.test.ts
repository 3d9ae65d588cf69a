import { remove, START, StateGraph } from 'perdure';
import { messages } from 'perdure/agents';
import { expect, test } from 'vitest';
import { useCluster } from '../../support/cluster.ts';

const cluster = useCluster();

test('the channel appends, replaces by id and removes, on a state in the blob store too', async () => {
  const graph = new StateGraph('g', { state: { messages: messages() } })
    .addNode('react', (state) => ({
      messages: [
        { ...state.messages[0], reactions: { '👍': ['ada'] } },
        { role: 'assistant', content: 'New' },
      ],
    }))
    .addNode('drop', () => ({ messages: remove('big') }))
    .addEdge(START, 'react')
    .addEdge('react', 'drop');
  const input = [
    { role: 'user', content: 'First' },
    { id: 'big', role: 'user', content: 'x'.repeat(300_000) },
  ];
  expect((await cluster.outcome(graph.compile(), { messages: input })).value.messages).toEqual([
    { id: expect.any(String), role: 'user', content: 'First', reactions: { '👍': ['ada'] } },
    { id: expect.any(String), role: 'assistant', content: 'New' },
  ]);
});
