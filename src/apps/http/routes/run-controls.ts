import { z } from 'zod';
import type { Wire } from '../../../base/values/wire.ts';
import { decodeUpdate } from '../../../graph/state/update.ts';
import { route } from '../route.ts';
import { maxSteps, update } from '../schemas/requests.ts';
import { startedSchema } from '../schemas/runs.ts';
import type { FoundRun, Scope } from '../scope.ts';
import { unlessStuck } from '../within.ts';

const asNode = z.string().trim().min(1).optional().describe('Go on as if this node had just written the update.');

/** Whoever may edit, fork or resume a run can lead it past a question or a breakpoint, so only an admin may. */
export const RUN_CONTROL_ROUTES = [
  route({
    name: 'cancelRun',
    method: 'POST',
    path: '/api/runs/{id}/cancel',
    summary: 'Abort running nodes, and compensate finished ones',
    status: 202,
    handle: async (scope, { id }) => cancelRun(scope, await scope.findRun(id)),
  }),
  route({
    name: 'pauseRun',
    method: 'POST',
    path: '/api/runs/{id}/pause',
    summary: 'Pause before the next step',
    admin: true,
    status: 202,
    handle: async (scope, { id }) => (await scope.run(id)).pause(),
  }),
  route({
    name: 'resumeRun',
    method: 'POST',
    path: '/api/runs/{id}/resume',
    summary: 'Go on under the same id, from a pause, a failure or a cancellation, or withdraw a pending pause',
    admin: true,
    body: z.strictObject({ maxSteps }),
    status: 202,
    async handle(scope, { id, body }) {
      await (await scope.run(id)).resume(body);
    },
  }),
  route({
    name: 'updateState',
    method: 'PATCH',
    path: '/api/runs/{id}/state',
    summary: 'Change the state, as soon as no node is running',
    admin: true,
    body: z.strictObject({ update, asNode }),
    async handle(scope, { id, body }) {
      const run = await scope.run(id);
      await unlessStuck(run.updateState(decodeUpdate(body.update as Wire), { asNode: body.asNode }));
    },
  }),
  route({
    name: 'forkRun',
    method: 'POST',
    path: '/api/runs/{id}/fork',
    summary: 'Start a new run from a checkpoint',
    admin: true,
    body: z.strictObject({ checkpointId: z.string().max(100), update: update.optional(), asNode, maxSteps }),
    response: startedSchema,
    status: 201,
    async handle(scope, { id, body: { checkpointId, ...given } }) {
      const { run, graph } = await scope.findRun(id);
      const options = { ...given, update: decodeUpdate(given.update as Wire | undefined) };
      return scope.started(await run.fork(checkpointId, options), graph);
    },
  }),
  route({
    name: 'deleteRun',
    method: 'DELETE',
    path: '/api/runs/{id}',
    summary: 'Remove a run that has ended, with its subgraphs and blobs',
    admin: true,
    async handle(scope, { id }) {
      await (await scope.run(id)).delete();
    },
  }),
];

export async function cancelRun(scope: Scope, { run, subgraph }: FoundRun): Promise<void> {
  // Its parent's error policy might go on without the answer that it waits for.
  if (subgraph) scope.requireAdmin('Cancelling a subgraph alone');
  await run.cancel();
}
