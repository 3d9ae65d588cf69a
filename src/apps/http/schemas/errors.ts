import { z } from 'zod';
import { jsonObject, named, names } from './named.ts';

const path = z.string().describe('The place in a value that was refused, such as files[2].name.');

export const problemSchema = named(
  'Problem',
  z.object({
    type: z.string(),
    title: z.string(),
    status: z.int(),
    code: z.string(),
    detail: z.string(),
    path: path.optional(),
    issues: z.array(z.object({ path, message: z.string() })).optional(),
  }),
);

export const unreadableSchema = named(
  'Unreadable',
  z.object({ code: z.string(), message: z.string() }).describe('Why the server cannot read a run that it lists.'),
);

/** Why a run or a node failed. Its stack stays with the server. */
export const errorSchema = named(
  'RunError',
  z.object({
    code: z.string(),
    kind: z.string(),
    message: z.string(),
    retryable: z.boolean(),
    graph: z.string().optional(),
    node: z.string().optional(),
    step: z.int().optional(),
    send: z.int().optional(),
    attempt: z.int().optional(),
    path: path.optional(),
    context: jsonObject.optional(),
    causes: names.optional().describe('The messages of its causes, outermost first. Only for an admin.'),
  }),
);
