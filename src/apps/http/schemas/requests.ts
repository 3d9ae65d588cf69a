import { z } from 'zod';
import { TAG } from '../../../base/values/wire.ts';

const name = z.string().min(1).max(256).optional();

export const maxSteps = z.int().min(1).optional().describe("In place of the graph's. Only an admin may raise it.");

/** What every request that leads to a run may say. The task queue and the priority are the server's to choose. */
export const START = {
  input: z.unknown().optional().describe("Checked against the graph's input schema."),
  context: z
    .looseObject({ sessionId: name, correlationId: name, locale: name })
    .refine((context) => !(TAG in context), 'must be a plain object')
    .optional()
    .describe('What nodes get as ctx.context. The tenant, user, role and permissions come from the credentials.'),
  maxSteps,
};

export const update = z
  .looseObject({})
  .describe("Keys of the state, which go through the graph's schemas and reducers.");
