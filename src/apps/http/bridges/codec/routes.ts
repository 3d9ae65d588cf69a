import { z } from 'zod';
import { PerdureError } from '../../../../base/errors/perdure-error.ts';
import type { Blobs } from '../../../../platform/storage/blobs.ts';
import { type Route, route } from '../../route.ts';
import type { Scope } from '../../scope.ts';
import { decodePayloads, encodePayloads, type Payloads, payloadsSchema } from './payloads.ts';

/** Temporal's codec server protocol, whose endpoint is `/codec`. */
export const CODEC_ROUTES = [
  codecRoute('decode', "Decrypt Temporal payloads, and put in their blobs' values", decodePayloads),
  codecRoute('encode', 'Encrypt Temporal payloads', encodePayloads),
];

function codecRoute(verb: string, what: string, convert: (blobs: Blobs, given: Payloads) => Promise<Payloads>): Route {
  return route({
    name: `${verb}Payloads`,
    method: 'POST',
    path: `/codec/${verb}`,
    summary: `${what}. Only for an admin who has no tenant`,
    admin: true,
    // The Web UI adds parameters of its own.
    query: z.looseObject({}),
    headers: z.object({ 'x-namespace': z.string().optional() }),
    body: payloadsSchema,
    response: payloadsSchema,
    handle(scope, { headers, body }) {
      requireOperator(scope);
      const { server, blobs } = scope.service.session;
      const { 'x-namespace': asked = server.namespace } = headers;
      // Another namespace's workers could not read what this one's key encrypts.
      if (asked !== server.namespace)
        throw new PerdureError('NOT_FOUND', `This endpoint is for the namespace "${server.namespace}" alone.`);
      return convert(blobs, body);
    },
  });
}

function requireOperator({ local, caller }: Scope): void {
  if (local || caller.tenantId === undefined) return;
  throw new PerdureError('FORBIDDEN', 'A payload does not say whose it is, so this needs credentials with no tenant.');
}
