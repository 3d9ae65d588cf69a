import { z } from 'zod';
import type { Duration } from '../../../base/duration.ts';
import {
  describeSchedule,
  freshId,
  isPerdureSchedule,
  noSchedule,
  type Schedule,
  type ScheduleRecord,
  scheduleListing,
  toSchedule,
} from '../../../client/internal.ts';
import { checkInput, checkSettings } from '../check-start.ts';
import { asConflict, IDEMPOTENCY_HEADER, idFor } from '../idempotency.ts';
import { mapListing, PAGE_QUERY, pageOf } from '../paging.ts';
import { type Route, route } from '../route.ts';
import { listOf, named, names, time } from '../schemas/named.ts';
import { START } from '../schemas/requests.ts';
import type { Scope } from '../scope.ts';

const TIMING = {
  cron: z.string().max(200).optional().describe('Such as "0 9 * * MON-FRI". Give this or "every".'),
  timeZone: z.string().max(100).optional().describe('For "cron": a name such as "Europe/Berlin".'),
};
const overlap = z.enum(['skip', 'queue', 'interrupt', 'allow']);

const scheduleSchema = named(
  'Schedule',
  z.object({
    id: z.string(),
    graph: z.string(),
    ...TIMING,
    every: z.number().optional().describe('In milliseconds.'),
    overlap,
    paused: z.boolean(),
    nextRunAt: time.optional(),
    recentRuns: names,
  }),
);

export const SCHEDULE_ROUTES = [
  route({
    name: 'createSchedule',
    method: 'POST',
    path: '/api/schedules',
    summary: "Start a graph by the clock, in the caller's name",
    admin: true,
    headers: IDEMPOTENCY_HEADER,
    body: z.strictObject({
      graph: z.string(),
      ...START,
      ...TIMING,
      every: z
        .union([z.string().max(100), z.int()])
        .optional()
        .describe('Such as "1h", or milliseconds.'),
      overlap: overlap.optional(),
    }),
    response: scheduleSchema,
    status: 201,
    async handle(scope, { body, headers: { 'idempotency-key': key } }) {
      const { cron, every, timeZone, overlap } = body;
      const graph = scope.graph(body.graph);
      const input = await checkInput(graph, body.input);
      const id = key ? idFor(scope, 'schedule', key) : freshId(graph.name);
      const options = {
        ...(await checkSettings(scope, graph, body)),
        id,
        cron,
        every: every as Duration,
        timeZone,
        overlap,
      };
      return scope.service.client.schedules.create(graph.name, input, options).catch(asConflict);
    },
  }),
  route({
    name: 'listSchedules',
    method: 'GET',
    path: '/api/schedules',
    summary: 'List schedules',
    query: z.strictObject(PAGE_QUERY),
    response: listOf('Schedules', scheduleSchema),
    handle(scope, { query }) {
      const own = mapListing(scheduleListing(scope.service.session), ({ id, record }) =>
        ifAccessible(scope, id, record),
      );
      return pageOf(scope, own, query);
    },
  }),
  route({
    name: 'getSchedule',
    method: 'GET',
    path: '/api/schedules/{id}',
    summary: 'A schedule, with its next time and its latest runs',
    response: scheduleSchema,
    handle: (scope, { id }) => find(scope, id),
  }),
  change('pause', 'POST', '/api/schedules/{id}/pause', 'Start no more runs until it is resumed'),
  change('resume', 'POST', '/api/schedules/{id}/resume', 'Start runs again'),
  change('delete', 'DELETE', '/api/schedules/{id}', 'Remove a schedule. Its runs stay'),
];

function change(
  action: 'pause' | 'resume' | 'delete',
  method: Route['method'],
  path: `/api/schedules/{id}${'' | '/pause' | '/resume'}`,
  summary: string,
): Route {
  return route({
    name: `${action}Schedule`,
    method,
    path,
    summary,
    admin: true,
    handle: async (scope, { id }) => scope.service.client.schedules[action]((await find(scope, id)).id),
  });
}

async function find(scope: Scope, id: string): Promise<Schedule> {
  const record = await describeSchedule(scope.service.session, id);
  const schedule = record && (await ifAccessible(scope, id, record));
  if (schedule) return schedule;
  throw noSchedule(id);
}

/** A schedule belongs to the tenant of the runs that it starts. */
async function ifAccessible(scope: Scope, id: string, record: ScheduleRecord): Promise<Schedule | undefined> {
  const { session } = scope.service;
  const { workflowType, memo } = record.schedule?.action?.startWorkflow ?? {};
  const accessible =
    isPerdureSchedule(record) &&
    (await scope.mayAccessWorkflow(workflowType?.name ?? '', memo)) &&
    scope.owns(await session.read(memo?.fields?.perdureUser));
  return accessible ? toSchedule(session, id, record) : undefined;
}
