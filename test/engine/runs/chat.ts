import { append, START, StateGraph } from 'perdure';
import { z } from 'zod';

export const said = append(z.string());

/** Echoes the latest message, after `before` lets it. */
export const chat = (before = (_message, _ctx) => {}) =>
  new StateGraph('chat', { state: { said, name: z.string() } })
    .addNode(
      'reply',
      async (state, ctx) => {
        await before(state.said.at(-1), ctx);
        return { said: [`re ${state.said.at(-1)}`] };
      },
      { retry: { maximumAttempts: 1 } },
    )
    .addEdge(START, 'reply')
    .compile();
