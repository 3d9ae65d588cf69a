import type { z } from 'zod';
import type { graphSchema } from '../../http/routes/graphs.ts';
import type { meSchema } from '../../http/routes/me.ts';
import type { inboxSchema } from '../../http/routes/questions.ts';
import type { threadSchema, threadSummarySchema } from '../../http/routes/threads.ts';
import type { errorSchema, problemSchema } from '../../http/schemas/errors.ts';
import type { eventSchema } from '../../http/schemas/events.ts';
import type { questionSchema } from '../../http/schemas/questions.ts';
import type { checkpointSchema, runSchema, summarySchema } from '../../http/schemas/runs.ts';

// What the API sends. Only types cross over, so none of the server's code is bundled.

export type Me = z.output<typeof meSchema>;
export type Problem = z.output<typeof problemSchema>;
export type Failure = z.output<typeof errorSchema>;
export type GraphInfo = z.output<typeof graphSchema>;
export type RunSummary = z.output<typeof summarySchema>;
export type RunInfo = z.output<typeof runSchema>;
export type Wait = RunInfo['waits'][number];
export type RunEvent = z.output<typeof eventSchema>;
export type Checkpoint = z.output<typeof checkpointSchema>;
export type Question = z.output<typeof questionSchema>;
export type Inbox = z.output<typeof inboxSchema>;
export type InboxQuestion = Inbox['items'][number];
export type ThreadSummary = z.output<typeof threadSummarySchema>;
export type ThreadInfo = z.output<typeof threadSchema>;
