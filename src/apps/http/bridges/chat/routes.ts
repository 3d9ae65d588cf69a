import { z } from 'zod';
import { eventStream, type ServerEvent } from '../../event-stream.ts';
import { toProblem } from '../../problem.ts';
import { route } from '../../route.ts';
import { listOf, named } from '../../schemas/named.ts';
import type { Scope } from '../../scope.ts';
import { Chat, chatRequestSchema } from './chat.ts';
import { errorChunk, streamTurn, type TurnToStream } from './stream-turn.ts';
import { uiMessageSchema } from './ui-messages.ts';

const chunkSchema = named(
  'UIMessageChunk',
  z.looseObject({ type: z.string() }).describe("An event of the AI SDK's UI message stream, which ends with [DONE]."),
);

/** For the AI SDK's `useChat`, whose `api` is the first path. */
export const CHAT_ROUTES = [
  route({
    name: 'chat',
    method: 'POST',
    path: '/api/graphs/{graph}/chat',
    summary: "Send a thread a message or an approval from the AI SDK's useChat, and stream the reply",
    body: chatRequestSchema,
    events: chunkSchema,
    handle: async (scope, { graph, body }) =>
      respond(scope, { ...(await (await Chat.open(scope, graph, body.id)).take(body)), resetStep: body.resetStep }),
  }),
  route({
    name: 'resumeChat',
    method: 'GET',
    path: '/api/graphs/{graph}/chat/{id}/stream',
    summary: 'Stream the reply of the turn under way, from its start',
    query: z.strictObject({
      runId: z.string().optional().describe("The turn to stream if none is under way, from a message's metadata."),
    }),
    events: chunkSchema,
    async handle(scope, { graph, id, query }) {
      const turn = await (await Chat.open(scope, graph, id)).resume(query.runId);
      return turn ? respond(scope, turn) : undefined;
    },
  }),
  route({
    name: 'listChatMessages',
    method: 'GET',
    path: '/api/graphs/{graph}/chat/{id}/messages',
    summary: "A thread's messages as useChat holds them, on one page. A thread that does not exist yet has none",
    response: listOf('UIMessages', uiMessageSchema),
    handle: async (scope, { graph, id }) => ({ items: await (await Chat.open(scope, graph, id)).messages() }),
  }),
];

function respond(scope: Scope, turn: TurnToStream): Promise<Response> {
  async function* events(signal: AbortSignal): AsyncGenerator<ServerEvent> {
    // `useChat` treats a stream that just stops as a whole reply, so one that is cut short must end with an error.
    let cut = { code: 'CONNECTION_FAILED', detail: 'The server is stopping, and the turn goes on. Resume the stream.' };
    try {
      for await (const chunk of streamTurn(turn, scope, signal)) {
        yield { data: JSON.stringify(chunk) };
        if (chunk.type === 'finish' || chunk.type === 'error') return yield { data: '[DONE]' };
      }
    } catch (error) {
      if (!signal.aborted) cut = toProblem(error);
    }
    yield { data: JSON.stringify(errorChunk(cut.code, cut.detail)) };
  }
  return eventStream(scope, events, { patience: 0, headers: { 'x-vercel-ai-ui-message-stream': 'v1' } });
}
