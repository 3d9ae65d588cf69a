import { append, START, StateGraph } from 'perdure';
import { z } from 'zod';

/** Asks, and then runs `after` in a row, of which `b` is local. */
export function release({ after = ['a', 'b'], key = 'log', name = 'g', tag = '' } = {}) {
  const builder = new StateGraph(name, { state: { [key]: append(z.string()) } })
    .addHumanNode('ask', { ask: 'Go?', apply: () => {} })
    .addEdge(START, 'ask');
  for (const [index, node] of after.entries()) {
    builder
      .addNode(node, () => ({ [key]: [node + tag] }), { local: node === 'b', retry: { maximumAttempts: 1 } })
      .addEdge(after[index - 1] ?? 'ask', node);
  }
  return builder.compile();
}
