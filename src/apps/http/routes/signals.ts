import { z } from 'zod';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { suggest } from '../../../base/errors/suggest.ts';
import { LABEL } from '../../../graph/context/durable.ts';
import { ADMIN, callerSchema } from '../access/caller.ts';
import { checkSignalData } from '../check-start.ts';
import { route } from '../route.ts';
import type { Scope } from '../scope.ts';

const label = z.string().max(200).refine(LABEL[0], `must be ${LABEL[1]}`);

const ID_HEADER = z.object({
  'idempotency-key': label.optional().describe("The signal's id. Sent again with it, a signal counts once."),
});

const SIGNAL = {
  signal: z.string().max(100),
  data: z.unknown().optional().describe("Checked against the signal's schema."),
};

const WHO = `It needs the permission "signal:" and the signal's name, or the role "${ADMIN}"`;

export const SIGNAL_ROUTES = [
  route({
    name: 'signalRun',
    method: 'POST',
    path: '/api/runs/{id}/signals',
    summary: `Send a run a signal, which it keeps until a wait takes it. ${WHO}`,
    headers: ID_HEADER,
    body: z.strictObject(SIGNAL),
    status: 202,
    async handle(scope, { id, body, headers }) {
      const data = await admit(scope, body);
      await (await scope.findTenantsRun(id)).run.signal(body.signal, data, { id: headers['idempotency-key'] });
    },
  }),
  route({
    name: 'signalKey',
    method: 'POST',
    path: '/api/signals',
    summary: `Send a signal to whichever of the tenant's runs waits on its key, now or later. ${WHO}`,
    headers: ID_HEADER,
    body: z.strictObject({
      ...SIGNAL,
      key: label,
      tenantId: callerSchema.shape.tenantId.describe(
        'For a server with no authentication. Else the credentials give it.',
      ),
    }),
    status: 202,
    async handle(scope, { body, headers }) {
      const { key, tenantId = scope.caller.tenantId } = body;
      if (!scope.local && tenantId !== scope.caller.tenantId) {
        const message = '"tenantId" comes from your credentials. Leave it out of the body.';
        throw new PerdureError('FORBIDDEN', message, { path: 'tenantId' });
      }
      const data = await admit(scope, body);
      await scope.service.client.signal(body.signal, data, { key, tenantId, id: headers['idempotency-key'] });
    },
  }),
];

/**
 * A body's data as a value, if the caller may send it. A signal states a fact from outside, so whoever may start an order
 * may not thereby say that it is paid. Nor can anybody send one that is not served: its data could not be checked, and a
 * misspelt name would be kept for no wait.
 */
async function admit(scope: Scope, { signal: name, data }: { signal: string; data?: unknown }): Promise<unknown> {
  const { admin, caller, service } = scope;
  if (!admin && !caller.permissions?.includes(`signal:${name}`)) {
    throw new PerdureError('FORBIDDEN', `This needs the permission "signal:${name}", or the role "${ADMIN}".`);
  }
  const signal = service.signals.get(name);
  if (signal) return checkSignalData(signal, data);
  const others = suggest(name, [...service.signals.keys()]);
  const way = `To serve one, export it from a file that is served, or add it to the handler's "signals".`;
  throw new PerdureError('SIGNAL_NOT_FOUND', `No signal "${name}" is served. ${others} ${way}`, { path: 'signal' });
}
