import { z } from 'zod';
import { errorSchema } from './errors.ts';
import { named, names, value } from './named.ts';
import { answerer, questionSchema } from './questions.ts';
import { stepStatus, waitSchema } from './runs.ts';

const event = <Type extends string, Shape extends z.ZodRawShape>(type: Type, shape: Shape) =>
  z.object({ type: z.literal(type), ...shape, path: names, cursor: z.string() });

const TASK = { task: z.string(), node: z.string(), step: z.int(), send: z.int().optional() };
const ATTEMPT = { ...TASK, attempt: z.int() };
const error = errorSchema.optional();

const outcome = z.discriminatedUnion('ok', [
  z.object({ ok: z.literal(true), status: z.literal('completed'), value }),
  z.object({ ok: z.literal(false), status: z.enum(['failed', 'cancelled']), error: errorSchema }),
]);

export const eventSchema = named(
  'RunEvent',
  z.discriminatedUnion('type', [
    event('node-started', TASK),
    event('node-retried', { ...ATTEMPT, error }),
    event('step-finished', { ...TASK, name: z.string(), value: value.optional() }),
    event('wait-started', { ...TASK, wait: waitSchema }),
    event('wait-ended', { ...TASK, waitId: z.string(), status: stepStatus, value: value.optional() }),
    event('text', { ...ATTEMPT, text: z.string() }),
    event('data', { ...ATTEMPT, data: value }),
    event('retracted', ATTEMPT),
    event('node-finished', { ...ATTEMPT, writes: value, error }),
    event('node-failed', { ...TASK, error: errorSchema }),
    event('node-cancelled', TASK),
    event('question', { question: questionSchema }),
    event('reminder', { question: questionSchema }),
    event('question-withdrawn', { questionId: z.string() }),
    event('answered', {
      questionId: z.string(),
      answer: value.optional(),
      comment: z.string().optional(),
      by: answerer.optional(),
      timedOut: z.boolean(),
    }),
    event('paused', { step: z.int(), next: names }),
    event('continued', {}),
    event('edited', { changed: names }),
    event('compensated', { activity: z.string(), error }),
    event('history-expired', {}),
    event('end', { outcome }),
  ]),
);
