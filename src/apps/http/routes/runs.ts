import { z } from 'zod';
import { cursorCodec, type Run, runListing } from '../../../client/internal.ts';
import { withCauses } from '../causes.ts';
import { checkInput, checkSettings } from '../check-start.ts';
import { eventStream, type ServerEvent } from '../event-stream.ts';
import { asConflict, IDEMPOTENCY_HEADER, idFor, requireSameStart } from '../idempotency.ts';
import { PAGE_QUERY, pageOf, SLICE_QUERY, sliceOf } from '../paging.ts';
import { route } from '../route.ts';
import { eventSchema } from '../schemas/events.ts';
import { listOf, value } from '../schemas/named.ts';
import { START } from '../schemas/requests.ts';
import {
  checkpointSchema,
  listedStatus,
  reportSchema,
  runSchema,
  startedSchema,
  summarySchema,
} from '../schemas/runs.ts';
import type { Scope } from '../scope.ts';
import { reportUnreadable } from '../unreadable.ts';

export const RUN_ROUTES = [
  route({
    name: 'startRun',
    method: 'POST',
    path: '/api/runs',
    summary: 'Start a run',
    headers: IDEMPOTENCY_HEADER,
    body: z.strictObject({ graph: z.string(), ...START }),
    response: startedSchema,
    status: 201,
    async handle(scope, { body, headers: { 'idempotency-key': key } }) {
      const graph = scope.graph(body.graph);
      const input = await checkInput(graph, body.input);
      const options = { ...(await checkSettings(scope, graph, body)), id: key && idFor(scope, 'run', key) };
      const run = await scope.service.client.start(graph.name, input, options).catch(asConflict);
      if (key) await requireSameStart(scope, run.id, input, options);
      return scope.started(run, graph.name);
    },
  }),
  route({
    name: 'listRuns',
    method: 'GET',
    path: '/api/runs',
    summary: 'List runs, the open ones first and then the latest',
    query: z.strictObject({ graph: z.string().optional(), status: listedStatus.optional(), ...PAGE_QUERY }),
    response: listOf('RunSummaries', summarySchema),
    async handle(scope, { query: { graph, status, ...page } }) {
      const { session, definitions } = scope.service;
      const graphs =
        graph === undefined ? [...definitions.keys()] : [(definitions.get(graph) ?? scope.graph(graph)).name];
      const listing = await runListing(session, {
        graphs,
        status,
        tenantId: scope.tenantFilter,
        userId: scope.userFilter,
      });
      const { items, nextCursor } = await pageOf(scope, listing, page);
      const shown = items.map((run) => ({ ...run, error: run.error && reportUnreadable(scope, run.id, run.error) }));
      return { items: shown, nextCursor };
    },
  }),
  route({
    name: 'getRun',
    method: 'GET',
    path: '/api/runs/{id}',
    summary: "A run's status, what it waits for, and its result or error once it has ended",
    response: runSchema,
    async handle(scope, { id }) {
      const run = await scope.run(id);
      const report = await run.report();
      const result = report.status === 'completed' ? await run.result() : undefined;
      return { ...withCauses(scope, report), ...scope.started(run, report.graph), result };
    },
  }),
  route({
    name: 'getState',
    method: 'GET',
    path: '/api/runs/{id}/state',
    summary: 'The state after the latest step, or at a checkpoint',
    query: z.strictObject({ checkpoint: z.string().max(100).optional() }),
    response: value,
    handle: async (scope, { id, query }) => (await scope.run(id)).state(query.checkpoint),
  }),
  route({
    name: 'getReport',
    method: 'GET',
    path: '/api/runs/{id}/report',
    summary: "A run's nodes, questions, usage and errors",
    response: reportSchema,
    handle: async (scope, { id }) => withCauses(scope, await (await scope.run(id)).report()),
  }),
  route({
    name: 'listCheckpoints',
    method: 'GET',
    path: '/api/runs/{id}/checkpoints',
    summary: "A run's checkpoints, oldest first",
    query: SLICE_QUERY,
    response: listOf('Checkpoints', checkpointSchema),
    handle: async (scope, { id, query }) => sliceOf(scope, await (await scope.run(id)).checkpoints(), query),
  }),
  route({
    name: 'streamEvents',
    method: 'GET',
    path: '/api/runs/{id}/events',
    summary: 'All that has happened in a run and will, up to its "end" event',
    query: z.strictObject({ after: z.string().optional().describe("An event's cursor. The header goes before it.") }),
    headers: z.object({ 'last-event-id': z.string().optional() }),
    events: eventSchema,
    async handle(scope, { id, query, headers }) {
      const { run, open } = await scope.findRun(id);
      // An EventSource comes back with its first URL, and its latest cursor in the header.
      const after = headers['last-event-id'] ?? query.after;
      if (after !== undefined) cursorCodec(id).read(after);
      return eventStream(scope, (signal) => eventsOf(scope, run, after, signal), { patience: open ? 100 : 15_000 });
    },
  }),
];

async function* eventsOf(
  scope: Scope,
  run: Run,
  after: string | undefined,
  signal: AbortSignal,
): AsyncGenerator<ServerEvent> {
  for await (const event of run.events({ after, signal }))
    yield {
      id: event.cursor,
      data: JSON.stringify(eventSchema.parse(withCauses(scope, event) satisfies z.input<typeof eventSchema>)),
    };
}
