import { z } from 'zod';
import { jsonObject, named, names, time, value } from './named.ts';

export const answerer = z.object({ userId: z.string().optional(), role: z.string().optional() });

export const questionSchema = named(
  'Question',
  z.object({
    id: z.string(),
    node: z.string(),
    prompt: z.string(),
    data: value.optional(),
    options: z.array(z.object({ id: z.string(), label: z.string(), description: z.string().optional() })).optional(),
    schema: jsonObject.describe('The JSON Schema of the answer.'),
    roles: names.optional().describe('Who may answer. Without it, anybody may.'),
    revision: z.int().describe('From 1. It goes up when an edit to the state changes the question.'),
    askedAt: time,
    deadline: time.optional(),
    refusal: z.string().optional().describe('Why the latest answer was refused.'),
  }),
);
