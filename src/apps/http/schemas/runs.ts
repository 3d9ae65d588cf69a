import { z } from 'zod';
import { errorSchema, unreadableSchema } from './errors.ts';
import { jsonObject, named, names, time, value } from './named.ts';
import { answerer, questionSchema } from './questions.ts';

export const listedStatus = z.enum(['running', 'waiting', 'suspended', 'paused', 'completed', 'failed', 'cancelled']);
const url = z.string().optional().describe("Its page in Temporal's Web UI, for an admin.");
const usage = z.record(z.string(), z.number());
const pauseRequested = z
  .boolean()
  .optional()
  .describe('A pause is asked for and has not begun. Resuming withdraws it.');
const stalled = z.string().optional().describe('Why it waits for a deploy, if it does.');

const BASICS = {
  id: z.string(),
  graph: z.string(),
  status: z.enum(['queued', ...listedStatus.options]),
  startedAt: time,
  endedAt: time.optional(),
};

export const startedSchema = named('Started', z.object({ id: z.string(), graph: z.string(), url }));

export const summarySchema = named(
  'RunSummary',
  z.object({
    ...BASICS,
    status: listedStatus,
    tenantId: z.string().optional(),
    parentId: z.string().optional(),
    error: unreadableSchema.optional(),
  }),
);

export const waitSchema = named(
  'Wait',
  z.object({
    id: z.string(),
    kind: z.enum(['question', 'sleep', 'signal', 'child', 'external', 'pause', 'postponement']),
    node: z.string().optional(),
    name: z.string().optional(),
    since: time,
    until: time.optional(),
    key: z.string().optional(),
    runId: z.string().optional(),
  }),
);

export const runSchema = named(
  'Run',
  z.object({
    ...BASICS,
    next: names,
    waits: z.array(waitSchema).describe('What it waits for now, oldest first.'),
    deadline: time.optional().describe("When its graph's deadline cancels it."),
    result: value.optional(),
    error: errorSchema.optional(),
    usage,
    pauseRequested,
    stalled,
    url,
  }),
);

export const checkpointSchema = named(
  'Checkpoint',
  z.object({
    id: z.string(),
    step: z.int(),
    next: names,
    cause: z.enum(['input', 'step', 'edit']),
    changed: names,
    at: time,
  }),
);

export const stepStatus = z.enum(['waiting', 'completed', 'timed-out', 'failed', 'refused', 'withdrawn']);

const stepReport = z.object({
  kind: z.enum(['step', 'sleep', 'question', 'signal', 'call', 'external']),
  name: z.string(),
  status: stepStatus,
  startedAt: time,
  endedAt: time.optional(),
  value: value.optional(),
  runId: z.string().optional(),
});

const signalReport = z.object({
  name: z.string(),
  id: z.string().optional(),
  key: z.string().optional(),
  data: value.optional(),
  status: z.enum(['kept', 'taken', 'refused', 'unclaimed']),
  reason: z.string().optional(),
  receivedAt: time,
  waitId: z.string().optional(),
});

const nodeReport = z.object({
  node: z.string(),
  step: z.int(),
  send: z.int().optional(),
  status: z.enum([
    'scheduled',
    'postponed',
    'running',
    'waiting',
    'suspended',
    'completed',
    'skipped',
    'recovered',
    'failed',
    'cancelled',
  ]),
  attempts: z.int(),
  startedAt: time.optional(),
  endedAt: time.optional(),
  durationMs: z.number().optional(),
  output: value.optional(),
  usage: usage.optional(),
  metadata: jsonObject.optional(),
  error: errorSchema.optional(),
  runId: z.string().optional(),
  steps: z.array(stepReport).optional(),
});

const questionReport = questionSchema.extend({
  status: z.enum(['open', 'answered', 'timed-out', 'withdrawn']),
  answer: value.optional(),
  comment: z.string().optional(),
  by: answerer.optional(),
  answeredAt: time.optional(),
});

const compensationReport = z.object({
  activity: z.string(),
  step: z.int().optional(),
  status: z.enum(['undone', 'failed']),
  at: time,
  error: errorSchema.optional(),
});

const noticeReport = z.object({
  reason: z.enum(['opened', 'revised', 'reminder', 'escalated', 'finished']),
  questionId: z.string().optional(),
  hook: z.int(),
  status: z.enum(['pending', 'delivered', 'dropped', 'failed']),
  attempts: z.int(),
  at: time,
  error: errorSchema.optional(),
});

export const reportSchema = named(
  'Report',
  z.object({
    ...BASICS,
    steps: z.int(),
    next: names,
    nodes: z.array(nodeReport),
    questions: z.array(questionReport),
    waits: z.array(waitSchema),
    signals: z.array(signalReport),
    deadline: time.optional(),
    compensations: z.array(compensationReport),
    notices: z.array(noticeReport),
    usage,
    context: value,
    contextSources: z.array(
      z.object({
        keys: names,
        by: z.enum(['start', 'worker', 'node']),
        node: z.string().optional(),
        step: z.int().optional(),
      }),
    ),
    error: errorSchema.optional(),
    pauseRequested,
    stalled,
    historyExpired: z.boolean().optional(),
  }),
);
