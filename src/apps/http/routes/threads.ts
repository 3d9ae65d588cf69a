import { z } from 'zod';
import { decode } from '../../../base/values/decode.ts';
import { threadListing } from '../../../client/internal.ts';
import { checkInput, checkSettings } from '../check-start.ts';
import { IDEMPOTENCY_HEADER, idFor, requireSameStart } from '../idempotency.ts';
import { mapListing, PAGE_QUERY, pageOf } from '../paging.ts';
import { route } from '../route.ts';
import { listOf, named, time, value } from '../schemas/named.ts';
import { START } from '../schemas/requests.ts';
import { startedSchema } from '../schemas/runs.ts';
import { noThread } from '../scope.ts';
import { unlessStuck } from '../within.ts';

export const threadSummarySchema = z.object({ id: z.string(), startedAt: time });
export const threadSchema = named(
  'Thread',
  z.object({ id: z.string(), state: value.optional(), runId: z.string().optional() }),
);

export const THREAD_ROUTES = [
  route({
    name: 'listThreads',
    method: 'GET',
    path: '/api/graphs/{graph}/threads',
    summary: "List a graph's threads, the latest first",
    query: z.strictObject(PAGE_QUERY),
    response: listOf('Threads', threadSummarySchema),
    handle(scope, { graph, query }) {
      const all = threadListing(
        scope.service.session,
        {
          graph: scope.graph(graph).name,
          tenantId: scope.caller.tenantId,
        },
        scope.threadPrefix,
      );
      const own = mapListing(all, async (one) => {
        const id = one.id.slice(scope.threadPrefix.length);
        return (await scope.holdsTenantsData(graph, id)) ? undefined : { ...one, id };
      });
      return pageOf(scope, own, query);
    },
  }),
  route({
    name: 'getThread',
    method: 'GET',
    path: '/api/graphs/{graph}/threads/{id}',
    summary: "A thread's state after the latest turn that ended, and the turn under way",
    response: threadSchema,
    async handle(scope, { graph, id }) {
      // The turn is read first, so that one that ends in between is in the state.
      const [turn] = await (await scope.thread(graph, id)).openTurns();
      const log = await scope.threadLog(graph, id);
      if (!log) throw noThread(id);
      return { id, state: decode(await scope.service.session.blobs.resolve(log.current?.state)), runId: turn?.id };
    },
  }),
  route({
    name: 'sendMessage',
    method: 'POST',
    path: '/api/graphs/{graph}/threads/{id}/messages',
    summary: 'Queue a turn, which is a run. The first message makes the thread',
    headers: IDEMPOTENCY_HEADER,
    body: z.strictObject({ ...START, ifBusy: z.enum(['queue', 'reject', 'interrupt', 'steer']).optional() }),
    response: startedSchema,
    status: 201,
    async handle(scope, { graph: name, id, body, headers: { 'idempotency-key': key } }) {
      const [graph, thread] = [scope.graph(name), await scope.thread(name, id)];
      const input = await checkInput(graph, body.input, async () => (await scope.threadLog(name, id)) !== undefined);
      const options = { ...(await checkSettings(scope, graph, body)), id: key && idFor(scope, 'message', key) };
      const run = await unlessStuck(thread.send(input as object, { ...options, ifBusy: body.ifBusy }));
      if (key) await requireSameStart(scope, run.id, input, options);
      return scope.started(run, name);
    },
  }),
  route({
    name: 'deleteThread',
    method: 'DELETE',
    path: '/api/graphs/{graph}/threads/{id}',
    summary: 'Stop a thread at once, and remove it with its turns and blobs',
    admin: true,
    async handle(scope, { graph, id }) {
      const thread = await scope.thread(graph, id);
      if (!(await scope.threadLog(graph, id))) throw noThread(id);
      await thread.delete();
    },
  }),
];
